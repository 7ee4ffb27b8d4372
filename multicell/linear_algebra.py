"""Kernels for the small vectors and matrices of one subcarrier.

At these sizes a call to BLAS would cost more than its work.
"""

import math

from multicell.arrays import ComplexArray, FloatArray
from multicell.compilation import kernel


@kernel
def abs_squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def times(factor: float, value: complex) -> complex:
    """Numba would first make the factor complex, which doubles the work."""
    return complex(factor * value.real, factor * value.imag)


@kernel
def norm_squared(vector: ComplexArray) -> float:
    total = 0.0
    for n in range(len(vector)):
        total += abs_squared(vector[n])
    return total


@kernel
def inner(left: ComplexArray, right: ComplexArray) -> complex:
    """x^H y."""
    total = 0j
    for n in range(len(left)):
        total += left[n].conjugate() * right[n]
    return total


@kernel
def dot(left: FloatArray, right: FloatArray) -> float:
    """Over the length of `left`. Two partial sums halve the wait for each addition."""
    even = odd = 0.0
    for pair in range(len(left) // 2):
        even += left[2 * pair] * right[2 * pair]
        odd += left[2 * pair + 1] * right[2 * pair + 1]
    return even + odd + (left[-1] * right[len(left) - 1] if len(left) % 2 else 0.0)


@kernel
def amplitude(row: ComplexArray, beam: ComplexArray) -> complex:
    """h^H w, from the row h^H: what a terminal receives of a beam."""
    total = 0j
    for n in range(len(beam)):
        total += row[n] * beam[n]
    return total


@kernel
def add_multiple(target: ComplexArray, factor: complex, vector: ComplexArray) -> None:
    for n in range(len(vector)):
        target[n] += factor * vector[n]


@kernel
def set_multiple(target: ComplexArray, factor: float, vector: ComplexArray) -> None:
    for n in range(len(vector)):
        target[n] = times(factor, vector[n])


@kernel
def set_power(vector: ComplexArray, power: float) -> None:
    """Scale it to ‖x‖² = `power`. A zero vector stays zero."""
    norm = math.sqrt(norm_squared(vector))
    if norm > 0:
        set_multiple(vector, math.sqrt(power) / norm, vector)


@kernel
def orthonormalise(rows: ComplexArray) -> None:
    """Modified Gram–Schmidt, on rows that are independent."""
    for i in range(len(rows)):
        set_power(rows[i], 1.0)
        for later in range(i + 1, len(rows)):
            add_multiple(rows[later], -inner(rows[i], rows[later]), rows[i])


@kernel
def set_product(target: ComplexArray, vector: ComplexArray, matrix: ComplexArray) -> None:
    """x^T M, from as many rows and columns as `vector` and `target` have entries.

    Most of the arithmetic is here, so `compilation.vector_instructions` spells out its machine
    code. That needs `target` and the rows of `matrix` to be contiguous.
    """
    for column in range(len(target)):
        target[column] = amplitude(matrix[:, column], vector)


@kernel
def subtract_product(target: ComplexArray, vector: ComplexArray, matrix: ComplexArray) -> None:
    """As `set_product`, but x^T M is taken from what `target` holds."""
    for column in range(len(target)):
        target[column] -= amplitude(matrix[:, column], vector)


@kernel
def cholesky(matrix: ComplexArray, least_eigenvalue: float) -> None:
    """From the upper triangle of M = L L^H: L below the diagonal, L^H above, and 1 / L_ii on it.

    No exact pivot is below M's least eigenvalue, so a bound on that stops rounding from making
    one negative.
    """
    for i in range(len(matrix)):
        subtract_product(matrix[i, i:], matrix[i, :i], matrix[:, i:])
        inverse = 1 / math.sqrt(max(matrix[i, i].real, least_eigenvalue))
        matrix[i, i], right, below = inverse, matrix[i, i + 1 :], matrix[i + 1 :, i]
        for j in range(len(right)):
            right[j] = times(inverse, right[j])
            below[j] = right[j].conjugate()


@kernel
def solve_lower(factor: ComplexArray, columns: ComplexArray) -> None:
    """Replace X by L⁻¹ X, from what `cholesky` left."""
    for i in range(len(factor)):
        subtract_product(columns[i], factor[i, :i], columns)
        set_multiple(columns[i], factor[i, i].real, columns[i])


@kernel
def solve_upper(factor: ComplexArray, columns: ComplexArray) -> None:
    """Replace X by (L^H)⁻¹ X. After `solve_lower`, that gives M⁻¹ X."""
    for i in range(len(factor) - 1, -1, -1):
        subtract_product(columns[i], factor[i, i + 1 :], columns[i + 1 :])
        set_multiple(columns[i], factor[i, i].real, columns[i])


@kernel
def factor_covariance(
    rows: ComplexArray,
    columns: ComplexArray,
    weights: FloatArray,
    ridge: float,
    factor: ComplexArray,
    room: ComplexArray,
) -> None:
    """The `cholesky` factor of Corollary 1's matrix, ω I + Σ_i λ_i h_i h_i^H, from the rows h_i^H.

    Solving with it, unlike multiplying by an inverse, keeps the nulls deep at any SNR.

    Args:
        columns: the transpose of `rows`.
        weights: λ, for the first rows.
        ridge: ω.
        room: to work in, with an entry for each weight.
    """
    trace = 0.0
    for m in range(len(factor)):
        for i in range(len(weights)):
            room[i] = times(weights[i], columns[m, i].conjugate())
        # Four columns take no longer than one.
        first = m - m % 4
        set_product(factor[m, first:], room[: len(weights)], rows[:, first:])
        trace += factor[m, m].real
    # The second term keeps the matrix regular where ω would vanish in its rounding.
    ridge += 1e-15 * trace
    for m in range(len(factor)):
        factor[m, m] += ridge
    cholesky(factor, ridge)
