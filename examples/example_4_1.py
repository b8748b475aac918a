"""Example 4.1, derived from the trace (4.4) and set beside the printed polynomials."""

import sympy

import qboson_mps as qb

q, m1, m2, m3 = sympy.symbols("q mu1 mu2 mu3")
apart = m1**2 * m2 * m3 * (1 - m2) * (1 - m3)
together = m1**2 * m2**2 * (1 - m3) * (1 - q * m3)
PRINTED = {
    (m1, m2): {
        "∅,12": m1**2 * (1 - m2) * (1 - q * m2) * (m1 + m2 - 2 * m2 * m1),
        "1,2": m1 * m2 * (1 - m1) * (1 - m2) * (m1 + q * m2 - m1 * m2 - q * m1 * m2),
    },
    (m1, m2, m3): {
        "∅,∅,12": together * (m1 * m2 + m1 * m3 + m2 * m3 - 3 * m1 * m3 * m2),
        "∅,2,1": apart * (q * m1 * m2 + m1 * m3 + m2 * m3 - (2 + q) * m1 * m2 * m3),
        "∅,1,2": apart * (m1 * m2 + q * m1 * m3 + q * m2 * m3 - (1 + 2 * q) * m1 * m2 * m3),
    },
}

for mu, lines in PRINTED.items():
    zrp = qb.ZeroRangeProcess(q, mu)
    normalisation = sympy.prod(mu) ** 3 * (1 - q) ** 3 * (1 - q**2)
    print(f"L = {len(mu)}: the paper's weights are {normalisation} times the traces")
    for config, printed in lines.items():
        derived = sympy.factor(normalisation * zrp.trace(config))
        assert sympy.expand(derived - printed) == 0
        print(f"  |{config}>\n    derived: {derived}\n    printed: {printed}")
print("Every line agrees.")
