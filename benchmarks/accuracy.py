"""The largest relative error of any float entry: python benchmarks/accuracy.py"""

import warnings
from fractions import Fraction

import numpy as np
from scipy.sparse.linalg import spsolve
from timing import heading, name, row, target

import qboson_mps as qb

SECTOR, SITES = (2, 2, 1), 4
SPREAD = [0.5, 1e-3, 1e-7, 5e-11]
CASES = {
    "q = 0.5, mu = 0.3": (0.5, 0.3),
    "q = 1e-12, mu = 0.3": (1e-12, 0.3),
    "q = 0.999, mu = 0.3": (0.999, 0.3),
    "q = 1 - 1e-12, mu = 0.3": (1 - 1e-12, 0.3),
    "q = 1 + 1e-9, mu = 3": (1 + 1e-9, 3.0),
    "q = 40, mu = 3": (40.0, 3.0),
    "q = 0.5, mu = 1e-12": (0.5, 1e-12),
    "q = 0.5, mu = 1 - 1e-12": (0.5, 1 - 1e-12),
    "q = mu = 1 - 1e-12": (1 - 1e-12, 1 - 1e-12),
    "q = 0.5, mu over ten decades": (0.5, SPREAD),
    "q = 40, mu over ten decades": (40.0, [1 / value for value in SPREAD]),
}


def by_scipy(zrp):
    """Sparse LU, with one equation replaced by the normalisation."""
    H = zrp.generator(SECTOR).to_scipy().tolil()
    H[0] = 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return spsolve(H.tocsc(), np.eye(1, H.shape[0])[0])


def accuracy():
    columns = "parameters", "rarest entry", "trace", "probability", "nullspace", "SciPy spsolve"
    heading(f"Largest relative error in {name(SECTOR, SITES)}", *columns)
    worst = 0
    for title, (q, mu) in CASES.items():
        mu = np.broadcast_to(mu, SITES).tolist()
        state = qb.ZeroRangeProcess(Fraction(q), map(Fraction, mu)).stationary(SECTOR)
        zrp, exact = qb.ZeroRangeProcess(q, mu), state.probabilities
        found = [zrp.stationary(SECTOR).probabilities, [*map(zrp.probability, state)]]
        found += [zrp.stationary(SECTOR, "nullspace").probabilities, by_scipy(zrp)]
        errors = [float(abs(np.array([*map(Fraction, x)]) / exact - 1).max()) for x in found]
        worst = max(worst, *errors[:3])
        row(title, *(f"{value:.0e}" for value in (float(exact.min()), *errors)))
    target("every entry within 1e-12", worst <= 1e-12)


if __name__ == "__main__":
    accuracy()
