"""SymPy expressions as data."""

from collections.abc import Iterable
from typing import Any

import sympy

from ..core.errors import InputError
from ..core.limits import require
from ..core.numbers.integers import format_integer, parse_integer

_OPERATIONS = ("Add", "Mul", "Pow", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_CONSTANTS = ("ImaginaryUnit", "Pi", "Exp1", "GoldenRatio", "EulerGamma")


def to_node(expression: Any, nodes: dict[Any, tuple[int, list[Any]]]) -> int:
    """Add an expression to a table of nodes, each of which refers to earlier ones by position."""
    if expression not in nodes:
        kind = type(expression).__name__
        node: list[Any]
        if kind in ("Symbol", "Dummy"):
            node = ["Symbol", expression.name, expression._assumptions_orig]
            node += [expression.dummy_index] if kind == "Dummy" else []
        elif expression.is_Rational:
            node = ["Rational", format_integer(expression.p), format_integer(expression.q)]
        elif expression.is_Float:
            node = ["Float", to_node(sympy.Rational(expression), nodes), expression._prec]
        elif kind in _OPERATIONS + _CONSTANTS:
            node = [kind, *(to_node(part, nodes) for part in expression.args)]
        else:
            raise InputError(f"an expression with {kind} cannot be saved: use a symbol for it")
        nodes[expression] = len(nodes), node
    return nodes[expression][0]


def from_nodes(nodes: Iterable[Any]) -> list[Any]:
    """The expressions of a table. Only the listed SymPy classes are ever called."""
    built: dict[int, Any] = {}
    bits: dict[int, int] = {}  # a bound on the numbers that SymPy might work out in each node
    for at, (kind, *parts) in enumerate(nodes):
        bits[at] = 1
        if kind == "Symbol":
            name, assumptions, *dummy = parts
            if not all(isinstance(value, bool) for value in assumptions.values()):
                raise ValueError("an assumption is not true or false")
            if dummy:
                built[at] = sympy.Dummy(str(name), dummy_index=int(*dummy), **assumptions)
            else:
                built[at] = sympy.Symbol(str(name), **assumptions)
        elif kind == "Rational":
            top, bottom = (parse_integer(part, "a coefficient") for part in parts)
            built[at] = sympy.Rational(top, bottom)
            bits[at] = max(top.bit_length(), bottom.bit_length())
        elif kind == "Float":
            require("digits", int(parts[1]) // 3, "a float has {} digits")
            built[at] = sympy.Float(built[parts[0]], precision=int(parts[1]))
        elif kind in _CONSTANTS:
            built[at] = getattr(sympy.S, kind)
        elif kind in _OPERATIONS:
            arguments = [built[part] for part in parts]
            bits[at] = (max if kind == "Add" else sum)(bits[part] for part in parts)
            if kind in ("Pow", "exp"):
                factor = arguments[-1].as_coeff_Mul(rational=True)[0]
                bits[at] = bits[parts[0]] * int(abs(factor) + 1)
            require("digits", bits[at] // 4, "an expression has numbers of {} digits")
            built[at] = getattr(sympy, kind)(*arguments)
        else:
            raise ValueError(f"unknown operation {kind!r}")
    return list(built.values())
