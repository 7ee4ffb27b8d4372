"""Kernels for the small vectors and matrices of one subcarrier.

At these sizes a call to BLAS would cost more than its work.
"""

import math

from multicell.arrays import ComplexArray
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
def cholesky(matrix: ComplexArray, least_eigenvalue: float) -> None:
    """Replace the lower triangle of M by that of L, where M = L L^H, but with 1 / L_ii.

    No exact pivot is below M's least eigenvalue, so a bound on that stops rounding from making
    one negative.
    """
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for n in range(j):
                rest -= matrix[i, n] * matrix[j, n].conjugate()
            if j < i:
                matrix[i, j] = times(matrix[j, j].real, rest)
            else:
                matrix[i, i] = 1 / math.sqrt(max(rest.real, least_eigenvalue))


@kernel
def solve_lower(factor: ComplexArray, row: ComplexArray, solution: ComplexArray) -> None:
    """L⁻¹ h, from the row h^H and what `cholesky` left."""
    for i in range(len(row)):
        rest = row[i].conjugate()
        for n in range(i):
            rest -= factor[i, n] * solution[n]
        solution[i] = times(factor[i, i].real, rest)


@kernel
def solve_upper(factor: ComplexArray, vector: ComplexArray) -> None:
    """Replace x by (L^H)⁻¹ x. After `solve_lower`, that gives M⁻¹ h."""
    for i in range(len(vector) - 1, -1, -1):
        rest = vector[i]
        for n in range(i + 1, len(vector)):
            rest -= factor[n, i].conjugate() * vector[n]
        vector[i] = times(factor[i, i].real, rest)
