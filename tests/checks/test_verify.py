"""Every claim holds, and every claim fails when one ingredient is wrong."""

import dataclasses

import pytest
import sympy
from helpers import words

import qboson_mps as qb
from qboson_mps.bosons import as_formulas as theorem
from qboson_mps.bosons import as_matrices as operators
from qboson_mps.bosons import fock
from qboson_mps.bosons.closing import Closing
from qboson_mps.checks.claims import base, proofs
from qboson_mps.checks.verify import CLAIMS, TOPICS, judge
from qboson_mps.core.runtime.progress import display
from qboson_mps.dynamics import generators, rates, transfer, vertex
from qboson_mps.rmatrix import algebra, phi, quantum, three_d
from qboson_mps.stationary import conjecture
from qboson_mps.stationary.exclusion import slot_words
from qboson_mps.stationary.vector import wick


def skewed(layer):
    return lambda e, b, i, j, k: {
        p: v * (1 + (b > j and i == 1)) for p, v in layer(e, b, i, j, k).items()
    }


def lopsided(splitting):
    def wrong(series, a, b):
        factor = series.field.array(1 + 2 * b[:, 0] - 3 * (b.sum(axis=1) == 2))
        return [*splitting(series, a, b), (factor, ...)]

    return wrong


def state_dependent(hop):
    return lambda U, field, name, i, alpha, x: (
        (out, value * (1 + alpha[0] + alpha[-2] ** 2 + 5 * alpha[1]))
        for out, value in hop(U, field, name, i, alpha, x)
    )


def bosonic(hop):
    return lambda U, *rest: [*hop(U, *rest), (rest[-2], rest[0].one)]


def never_leaves(hops):
    return lambda parameters, sector, *rest, **options: (
        (target, source, rate * (target < source), factors)
        for target, source, rate, factors in hops(parameters, sector, *rest, **options)
    )


def one_more_k(monomial):
    return lambda basis, series, words: monomial(
        basis, series, {c: (r, s + r + t, t) for c, (r, s, t) in words.items()}
    )


def stepwise(A):
    return lambda self, i, j: A(self, i, j) @ A(self, 1, 1) ** int(i == 2)


WRONG = {
    "layer": ([quantum, three_d], "layer", skewed),
    "scale": ([quantum], "_layers", lambda f: lambda *x: {p: 2 * a for p, a in f(*x).items()}),
    "eta": ([quantum], "eta", lambda eta: lambda *indices: -eta(*indices)),
    "psi": ([quantum], "psi", lambda psi: lambda a, b, g: psi(a, b, g) + int(a[0] * g[0])),
    "phi": ([phi], "splitting", lopsided),
    "transfer": (
        [transfer],
        "phi_values",
        lambda f: lambda field, g, b, lam, mu, q: f(field, g, b, lam, mu * mu, q),
    ),
    "rates": ([rates], "splitting", lopsided),
    "hops": ([generators], "hops", never_leaves),
    "local h": (
        [vertex],
        "_local_hamiltonian",
        lambda h: lambda m, n, scale: h(m, n, scale * (m == 1) * 2),
    ),
    "kernel": ([wick.WickKernel], "_add_vacuum", lambda _: lambda *_: None),
    "trace": (
        [Closing],
        "traces",
        lambda _: property(lambda x: x.series.power(range(x.most + 1))),
    ),
    "signs": (
        [conjecture],
        "running_products",
        lambda f: lambda field, factors: f(field, factors - 2),
    ),
    "slots": (
        [slot_words],
        "height_traces",
        lambda f: lambda s, h, *x: f(s, h, *x) * (1 + h.shape[1]),
    ),
    "places": ([proofs], "places", lambda f: lambda x, free: f(x + 1, free)),
    "multinomial": ([proofs], "multinomial", lambda f: lambda m, q: f(m, q) * (1 - q)),
    "boson": ([fock, operators], "monomial", one_more_k),
    "K": (
        [operators.Operators, theorem.Formulas],
        "K",
        lambda K: lambda self, alpha: K(self, alpha) * (1 + alpha[0] * alpha[-1]),
    ),
    "A": ([operators.Operators], "A", stepwise),
    "hop": ([algebra.QuantumGroup], "_hop", state_dependent),
    "diagonal": ([algebra.QuantumGroup], "_hop", bosonic),
}
# The ingredient to spoil, by the name of the claim's function, or else by its topic.
SPOILED = {
    "r-matrix": "layer",
    "transfer": "layer",
    "markov": "rates",
    "stationary": "phi",
    "zf": "K",
    "algebra": "hop",
    "tetrahedron": "layer",
    "appendix": "layer",
    "bethe": "transfer",
    "exclusion": "slots",
    "proofs": "places",
    **dict.fromkeys(["positive", "lowest_terms"], "multinomial"),
    **dict.fromkeys(["unity_s", "unity", "special_point", "yang_system"], "eta"),
    **dict.fromkeys(
        ["vertex_processes", "vertex_state", "psi_differences", "factorised_intertwiner"], "psi"
    ),
    **dict.fromkeys(
        ["yang_baxter_script", "unity_script", "periodic_script_t", "mixed_script_t"], "phi"
    ),
    **dict.fromkeys(
        ["zero_range_processes", "rll", "restricted_yang_baxter", "example_6_10"], "phi"
    ),
    **dict.fromkeys(["trace_of_script_s", "hamiltonian_points"], "transfer"),
    **dict.fromkeys(["spin_chain", "not_markov", "asep"], "local h"),
    **dict.fromkeys(["boson_algebra", "dual_space"], "boson"),
    **dict.fromkeys(["explicit_formula", "commuting_vacua"], "A"),
    **dict.fromkeys(["cartan", "nilpotent"], "diagonal"),
    "open_state": "hops",
    "example_4_1": "trace",
    "partition_function": "trace",
    "normalisation": "scale",
    "conjecture": "signs",
    "matrix_product": "kernel",
    "kernel_at_mu": "kernel",
}


