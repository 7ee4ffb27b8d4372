import numpy as np
import pytest

from multicell.model.fading_kernels import scale_by_radius, sfc64_words, uniforms_and_angles


@pytest.mark.parametrize("seed", range(3))
def test_words_are_numpys_from_call_to_call(seed):
    generator = np.random.SFC64(seed)
    state = generator.state["state"]["state"].copy()
    for count in (1, 0, 1000, 7):
        assert np.array_equal(sfc64_words(state, count), generator.random_raw(count))


def test_the_extreme_bits_give_finite_normal_values():
    uniform, angle = uniforms_and_angles(np.array([[[0, 2**32 - 1], [0, 2**31]]], np.uint32))
    normal = np.stack([np.cos(angle), np.sin(angle)], axis=1)
    scale_by_radius(normal, np.log(uniform))
    assert angle[0] == pytest.approx([0, np.pi])
    assert normal.ravel() == pytest.approx([np.sqrt(66 * np.log(2)), 0, 0, 0])
