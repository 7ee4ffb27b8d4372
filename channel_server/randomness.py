"""One named random stream per purpose, so that no draw can disturb another."""

import numpy as np


def random_stream(seed: int, purpose: str, *indices: int) -> np.random.Generator:
    """The generator for `purpose`, and within it for `indices`, such as a station."""
    key = (*purpose.encode(), *indices)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))
