"""The Zamolodchikov-Faddeev algebra, exactly; and what the check says of a wrong operator."""

from fractions import Fraction

import qboson_mps as qb

q, mu, lam = Fraction(1, 3), Fraction(1, 5), Fraction(1, 2)

for alpha, beta, cutoff in [((2, 1), (1, 2), 8), ((1, 1, 0), (0, 1, 1), 4)]:
    for form in "XZ":
        report = qb.check_zf(alpha, beta, mu, lam, q, cutoff, form=form)
        assert report.ok
        print(f"alpha = {alpha}, beta = {beta}: {report}")


def misordered(alpha, zeta):
    """(5.14) with c^alpha_1 k^alpha_2 in place of k^alpha_2 c^alpha_1."""
    zf = qb.ZFAlgebra(2, q, cutoff=8)
    c, k = zf.space.c(), zf.space.k()
    return zf.g(alpha, zeta) * zf.Z((0, 0), zeta) @ c ** alpha[0] @ k ** alpha[1]


report = qb.check_zf((1, 0), (0, 1), mu, lam, q, 8, operator=misordered)
assert not report.ok
print(f"\nWith k and c in the wrong order it fails, first {report.first_failure}")
