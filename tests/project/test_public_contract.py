"""The rules that every public function, class and command keeps.

No name is listed here. The calls are those of the examples in the docstrings, which every public
name must have, and of the example of each command. They are recorded once, and replayed with
changes.
"""

import copy
import doctest
import functools
import inspect
import os
import pickle
import shlex
import sys
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, is_dataclass, replace
from unittest import mock

import flint
import gmpy2
import mpmath
import numpy as np
import pandas as pd
import pytest
import threadpoolctl
from helpers import DATA, PUBLIC
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from released import KINDS

import qboson_mps as qb
from qboson_mps.cli.parser import COMMANDS, build

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


each_name = pytest.mark.parametrize("name", PUBLIC)


@dataclass(frozen=True)
class Call:
    function: object
    arguments: dict
    maker: "Call | None" = None
    """For a method: the call that made its object, if the example shows it."""

    def __call__(self, **changes):
        arguments = self.arguments | changes
        if "ax" in arguments and "ax" not in changes:
            arguments["ax"] = Figure().subplots()
        if arguments.get("seed", 0) is None:
            arguments["seed"] = 1
        parameters = inspect.signature(self.function).parameters.items()
        if starred := [name for name, x in parameters if x.kind is x.VAR_POSITIONAL]:
            result = self.function(arguments.pop(*starred), **arguments)  # as one list
        else:
            result = self.function(**arguments)
        if isinstance(result, AbstractContextManager):
            with result:
                return None
        return list(result) if isinstance(result, Iterator) else result

    def at(self, q):
        """The same call with another q, of its own or of its object."""
        if "q" in self.arguments:
            return replace(self, arguments=self.arguments | {"q": q})
        if self.maker and "q" in self.maker.arguments:
            return replace(self, arguments=self.arguments | {"self": self.maker(q=q)})
        return self


FOLDER = tempfile.TemporaryDirectory()


@functools.cache
def calls_in_example(name):
    """The public calls that the example makes; if some are of this name, only the first of
    those. Where two classes share a method, each has its own example."""
    codes = {inspect.unwrap(x.__init__ if isinstance(x, type) else x): x for x in PUBLIC.values()}
    codes, calls, made = {getattr(f, "__code__", 0): x for f, x in codes.items()}, [], {}

    def record(frame, event, _):
        if event != "call" or (function := codes.get(frame.f_code)) is None:
            return
        caller = frame.f_back
        while caller.f_code.co_name in ("wrapper", "inner", "__enter__"):
            caller = caller.f_back
        if caller.f_code.co_filename.startswith("<doctest"):
            given = {x: frame.f_locals[x] for x in inspect.signature(function).parameters}
            calls.append(Call(function, given, made.get(id(given.get("self")))))
            if isinstance(function, type):
                made[id(frame.f_locals["self"])] = calls[-1]

    names = vars(sys.modules[PUBLIC[name].__module__]).copy()
    test = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    with mock.patch("tempfile.TemporaryDirectory") as kept_folder:
        kept_folder.return_value.name = os.path.join(FOLDER.name, name)
        os.mkdir(kept_folder.return_value.name)
        sys.setprofile(record)
        try:
            for example in test.examples:
                exec(compile(example.source, "<doctest>", "exec"), test.globs)
        finally:
            sys.setprofile(None)
            pyplot.close("all")
    own = [call for call in calls if call.function is PUBLIC[name]]
    of_class = [x for x in own if name.startswith(f"{type(x.arguments.get('self')).__name__}.")]
    return (of_class or own)[:1] or calls[-1:]


def call_of(name):
    (call,) = calls_in_example(name)
    for key in ("config", "start"):  # as counts, so that there are containers to change
        if isinstance(text := call.arguments.get(key), str):
            call = replace(call, arguments=call.arguments | {key: qb.parse_config(text)})
    return call


def seen(value):
    """A snapshot, which equals another just where the values do."""
    if isinstance(value, Axes):
        return [repr(line.get_xydata().tolist()) for line in value.lines], len(value.patches)
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.to_csv()
    if isinstance(value, np.generic):
        return repr(value.item())
    if isinstance(value, np.ndarray):
        return value.shape, repr(value.tolist())
    if isinstance(value, Mapping | qb.Matrix):
        return [(key, seen(part)) for key, part in value.items()]
    if isinstance(value, list | tuple):
        return [*map(seen, value)]
    if hasattr(value, "toarray"):
        return seen(value.toarray())
    return seen(value.occupations) if isinstance(value, qb.Trajectory) else repr(value)


