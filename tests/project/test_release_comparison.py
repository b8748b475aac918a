"""The script that compares two versions sees each kind of difference, in every public function."""

import importlib
import re
from fractions import Fraction as F

import pytest
from helpers import PUBLIC, ROOT, posix

pytestmark = posix


@pytest.fixture
def scripts(monkeypatch):
    """A function that imports a module of benchmarks/."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module


def test_the_random_calls_are_seeded_and_reach_every_public_function(scripts):
    calls = scripts("random_calls").random_calls(1, 9000)
    assert calls[:40] == scripts("random_calls").random_calls(1, 60)[:40]
    called = set(re.findall(r"(\w+)\(", "\n".join(calls)))
    by_the_runner = {"save", "load_state", "items", "terms"}
    of_no_result = {"progress_bars", "named", "keys", "values"}
    functions = {name.rpartition(".")[2] for name, x in PUBLIC.items() if not isinstance(x, type)}
    assert functions - called - by_the_runner - of_no_result == set()


def test_each_kind_of_difference_is_found(scripts):
    Outcome, findings = scripts("outcomes").Outcome, scripts("compare").findings
    old = Outcome("answer", [F(1, 3), 0.5, 1e-20], 1.0)
    for change, kind in [
        ({"ending": "crash", "value": "TypeError"}, "crash"),
        ({"ending": "refusal", "value": "LimitError"}, "refusal"),
        ({"value": [F(1, 4), 0.5, 1e-20]}, "value"),
        ({"value": [F(1, 3), 0.5000001, 1e-20]}, "value"),
        ({"value": [F(1, 3), 0.5, -1e-20]}, "small entry"),
        ({"warnings": ("look",)}, "warning"),
        ({"seconds": 2.2}, "time"),
        ({"ending": "timeout", "seconds": 5}, "time"),
    ]:
        assert [found for found, _ in findings(old, old._replace(**change))] == [kind]
    assert not [*findings(old, Outcome("answer", [F(1, 3), 0.5 + 1e-15, 1e-20], 1.9))]


@pytest.mark.slow
def test_a_call_ends_in_an_answer_a_refusal_a_crash_or_a_timeout(scripts):
    compare = scripts("compare")
    calls = [
        "Z('1/2', ['a', 'b']).probability('1,-')",
        "Z(0.5, 0.3)",
        "all(x + 1 for x in iter(int, 1))",
        "Z.no_such_name",
    ]
    found = [outcome for (outcome,) in compare.side_by_side([ROOT], calls, 5).values()]
    assert [outcome.ending for outcome in found] == ["answer", "refusal", "timeout", "crash"]
    a, b = F(97, 1009), F(98, 1009)
    assert found[0].value == [(1 / a - 1) / (1 / a + 1 / b - 2)]
