"""What a type checker must accept, and reject. mypy reads this file with --warn-unused-ignores."""

import math
from fractions import Fraction

import numpy as np

import qboson_mps as qb
from qboson_mps.typing import Scalar, Value


def half(q: Scalar) -> Value:
    return qb.ZeroRangeProcess(q, np.ones(2) / 3).probability(np.eye(2, dtype=int)) / 2


zrp = qb.ZeroRangeProcess(Fraction(1, 3), ["1/5", 0.2], digits=30)
math.log(1 - half("1/2") + zrp.stationary([1, 1], "fock")["1,2"])
zrp.sample((1, 1), 2, np.random.default_rng(), executor=qb.Executor())

zrp.stationary("1,1")  # type: ignore
zrp.stationary((1.5, 1))  # type: ignore
zrp.stationary((1, 1), method="Fock")  # type: ignore
zrp.probability((1, 1))  # type: ignore
zrp.probability("1,2").upper()  # type: ignore
zrp.generator((1, 1), boundary="open")  # type: ignore
zrp.sample((1, 1), 2, seed="abc")  # type: ignore
zrp.stationary((1,)).to_text("html")  # type: ignore
qb.ZeroRangeProcess([0.5], 0.3, 2)  # type: ignore
qb.ExclusionProcess(None, (1, 1))  # type: ignore
print(qb.ZFAlgebra(2, "q").X((1, 0), "mu").nnz)  # type: ignore
print(qb.no_such_name)  # type: ignore
