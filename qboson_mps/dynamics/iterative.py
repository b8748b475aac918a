"""The stationary vector of a large irreducible generator, in floats, entry by entry.

Each round solves for the relative error of every entry, by GMRES on the balance of flows divided by
the flow out of each state. So rare states count as much as common ones, and the last correction
is an estimate of the error.
"""

from typing import Any

import numpy as np
from scipy.sparse import tril, triu
from scipy.sparse.linalg import LinearOperator, gmres, splu

from ..core.arrays import Array
from ..core.errors import AccuracyError
from ..core.limits import limits
from ..core.runtime.progress import track

ACCURACY, _RESIDUAL = 1e-9, 1e-12
_FLOOR, _RAREST, _RESTART, _ROUNDS = 1e-280, 1e-250, 40, 60
_TOO_SLOW = f"the stationary vector of matrix did not settle to {ACCURACY}: it relaxes too slowly"


class _Solver:
    def __init__(self, generator: Any) -> None:
        self.H = generator / abs(generator.diagonal()).max()
        self.escape, self.size = -self.H.diagonal(), generator.shape[0]
        options = {"permc_spec": "NATURAL", "diag_pivot_thresh": 0, "relax": 1, "panel_size": 1}
        self._down, self._up = (
            splu(-part(self.H, format="csc"), **options).solve for part in (tril, triu)
        )
        self._above, self._below = triu(self.H, 1, "csr"), tril(self.H, -1, "csr")
        steps = int(limits.work) // (6 * self.H.nnz + _RESTART * self.size)
        self._steps = iter(track(range(steps), None, "iterations"))

    def swept(self, vector: Array) -> Array:
        """Gauss and Seidel's sweep, forwards and back, half way. It never subtracts."""
        moved = self._up(self._below @ self._down(self._above @ vector))
        return np.asarray(np.maximum((vector + moved / moved.sum()) / 2, _FLOOR))

    def correction(self, vector: Array) -> tuple[Array, bool]:
        """The relative change that balances the flows, and whether GMRES found it."""
        outflow = self.escape * vector
        share, residual = outflow / outflow.sum(), self.H @ vector / outflow

        def preconditioned(x: Array) -> Array:
            return np.asarray(self._up(self.escape * self._down(x * outflow)) / vector)

        def product(x: Array) -> Array:
            if next(self._steps, None) is None:
                raise AccuracyError(
                    "the stationary vector did not converge within the limit work: "
                    "raise qboson_mps.limits.work"
                )
            change = preconditioned(x)
            return np.asarray((share * change).sum() - self.H @ (vector * change) / outflow)

        operator = LinearOperator(self.H.shape, product, dtype=float)
        solution, status = gmres(operator, residual, rtol=1e-5, restart=_RESTART, maxiter=25)
        change = preconditioned(solution)
        return change - (vector * change).sum(), status == 0

    def settled(self, vector: Array) -> Array:
        stalls = 0
        for _ in range(_ROUNDS):
            for _ in range(3):
                vector = self.swept(vector)
            vector /= vector.sum()
            change, found = self.correction(vector)
            vector = np.maximum(vector * np.clip(1 + change, 1e-4, 1e4), _FLOOR)
            counted = vector > _RAREST
            residual = abs(self.H @ vector / (self.escape * vector))[counted].max()
            if found and abs(change[counted]).max() < ACCURACY / 10 and residual < _RESIDUAL:
                return np.asarray(vector / vector.sum())
            if residual < _RESIDUAL and not found:
                stalls += 1
            if stalls == 3:
                break
        raise AccuracyError(_TOO_SLOW)


def solve_iteratively(generator: Any) -> Array:
    """A flow too weak to show in the residual leaves the weights on its two sides where they
    started. So the answer is shaken, and must come back."""
    solver = _Solver(generator)
    vector = solver.settled(np.full(solver.size, 1 / solver.size))
    again = solver.settled(vector * np.random.default_rng(0).uniform(0.99, 1.01, solver.size))
    if not abs(again / vector - 1)[vector > _RAREST].max() < ACCURACY:
        raise AccuracyError(_TOO_SLOW)
    return np.asarray(again * (again > _RAREST))
