"""A first-order Gauss–Markov process, by which Rayleigh fading moves from slot to slot."""

from multicell.arrays import Float1D, Float2D, Mutable, Single2D
from multicell.compilation import entry_kernel, long_loops


@long_loops
@entry_kernel
def gauss_markov_step(
    kept: float, previous: Float2D, deviation: Float1D, normal: Single2D, result: Mutable[Float2D]
) -> None:
    """kept · previous + deviation · normal. The deviation runs along each row."""
    if not previous.shape == normal.shape == result.shape == (len(result), len(deviation)):
        raise ValueError("the arrays of a Gauss–Markov step must have one shape")
    for row in range(len(result)):
        for n in range(len(deviation)):
            result[row, n] = kept * previous[row, n] + deviation[n] * normal[row, n]
