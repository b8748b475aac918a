"""X typed from the paper: the ZF relation, a trace, and what the check says of a wrong operator."""

import math
from fractions import Fraction

import qboson_mps as qb

q, mu, lam = Fraction(1, 3), Fraction(1, 5), Fraction(1, 2)
zf = qb.ZFAlgebra(2, q)
b, c, k = zf.algebra.b(), zf.algebra.c(), zf.algebra.k()


def vacuum(zeta):
    """Z_(0,0)(zeta) of Section 5.3."""
    return qb.q_pochhammer(b, q, math.inf) / qb.q_pochhammer(b / zeta, q, math.inf)


def X(alpha, zeta):
    return zf.g(alpha, zeta) * vacuum(zeta) @ k ** alpha[1] @ c ** alpha[0]


def misordered(alpha, zeta):
    return zf.g(alpha, zeta) * vacuum(zeta) @ c ** alpha[0] @ k ** alpha[1]


assert X((1, 2), mu) == zf.X((1, 2), mu)
print(f"X_(1,2)(1/5) = {X((1, 2), mu)}\n")

right, wrong = (qb.check_zf_all(2, 2, mu, lam, q, operator=x) for x in (X, misordered))
assert right.ok
assert not wrong.ok
print(f"{right}\nWith k and c in the wrong order:\n{wrong}\n")

null = qb.ZeroRangeProcess(q, [mu, lam]).stationary((1, 1), "nullspace")
traces = {config: (X(config[0], mu) @ X(config[1], lam)).trace() for config in null}
for config, trace in traces.items():
    assert trace / sum(traces.values()) == null[config]
    print(
        f"Tr({qb.format_config(config)}) = {trace}, and the Markov chain gives P = {null[config]}"
    )
