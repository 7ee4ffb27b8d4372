"""Problem P2 in the form that Clarabel takes."""

import clarabel
import numpy as np
from scipy import sparse

from multicell.arrays import ComplexArray, FloatArray, squared_norm
from multicell.centralised.couplings import constraint_roots, interference_rows
from multicell.model.problem import Problem

# Targets that need more than this many times the budgets count as out of any power's reach.
# Without a limit, those at the edge of that reach would leave the solver without an answer.
LARGEST_SHARE = 1e4


class ConeProgram:
    """Minimise t = √(β / unit) over the cones of the paper's appendix.

    Channels at an SNR of 114 dB would leave the solver no digits. So each beam is √unit T x, where
    T whitens the virtual uplink at the λ that each target needs without interference, and
    terminal k's cone is scaled by √λ_k. No entry of the program then exceeds about 1.

    Args:
        unit: a guess at β, to which the λ are scaled; by default their own sum.
    """

    def __init__(self, problem: Problem, targets: FloatArray, unit: float | None = None) -> None:
        self.problem, self.targets = problem, targets
        self.heard, self.roots = interference_rows(problem), constraint_roots(problem.constraints)
        self.streams = list(zip(*targets.nonzero(), strict=True))
        budgets, serving = problem.constraints.budgets, problem.serving
        self.limits = self.roots.rows / np.sqrt(budgets[self.roots.constraint, None])
        need = np.zeros(targets.shape)
        for c, k in self.streams:
            alone = problem.channel[c, k, serving[k]] @ _whitener(self.limits[:, serving[k]])
            need[c, k] = targets[c, k] / squared_norm(alone)
        self.unit = unit or need.sum()
        self.scale = np.sqrt(need * (self.unit / need.sum()))
        self.leaks, self.bases = [], []
        for c, k in self.streams:
            leak = self.heard[c] * self.scale[c, :, None, None]
            leak[k] = 0
            rows = np.concatenate([self.limits, *leak])[:, serving[k]]
            self.leaks.append(leak)
            self.bases.append(np.eye(len(serving[k]))[:, serving[k]] @ _whitener(rows))
        self.edges = np.cumsum([1, *(2 * basis.shape[1] for basis in self.bases)])
        self.cones = [self._budget_cone(index) for index in range(len(budgets))]
        self.cones += [self._target_cone(stream) for stream in range(len(self.streams))]
        self.starts = np.cumsum([1, *(len(offset) for _, offset in self.cones)])[:-1]

    def _per_stream(self, rows: list[ComplexArray]) -> sparse.csr_array:
        """The real and imaginary parts of rows[s] w_s for each stream s, over (t, x)."""
        blocks = [np.zeros((0, 1))]
        for given, basis in zip(rows, self.bases, strict=True):
            product = given @ basis
            product = product[product.any(axis=1)]
            blocks.append(np.block([[product.real, -product.imag], [product.imag, product.real]]))
        return sparse.block_diag(blocks, format="csr")

    def _budget_cone(self, index: int) -> tuple[sparse.csr_array, FloatArray]:
        """‖Q_l^½ w‖ / √q_l ≤ t, as rows A and offsets b with A x + b in the cone."""
        body = self._per_stream([self.limits[self.roots.constraint == index]] * len(self.streams))
        return sparse.vstack([sparse.eye(1, body.shape[1]), body]), np.zeros(1 + body.shape[0])

    def _target_cone(self, stream: int) -> tuple[sparse.csr_array, FloatArray]:
        """‖(1, interference)‖ ≤ Re(h_k^H w_k) / √γ_k, times √λ_k."""
        c, k = self.streams[stream]
        pairs = zip(self.streams, self.leaks, strict=True)
        body = self._per_stream([leak[k] * (other[0] == c) for other, leak in pairs])
        signal = self.problem.channel[c, k] @ self.bases[stream]
        signal *= self.scale[c, k] / np.sqrt(self.targets[c, k])
        head = np.zeros((2, body.shape[1]))
        head[0, self.edges[stream] : self.edges[stream + 1]] = np.r_[signal.real, -signal.imag]
        offset = np.zeros(2 + body.shape[0])
        offset[1] = self.scale[c, k] / np.sqrt(self.unit)
        return sparse.vstack([sparse.csr_array(head), body]), offset

    def solve(self) -> clarabel.DefaultSolution:
        size, settings = self.edges[-1], clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
        cap = sparse.eye(1, size) * -np.sqrt(self.unit / LARGEST_SHARE)
        rows, offsets = zip(*self.cones, strict=True)
        return clarabel.DefaultSolver(
            sparse.csc_matrix((size, size)),
            np.eye(1, size)[0],
            sparse.csc_matrix(-sparse.vstack([cap, *rows])),
            np.concatenate([[1.0], *offsets]),
            [clarabel.NonnegativeConeT(1), *(_cone(len(b)) for b in offsets)],
            settings,
        ).solve()

    def beams(self, variables: FloatArray) -> ComplexArray:
        beams = np.zeros(self.problem.channel.shape, complex)
        parts = np.split(variables, self.edges)[1:-1]
        for stream, basis, part in zip(self.streams, self.bases, parts, strict=True):
            real, imaginary = part.reshape(2, -1)
            beams[stream] = basis @ (real + 1j * imaginary)
        return beams

    def duals(self, result: clarabel.DefaultSolution) -> tuple[FloatArray, FloatArray]:
        """(ω, λ) up to a factor: ‖u‖ ≤ s with multiplier z acts as ‖u‖² ≤ s² with z / 2s."""
        budgets = self.problem.constraints.budgets
        squares = np.array(result.z)[self.starts] / np.array(result.s)[self.starts]
        prices, priority = squares[: len(budgets)] / budgets, self.scale**2
        priority[self.targets > 0] *= squares[len(budgets) :]
        return prices, priority


def _cone(size: int) -> object:
    """A budget that no stream uses leaves only t ≥ 0, which is no cone to Clarabel 0.10."""
    return clarabel.SecondOrderConeT(size) if size > 1 else clarabel.NonnegativeConeT(1)


def _whitener(rows: ComplexArray) -> ComplexArray:
    """A T for which rows @ T has orthonormal columns."""
    return np.linalg.inv(np.linalg.qr(rows, mode="r"))
