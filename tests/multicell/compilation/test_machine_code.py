"""The hand-written vector instructions against NumPy, and storing what was compiled."""

import numpy as np
import pytest

from multicell.arrays import Complex1D, Complex2D, Float1D, Mutable
from multicell.compilation import machine_code
from multicell.compilation.kernels import KERNELS
from multicell.compilation.linking import compile_plainly
from multicell.linear_algebra import (
    factor_covariance,
    set_product,
    solve_lower,
    solve_upper,
    subtract_product,
)
from tests.multicell.problems import gaussian


def products(targets: Mutable[Complex2D], vectors: Complex2D, matrix: Complex2D, width: int):
    set_product(targets[0, 1 : 1 + width], vectors[:, 0], matrix[:, 2:])
    subtract_product(targets[1, 1 : 1 + width], vectors[:, 1], matrix[:, 2:])


def solve(rows: Complex2D, columns: Complex2D, weights: Float1D, wanted: Mutable[Complex2D]):
    factor = np.empty((len(columns), len(columns)), np.complex128)
    factor_covariance(rows, columns, weights, 0.5, factor, np.empty(len(rows), np.complex128))
    solve_lower(factor, wanted)
    solve_upper(factor, wanted)


def first(values: Complex1D):
    return values[0]


@pytest.mark.parametrize("compiler", [machine_code.compile_function, compile_plainly])
def test_products_equal_numpys_at_every_width_and_write_nowhere_else(compiler):
    compiled, random = compiler(products, KERNELS), np.random.default_rng(0)
    for rows, width in np.ndindex(6, 34):
        vectors, matrix = gaussian(random, rows, 2), gaussian(random, rows, 40)
        targets = gaussian(random, 2, 40)
        expected, product = targets.copy(), vectors.T @ matrix[:, 2 : 2 + width]
        expected[0, 1 : 1 + width] = product[0]
        expected[1, 1 : 1 + width] -= product[1]
        compiled(targets, vectors, matrix, width)
        np.testing.assert_allclose(targets, expected, rtol=0, atol=1e-14)


def test_cholesky_solves_corollary_1s_system_at_every_size():
    compiled, random = machine_code.compile_function(solve, KERNELS), np.random.default_rng(1)
    for members, antennas in np.ndindex(12, 18):
        rows, weights = gaussian(random, members, antennas), random.random(members)
        wanted = gaussian(random, antennas, 3)
        expected = np.linalg.solve(0.5 * np.eye(antennas) + rows.conj().T * weights @ rows, wanted)
        compiled(rows, rows.T.copy(), weights, wanted)
        np.testing.assert_allclose(wanted, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("damage", [lambda data: data[:-1], lambda data: data[:-9] + bytes(9)])
def test_damaged_machine_code_is_named_and_never_run(tmp_path, caplog, damage):
    path = tmp_path / "first.pickle"
    machine_code.store(machine_code.compile_function(first, ()), path)
    assert machine_code.load(first, path)(np.array([2j])) == 2j
    path.write_bytes(damage(path.read_bytes()))
    assert machine_code.load(first, path) is None
    assert f"{path} is missing or damaged" in caplog.text