def nested(kind, values):
    return kind(nested(kind, x) if isinstance(x, list | tuple) else x for x in values)


CONTAINERS = {
    "list": lambda values: nested(list, values),
    "tuple": lambda values: nested(tuple, values),
    "iterator": lambda values: nested(iter, values),
    "array": np.array,
    "masked array": np.ma.array,
    "Series": lambda values: pd.Series(list(values), index=range(7, 7 + len(values))),
    "frame": pd.DataFrame,
}


MOST_AXES = {"Series": 1, "frame": 2}


def in_containers(call, kinds=CONTAINERS):
    """(name of an argument, its value with a sequence put into another container).

    Every one of these must be accepted: a list, a tuple or an iterator of anything; an array of
    items of one type; and a Series or a frame of those, if it has enough axes. The exception is
    `start`, which may be a sector: as a frame, that would be a configuration of one species.
    """

    def changed(value, kind):
        if isinstance(value, dict):
            for key, part in value.items():
                yield from (value | {key: x} for x in changed(part, kind))
        elif type(value) in (list, tuple, np.ndarray) and len(value):
            plain = value.tolist() if isinstance(value, np.ndarray) else value
            items = np.array(plain, object)
            fits = len({*map(type, items.flat)}) == 1 and items.ndim <= MOST_AXES.get(kind, 99)
            if fits or kind in ("list", "tuple", "iterator"):
                yield CONTAINERS[kind](plain)

    for kind in kinds:
        for name, value in call.arguments.items():
            if name != "self" and (name, kind) != ("start", "frame"):
                yield from ((name, x) for x in changed(value, kind))


def test_every_public_function_is_called_by_its_own_example():
    functions = [name for name, thing in PUBLIC.items() if not isinstance(thing, type)]
    assert len(functions) > 100
    assert [name for name in functions if call_of(name).function is not PUBLIC[name]] == []


@each_name
def test_any_container_gives_the_same_result(name):
    call = call_of(name)

    def outcome(**changes):
        found = call(**changes)
        is_sweep = isinstance(found, list) and hasattr(found[0], "point")
        return seen([x.value for x in found] if is_sweep else found)  # a point keeps its own types

    expected = outcome()
    for argument, value in in_containers(call):
        assert outcome(**{argument: value}) == expected, (argument, value)


def test_every_kind_of_container_is_tried_on_many_functions():
    for kind in CONTAINERS:
        assert sum(bool([*in_containers(call_of(name), [kind])]) for name in PUBLIC) > 60


def scribble(value):
    """Write over whatever lets itself be written over."""
    if isinstance(value, np.ndarray) and value.flags.writeable:
        value[...] = 7
    elif isinstance(value, list | tuple | dict):
        for part in value.values() if isinstance(value, dict) else value:
            scribble(part)
        if not isinstance(value, tuple):
            value.clear()
    elif isinstance(value, pd.DataFrame):
        value.iloc[:, -1] = value.iloc[0, -1]
    elif hasattr(value, "toarray"):
        scribble(value.data)
    elif type(value).__module__.startswith("qboson_mps"):
        scribble(
            [x for key, x in vars(value).items() if key[0] != "_" and isinstance(x, np.ndarray)]
        )


@each_name
def test_no_argument_is_changed_or_kept_and_no_result_is_shared(name):
    call = call_of(name)
    for changes in [{}, *(dict([x]) for x in in_containers(call, ["list", "array"]))]:
        before = seen(call.arguments | changes)
        first = call(**changes)
        expected = seen(first)
        assert seen(call.arguments | changes) == before
        scribble(first)
        second = call(**changes)
        assert seen(second) == expected
        assert all(x.flags.writeable for x in changes.values() if isinstance(x, np.ndarray))
        scribble([x for x in changes.values() if not isinstance(x, dict)])
        assert seen(second) == expected


