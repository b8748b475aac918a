"""The argument parser, with one subcommand for each job."""

import argparse
import collections
import re
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NoReturn

from .. import __version__
from ..core.errors import InputError, warn
from ..core.numbers.numerals import quoted
from . import algebra, checks, dynamics, observables, sampling, states, sweeps
from .options import Command, add_output, flag_of

SUBJECTS = {
    x.SUBJECT: x.COMMANDS
    for x in (states, observables, sampling, dynamics, algebra, checks, sweeps)
}
COMMANDS: dict[str, Command] = {x.name: x for commands in SUBJECTS.values() for x in commands}
_EPILOG = """\
numbers:  1/3 is exact, 0.3 is a float (exact under --exact or --digits), a name is a symbol
configs:  -,2,1 or 0,2,1 is the paper's state with an empty site, then a 2, then a 1
status:   0 done, 1 a check failed, 2 bad input
example:  qboson-mps stationary --sector 1,1 --q 1/3 --mu 1/5,1/7,1/4 --check
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def summary(command: Command) -> str:
    return command.summary or command.run.__doc__ or ""


def _by_subject() -> str:
    lines = []
    for subject, commands in SUBJECTS.items():
        lines += [f"{subject}:", *(f"  {x.name:<21}{summary(x)}" for x in commands), ""]
    return "\n".join(lines)


def build(names: Iterable[str] = COMMANDS) -> argparse.ArgumentParser:
    """The parser for these commands."""
    parser = _Parser(
        prog="qboson-mps",
        description="The multispecies zero range process of Kuniba, Okado and Watanabe,\n"
        "SIGMA 13 (2017) 044.",
        epilog=_by_subject() + "\n" + _EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"qboson-mps {__version__}")
    commands = parser.add_subparsers(
        metavar="COMMAND", required=True, help="one of those below; each has its own --help"
    )
    for command in map(COMMANDS.__getitem__, names):
        _add_command(partial(commands.add_parser, command.name), command)
    return parser


def _add_command(make: Callable[..., _Parser], command: Command) -> _Parser:
    parser = make(
        prog=f"qboson-mps {command.name}",
        description=summary(command),
        epilog=f"example: qboson-mps {command.name} {command.example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # an abbreviation would stop working when an option is added
    )
    parser.set_defaults(run=command.run)
    command.add_options(parser)
    add_output(parser)
    return parser


def help_of(command: Command) -> str:
    return _add_command(_Parser, command).format_help()


class Options(Namespace):
    """The parsed options. It notes which of them a command reads, so that none is ignored."""

    def __init__(self, parsed: Namespace, words: Sequence[str]) -> None:
        flags = [word.partition("=")[0] for word in words if word.startswith("--")]
        typed = [flag[2:].replace("-", "_").replace("lambda", "lam") for flag in flags]
        super().__init__(**vars(parsed), _typed=typed, _read=set())

    def __getattribute__(self, name: str) -> Any:
        super().__getattribute__("__dict__").get("_read", set()).add(name)
        return super().__getattribute__(name)

    def warn_of_the_ignored(self) -> None:
        values = vars(self)
        for name, times in collections.Counter(x for x in self._typed if x in values).items():
            if name not in self._read:
                warn(f"{flag_of(name)} has no effect here")
            elif times > 1 and isinstance(values[name], str):
                warn(f"{flag_of(name)} is given {times} times: only the last counts")


def _require_command(word: str) -> None:
    if word not in COMMANDS and not word.startswith("-"):
        import difflib

        close = difflib.get_close_matches(word, COMMANDS, 1)
        advice = f"did you mean {close[0]}?" if close else "see qboson-mps --help"
        raise InputError(f"there is no command {quoted(word)}: {advice}")


def parse(argv: Sequence[str]) -> Options:
    """Parse the arguments. A value may start with a minus sign, as -1/3 and -,2,1 do."""
    words: list[str] = []
    for word in argv:
        if words and re.fullmatch(r"--[\w-]+", words[-1]) and re.match(r"-($|[\d\s.,])", word):
            words[-1] += "=" + word
        else:
            words.append(word)
    for word in words[:1]:
        _require_command(word)
    return Options(build(COMMANDS.keys() & words).parse_args(words), words)
