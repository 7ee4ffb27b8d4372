"""Trains one policy for all stations, and scores it on drops that it has never seen.

python examples/learning.py [--generations N] [--training-seed N] [--seeds N] [--out DIR]

It needs the extra `learn`. docs/findings.md has its results.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import dvsinr
from multicell import Agent, Cell

Array = NDArray[Any]

SCENARIO = Path(__file__).with_name("learning.toml")
# For training only. The reported drops begin at FIRST_SEED.
TRAINING = {"slots": 8, "warmup": 0}
FIRST_SEED = 17001
POPULATION, ELITE, DROPS = 32, 8, 4
USED = "weight", "snr", "background", "interference", "signal", "scheduled", "protected"
RULE = "servable", "weight", "snr"
# Every strategy gets its own best values of these, on drops that are not reported.
TUNED: dict[str, list[Any]] = {
    "clusters.coordinate_db": [0, 3, 6, 10, 20, 30, np.inf],
    "options.single-cell.report_period": [0, 1],
}


def linear_policy(weights: Array, features: tuple[str, ...], observation: Array) -> Array:
    """Each link's power and priority, from its features and from how they exceed the cell's mean.

    The same weights, [2 × feature + 1, 2], serve every station, terminal and subcarrier.
    """
    links = observation[..., [features.index(name) for name in USED]]
    own = observation[..., [features.index("servable")]]
    mean = (links * own).sum(axis=1, keepdims=True) / own.sum(axis=1, keepdims=True).clip(1)
    return np.tanh(np.concatenate([links - mean, mean * own], axis=2) @ weights[1:] + weights[0])


def best_link(features: tuple[str, ...], observation: Array) -> Array:
    """An untrained rule: serve the terminal with the best weighted SNR, with DVSINR's beams."""
    servable, weight, snr = (observation[..., features.index(name)] for name in RULE)
    merit = servable * weight * snr
    best = merit == merit.max(axis=1, keepdims=True)
    return np.stack([best, np.zeros(best.shape)], axis=2)


class Random(Agent):
    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        # A station is never told the seed, but its gains differ with the drop and the station.
        self.random = np.random.default_rng(list(cell.gain.tobytes()))

    def act(self, observation: Array) -> Array:
        return self.random.uniform(-1, 1, (*observation.shape[:2], 2))


def episode_reward(env: Any, policy: Any, seed: int) -> float:
    observations, _ = env.reset(seed=seed)
    total = 0.0
    while env.agents:
        actions = {agent: policy(observations[agent]) for agent in env.agents}
        observations, rewards, *_ = env.step(actions)
        total += rewards["station_0"]
    return total / TRAINING["slots"]


def train(env: Any, generations: int, random: np.random.Generator) -> Array:
    """The cross-entropy method. In each generation, all candidates play the same new drops."""
    mean = np.zeros((2 * len(USED) + 1, 2))
    spread = np.ones(mean.shape)
    for generation in range(1, generations + 1):
        seeds = random.integers(2**32, 2**63, DROPS).tolist()
        candidates = random.normal(mean, spread, (POPULATION, *mean.shape))
        policies = [partial(linear_policy, weights, env.features) for weights in candidates]
        rewards = np.array([[episode_reward(env, p, s) for s in seeds] for p in policies])
        elite = candidates[rewards.mean(axis=1).argsort()[-ELITE:]]
        mean, spread = elite.mean(axis=0), 0.8 * spread + 0.2 * elite.std(axis=0)
        print(f"generation {generation} of {generations}: mean reward {rewards.mean():.1f}")
    return mean


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--generations", type=int, default=40, help="of training")
    parser.add_argument("--training-seed", type=int, default=1, help="of its random choices")
    parser.add_argument("--seeds", type=int, default=30, help="how many drops to report on")
    parser.add_argument("--out", type=Path, help="a folder for the comparison and its report")
    flags = parser.parse_args()

    env = dvsinr.environment(SCENARIO, settings=TRAINING)
    weights = train(env, flags.generations, np.random.default_rng(flags.training_seed))
    learned = env.strategy(partial(linear_policy, weights, env.features), "Learned")
    rule = env.strategy(partial(best_link, env.features), "BestLink")

    study = dvsinr.compare(
        SCENARIO,
        strategies=[learned, Random, rule, "single-cell", "dvsinr-priced"],
        settings={"seed": FIRST_SEED},
        seeds=flags.seeds,
        tune=TUNED,
        tune_seeds=10,
        out=flags.out,
    )
    report(study)


def report(study: dvsinr.Study) -> None:
    rates: dict[str, list[float]] = {}
    for row in study.rows:
        rates.setdefault(row["strategy"], []).append(row["weighted_sum_rate"])
    ours = np.array(rates["__main__:Learned"])
    print("\n| strategy | weighted sum rate | the learned policy's share of it | drops it wins |")
    print("| --- | --- | --- | --- |")
    for row in study.means:
        theirs = np.array(rates[row["strategy"]])
        ratios = ours / theirs
        share = f"{ours.sum() / theirs.sum():.0%} ({ratios.min():.0%} to {ratios.max():.0%})"
        against = f"{share} | {(ratios > 1).sum()} of {len(ratios)}"
        print(
            f"| {row['strategy'].removeprefix('__main__:')} "
            f"| {row['weighted_sum_rate']:.1f} ± {row['weighted_sum_rate_ci95']:.1f} "
            f"| {'|' if row['strategy'] == '__main__:Learned' else against} |"
        )


if __name__ == "__main__":
    main()