@pytest.mark.slow
@each_name
def test_parameters_do_not_change_and_their_copies_are_equal(name):
    call = call_of(name)
    for q in KINDS.values() if "q" in (call.maker or call).arguments else [None]:
        try:
            thing = call.at(q)()
        except qb.InputError:
            continue
        if not type(thing).__module__.startswith("qboson_mps"):
            continue
        for twin in (copy.copy(thing), copy.deepcopy(thing), pickle.loads(pickle.dumps(thing))):
            assert (twin, type(twin), seen(twin)) == (thing, type(thing), seen(thing))
            assert type(thing).__hash__ is None or hash(twin) == hash(thing)
        for attribute in {"q", "mu", "densities", "cutoff", "species"} & set(dir(thing)):
            if attribute != "cutoff" or not isinstance(thing, qb.Distribution):
                with pytest.raises(AttributeError):
                    setattr(thing, attribute, 0)
        if not is_dataclass(thing):
            twin, before = copy.copy(thing), type(thing).__hash__ and hash(thing)
            twin.label = 1
            assert (twin.label, type(thing).__hash__ and hash(twin)) == (1, before)


def test_what_nothing_is_derived_from_is_the_users_to_change():
    run, executor = qb.ZeroRangeProcess(0.5, 0.3, 3).simulate((2,), 10, frames=2), qb.Executor()
    run.times[:] /= 5
    executor.workers = 2
    assert run.times.tolist() == [0, 1, 2]
    assert os.getpid() not in dict(executor.run(lambda _: os.getpid(), {"a": 1, "b": 2})).values()
    for tasks in ({-1: 0, -2: 0}.keys(), {-1, -2}, iter([-1, -2])):
        assert sorted(value for _, value in qb.Executor().run(abs, tasks)) == [1, 2]


def settings_of_the_process():
    return {
        "warnings": ([*warnings.filters], warnings.showwarning, warnings._showwarnmsg_impl),
        "precision": (mpmath.mp.prec, flint.ctx.prec, gmpy2.get_context().precision),
        "BLAS": [library.num_threads for library in BLAS],
        "others": (sys.get_int_max_str_digits(), np.geterr(), asdict(qb.limits), dict(os.environ)),
    }


BLAS = threadpoolctl.ThreadpoolController().lib_controllers


@pytest.mark.slow
@each_name
def test_two_threads_give_what_one_does_and_leave_the_process_alone(name):
    call = call_of(name)
    expected, before, meanwhile = seen(call()), settings_of_the_process(), []
    with ThreadPoolExecutor(2) as pool:
        futures = [pool.submit(call) for _ in range(4)]
        while not all(future.done() for future in futures) and len(meanwhile) < 50:
            meanwhile.append(settings_of_the_process())
    assert [seen(future.result()) for future in futures] == [expected] * 4
    assert all(settings == before for settings in [*meanwhile, settings_of_the_process()])


JUNK = [
    None,
    "?",
    "",
    -1,
    0,
    1.5,
    1j,
    float("nan"),
    True,
    [],
    [None],
    [[1], [1, 2]],
    {},
    {"?": 1},
    {1},
]
JUNK += [object(), np.ma.masked, np.ones((2, 2, 2)), pd.NA, b"1"]


@pytest.mark.slow
@each_name
def test_only_our_own_errors_come_out(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    call, refused = call_of(name), 0
    arguments = [x for x in call.arguments if x not in ("self", "tasks")]  # a task may be anything
    for argument in arguments:
        for junk in JUNK:
            try:
                if (argument, junk is None) != ("topic", True):  # which is all of `verify`
                    call(**{argument: junk})
            except qb.QBosonError:
                refused += 1
            except Exception as error:
                pytest.fail(f"{argument}={junk!r}: {error!r}")
    assert refused or not arguments


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_reads_any_spelling_of_a_list_and_ends_cleanly_on_junk(name, cli, tmp_path):
    (tmp_path / "state.json").write_bytes((DATA / "state_v1_rational.json").read_bytes())
    words = shlex.split(COMMANDS[name].example)
    expected, before = cli(name, *words), settings_of_the_process()
    assert (expected[0], expected[2]) == (0, "")
    for at, word in enumerate(words):
        if "," in word and words[at - 1] not in ("--config", "--pattern") and word[0] != "-":
            for spelling in (f"({word},)", word.replace(",", "; "), f"[{word.replace(',', ' ')}]"):
                status, out, _ = cli(name, *words[:at], spelling, *words[at + 1 :])
                assert (status, out.replace(spelling, word).split()) == (0, expected[1].split())
    for action in build([name])._subparsers._group_actions[0].choices[name]._actions:
        if action.option_strings and action.nargs is None and action.dest != "scheduler":
            for junk in ("?", "", "-1", "1,,2"):
                status, _, err = cli(name, *words, f"{action.option_strings[0]}={junk}")
                assert status == 2 or action.dest in ("output", "journal") or junk == "-1" or err
    assert settings_of_the_process() == before