@pytest.fixture
def spoil(monkeypatch):
    def clear():
        quantum.generic_r.cache_clear()
        quantum.generic_factorized.cache_clear()

    def apply(ingredient):
        owners, name, change = WRONG[ingredient]
        clear()
        for owner in owners:
            monkeypatch.setattr(owner, name, change(getattr(owner, name)))

    yield apply
    clear()


@pytest.mark.slow
@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: f"{claim.topic}-{claim.check.__name__}")
def test_the_claim_holds_and_a_wrong_ingredient_breaks_it(claim, spoil):
    row = judge(claim)
    assert (row.ok, row.residual) == (True, 0)
    assert row.checked > 0
    spoil(SPOILED.get(claim.check.__name__, SPOILED[claim.topic]))
    row = judge(claim, points=1)
    assert row.verdict == "FAIL"
    assert row.residual != 0


def test_the_corrections_fail_as_printed():
    corrected = [claim for claim in CLAIMS if claim.printed]
    assert [c.number for c in corrected] == [
        "(2.3)",
        "Section 3.3",
        "(5.3)",
        "(5.7)",
        "(6.1)",
        "(6.6)",
    ]
    assert judge(corrected[3]).printed_residual > 0
    assert not judge(dataclasses.replace(corrected[3], printed=corrected[3].check)).ok


def test_selection_and_options():
    assert {row.topic for row in qb.verify("appendix")} == {"appendix"} < set(TOPICS)
    assert [row.number for row in qb.verify("(2.13)")] == ["(2.13)"]
    assert [row.number for row in qb.verify("2.7")] == ["(2.7)"]
    assert {row.number for row in qb.verify("sum-to-unity")} >= {"(2.7)", "(2.13)"}
    small, large = qb.verify("2.7")[0], qb.verify("2.7", size=2, points=3, seed=4)[0]
    assert large.ok
    assert large.cases > small.cases
    with pytest.raises(qb.InputError, match=words("topic")):
        qb.verify("nothing")


def test_the_rows_print_as_a_table():
    rows = qb.verify("5.7")
    assert rows
    assert repr(rows).endswith("fails as printed, holds corrected\n1 of 1 claims pass")
    assert rows._repr_html_().count("<tr>") == len(rows) + 1


def test_a_failure_is_reported_on_the_command_line(cli, spoil):
    spoil("phi")
    status, out, _ = cli("verify 2.13")
    assert status == 1
    assert "FAIL" in out
    assert cli("check-zf --alpha 1,1 --beta 1,1 --q 1/3 --mu 1/5 --lam 1/2")[0] == 1


@pytest.mark.slow
@pytest.mark.parametrize(("sector", "sites"), [((1, 1), 3), ((2, 1), 2), ((1, 0, 1), 2), ((2,), 3)])
def test_the_conjecture_weights_are_what_the_report_says(sector, sites):
    report = qb.check_conjecture(sector, sites, weights=True)
    q, mu = sympy.Symbol("q"), sympy.symbols(f"mu1:{sites + 1}")
    point = dict(zip([q, *mu], (sympy.Rational(1, p) for p in (2, 3, 5, 7)), strict=False))
    state = qb.ZeroRangeProcess(point[q], [point[x] for x in mu]).stationary(sector, "nullspace")
    assert [(w / report.normalization).subs(point) for w in report.weights.values()] == [
        *state.values()
    ]
    assert sympy.cancel(sympy.gcd_list([*report.weights.values()]) / report.common_factor) in (
        1,
        -1,
    )
    for divisor, verdict in ((1, report.positive), (report.common_factor, report.reduced_positive)):
        flipped = [
            sympy.cancel(w / divisor).subs({x: -x for x in mu}) for w in report.weights.values()
        ]
        assert verdict == all(min(sympy.Poly(w, q, *mu).coeffs()) > 0 for w in flipped)


def test_a_printed_form_whose_check_breaks_does_not_count_as_failing():
    def broken(cases):
        raise qb.InputError("a slip in the check")

    row = judge(dataclasses.replace(next(c for c in CLAIMS if c.number == "(5.7)"), printed=broken))
    assert (row.verdict, row.printed_residual) == ("FAIL", None)
    assert "a slip in the check" in str(row.first_failure)


def test_progress_counts_the_cases_of_a_claim():
    shown = []
    token = display.set(lambda steps, total, description: shown.append(description) or steps)
    qb.verify("2.7")
    display.reset(token)
    assert shown[:2] == ["claims", "cases of (2.7)"]


def test_a_larger_size_tries_more_cases():
    (claim,) = (x for x in CLAIMS if "t_q_relation" in repr(x))
    assert 2 < judge(claim, 1, 1).cases < judge(claim, 2, 1).cases


def test_a_fermionic_space_may_be_full():
    assert base.fits((1, 1), 1, 2)
    assert not base.fits((1, 1), 1, 3)
