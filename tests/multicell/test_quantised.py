import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dvsinr
from multicell import Quantised
from multicell.strategies.dvsinr import Dvsinr
from signalling.messages.named_arrays import pack_arrays, unpack_arrays


@given(st.integers(0, 10**6), st.integers(1, 16), st.booleans())
def test_a_value_arrives_within_half_a_step_and_takes_its_bits(seed, bits, is_complex):
    random = np.random.default_rng(seed)
    shape = tuple(random.integers(0, 5, random.integers(4)))
    values = (random.normal(size=(*shape, 2)) + random.normal()) * 10 ** random.uniform(-20, 20)
    parts = values if is_complex else values[..., :1]
    sent = Quantised(values @ [1, 1j] if is_complex else values[..., 0], bits)
    (packed,) = pack_arrays({"x": sent})
    arrived = unpack_arrays((packed,))["x"]
    assert packed.bits == 32 + bits * parts.size
    assert (arrived.shape, np.iscomplexobj(arrived)) == (shape, is_complex)
    assert (arrived == np.asarray(sent)).all()
    if parts.size:
        # The ends of the range have eight binary digits.
        step = (np.ptp(parts) + abs(parts).max() / 64) / 2**bits
        error = np.stack([arrived.real, arrived.imag], -1)[..., : 1 + is_complex] - parts
        assert abs(error).max() <= step / 2


@pytest.mark.parametrize("bits", [1, 4, 16])
def test_log_steps_are_equal_in_db_and_keep_zeros(bits):
    values = np.concatenate([[0, 0], np.logspace(-12, 12, 50)])
    arrived = np.asarray(Quantised(values, bits, log=True))
    assert arrived[:2].tolist() == [0, 0]
    assert abs(10 * np.log10(arrived[2:] / values[2:])).max() <= 240.1 / (2**bits - 1) / 2
    assert not np.asarray(Quantised([0, 0], bits, log=True)).any()
    assert not np.asarray(Quantised([0, 0], bits)).any()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1], 0), "1 to 16 bits"),
        (([1], 17), "1 to 16 bits"),
        (([1], 2.5), "1 to 16 bits"),
        (([np.nan], 4), "finite"),
        ((["a"], 4), "finite"),
        (([-1], 4, True), "not negative"),
        (([1j], 4, True), "real numbers"),
    ],
)
def test_what_cannot_be_quantised_is_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        Quantised(*arguments)


def test_share_may_be_quantised():
    heard = []

    class Shares(Dvsinr):
        def share(self, view):
            heard.extend(view.shared.values())
            return Quantised([[0, 0.3], [0.6, 1]], 2)

    plain, sharing = (dvsinr.run({"strategy": kind, "slots": 5}) for kind in (Dvsinr, Shares))
    assert heard[-1].tolist() == [0.125, 0.375, 0.625, 0.875]
    more = sharing.summary["backhaul"]["payload_bits"] - plain.summary["backhaul"]["payload_bits"]
    assert more == (32 + 4 * 2) * sharing.backhaul_messages
