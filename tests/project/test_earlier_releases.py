"""Programs and pickles from each release keep working."""

import importlib
import json
import pickle
import re
import subprocess
import sys

import mpmath
import numpy as np
import pytest
import released
from helpers import DATA

import qboson_mps as qb
from qboson_mps.former_modules import FORMER

pytestmark = pytest.mark.floats

RELEASES = sorted(DATA.glob("release_*"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def accepts(now, before):
    """Whether every call that fitted the arguments `before` fits `now`, with the same meaning."""
    positional = [name for name, kind, _ in before if kind == "POSITIONAL_OR_KEYWORD"]
    if [name for name, kind, _ in now if kind == "POSITIONAL_OR_KEYWORD"][
        : len(positional)
    ] != positional:
        return False
    old, new = ({name: default for name, _, default in each} for each in (before, now))
    kept = all(name in new and default in (None, new[name]) for name, default in old.items())
    return kept and all(default is not None for name, default in new.items() if name not in old)


def test_a_changed_signature_is_noticed():
    before = released.arguments(lambda a, b=1, *, c=2: None)
    assert accepts(released.arguments(lambda a=0, b=1, d=3, *, c=2: None), before)
    changes = [lambda b, a=1, *, c=2: 0, lambda a, b=2, *, c=2: 0, lambda a, b=1: 0]
    for changed in [*changes, lambda a, b=1, *, c=2, d: 0]:
        assert not accepts(released.arguments(changed), before)


@each_release
def test_released_calls_still_fit(release):
    before, now = json.loads((release / "signatures.json").read_text()), released.signatures()
    assert set(before) <= set(now)
    assert [name for name, old in before.items() if old and not accepts(now[name], old)] == []


@each_release
def test_released_flags_still_fit(release):
    before, now = json.loads((release / "flags.json").read_text()), released.flags()
    for flag, old in before.items():
        assert (now[flag]["values"], now[flag]["default"]) == (old["values"], old["default"]), flag
        assert now[flag]["required"] <= old["required"], flag
        assert set(old["choices"] or ()) <= set(now[flag]["choices"] or ()), flag
    commands = {flag.split()[0] for flag in before}
    added = [flag for flag in now if flag not in before and flag.split()[0] in commands]
    assert not any(now[flag]["required"] for flag in added)


@each_release
@pytest.mark.filterwarnings("ignore::qboson_mps.RangeWarning")
@pytest.mark.parametrize("kind", released.KINDS)
def test_released_pickles_load_whole(release, kind):
    if kind == "mpf" and not hasattr(mpmath.ctx_mp_python, "mpf"):
        pytest.skip("from version 1.4, mpmath cannot read its own older pickles")
    old, new = pickle.loads((release / f"{kind}.pickle").read_bytes()), released.objects(kind)
    zrp = old.pop("process")
    assert (zrp.q, zrp.mu, zrp.kind) == (new["process"].q, new["process"].mu, kind)
    old["state again"], new["state again"] = zrp.stationary((1, 1)), new["state"]
    for name, thing in old.items():
        assert (type(thing), thing.labels) == (type(new[name]), new[name].labels)
        found, expected = (np.array([v for _, v in x.items()]) for x in (thing, new[name]))
        if kind in ("rational", "symbolic"):
            assert found.tolist() == expected.tolist()
        else:
            with mpmath.workdps(60):
                assert abs(found / expected - 1).max() < (1e-49 if kind == "mpf" else 1e-13)
        assert repr(pickle.loads(pickle.dumps(thing))) == repr(thing)
    assert (old["truncated state"].cutoff, old["state"].q) == (4, zrp.q)
    assert qb.check_stationary(old["state"])
    assert old["state"].to_text("json").count("\n") > 9


def shown(thing):
    """What a user sees of an object, with rounded numbers cut short."""
    text = re.sub(r"(\.\d{8})\d+", r"\1", repr(thing))
    if isinstance(thing, qb.InfiniteLine):
        return text, thing.current().round(9).tolist()
    if isinstance(thing, qb.ZFAlgebra):
        return shown(thing.K((1, 1)))
    if isinstance(thing, qb.Report):
        return thing.ok, thing.checked, thing.first_failure.where
    if isinstance(thing, qb.Trajectory):
        return thing.occupations.tolist(), thing.times.tolist()
    if isinstance(thing, qb.Executor):
        return thing.workers, thing.scheduler
    return [*map(shown, thing)] if isinstance(thing, list) else text


@each_release
@pytest.mark.parametrize("kind", released.KINDS)
def test_released_pickles_of_every_class_load(release, kind):
    if kind == "mpf" and not hasattr(mpmath.ctx_mp_python, "mpf"):
        pytest.skip("from version 1.4, mpmath cannot read its own older pickles")
    old = pickle.loads((release / f"{kind}_classes.pickle").read_bytes())
    new = released.made(released.makers(kind))
    if "verification" in old:  # a later release may add claims
        assert old.pop("verification")[0].verdict == new["verification"][0].verdict
    for name, thing in old.items():
        assert isinstance(new[name], type(thing)), name
        assert shown(thing) == shown(new[name]) == shown(pickle.loads(pickle.dumps(thing))), name


@each_release
def test_a_pickle_finds_each_public_class_and_function_where_it_was(release):
    for name, module in json.loads((release / "homes.json").read_text()).items():
        found = pickle.loads(f"c{module}\n{name}\n.".encode())
        if name == "q_pochhammer":  # its former module still has the one for numbers
            assert found(2, 3, 2) == 5
        else:
            assert found is getattr(qb, name)


def test_a_former_module_is_found_by_a_process_that_has_imported_nothing():
    script = "import pickle, sys; print(*map(repr, pickle.load(sys.stdin.buffer)))"
    stored = (DATA / "release_4eaeaf1" / "rational.pickle").read_bytes()
    done = subprocess.run([sys.executable, "-c", script], input=stored, capture_output=True)
    assert b"'state'" in done.stdout, done.stderr


@pytest.mark.parametrize("module", FORMER)
def test_a_former_module_has_its_names_and_no_file(module):
    former = importlib.import_module(f"qboson_mps.{module}")
    assert all(callable(getattr(former, name)) for name in FORMER[module])
    assert not hasattr(former, "__file__")


def test_the_newest_record_has_a_pickle_of_every_public_class():
    names = ["float.pickle", "float_classes.pickle"]
    tables = [pickle.loads((DATA / "release_7b007c6" / name).read_bytes()) for name in names]
    pickled = {type(thing) for table in tables for thing in table.values()}
    recorded = json.loads((DATA / "release_7b007c6" / "signatures.json").read_text())
    classes = {x for x in (getattr(qb, name, None) for name in recorded) if isinstance(x, type)}
    assert len(classes) > 15
    assert classes <= pickled


@each_release
def test_a_seed_gives_the_samples_that_it_gave(release):
    makers = released.sample_makers()
    for name, drawn in json.loads((release / "samples.json").read_text()).items():
        assert makers[name]().tolist() == drawn, name


@each_release
@pytest.mark.parametrize("kind", released.KINDS)
def test_released_states_open_whole(release, kind):
    new = {"state": released.objects(kind)["state"]}
    new["exclusion"] = released.made(released.makers(kind))["exclusion state"]
    paths = [path for path in release.glob(f"{kind}_*") if path.suffix != ".pickle"]
    assert paths
    for path in paths:
        state = qb.load_state(path)
        assert shown(state) == shown(new[path.stem.removeprefix(f"{kind}_")])


@each_release
@pytest.mark.parametrize("name", ["density", "function"])
def test_released_journals_resume(release, name, tmp_path):
    stored = (release / f"{name}.jsonl").read_bytes()
    (tmp_path / f"{name}.jsonl").write_bytes(stored)
    points = released.sweeps(tmp_path)[name]()
    assert [x.error for x in points] == [None, None]
    assert (tmp_path / f"{name}.jsonl").read_bytes() == stored
