"""SymPy expressions as data."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cache, partial
from typing import Any

import sympy

from ..core.errors import InputError
from ..core.limits import require
from ..core.numbers.factored import Factored, Polynomial
from ..core.numbers.integers import format_integer, parse_integer

_OPERATIONS = ("Add", "Mul", "Pow", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_CONSTANTS = ("ImaginaryUnit", "Pi", "Exp1", "GoldenRatio", "EulerGamma")

Nodes = dict[Any, tuple[int, list[Any]]]
"""For each value that is written: its position in the table, and its node."""


def _added(key: Any, node: list[Any], nodes: Nodes) -> int:
    return nodes.setdefault(key, (len(nodes), node))[0]


def _operation(kind: str, parts: list[int], nodes: Nodes) -> int:
    """Add the operation on these nodes. A product of one factor is that factor."""
    return parts[0] if len(parts) == 1 else _added((kind, *parts), [kind, *parts], nodes)


def _power(base: Any, exponent: int, nodes: Nodes) -> int:
    parts = [to_node(base, nodes)] + [_number(exponent, nodes)] * (exponent != 1)
    return _operation("Pow", parts, nodes)


def _number(value: int | Fraction, nodes: Nodes) -> int:
    key = "Rational", value.numerator, value.denominator
    if key not in nodes:
        _added(key, ["Rational", *map(format_integer, key[1:])], nodes)
    return nodes[key][0]


def _product(number: int | Fraction, factors: list[int], nodes: Nodes) -> int:
    if number != 1 or not factors:
        factors = [_number(number, nodes), *factors]
    return _operation("Mul", factors, nodes)


def _polynomial(polynomial: Polynomial, nodes: Nodes) -> int:
    if polynomial not in nodes:
        powers = [cache(partial(_power, x, nodes=nodes)) for x in polynomial.generators]
        terms = [
            _product(c, [power(p) for power, p in zip(powers, exponents, strict=True) if p], nodes)
            for exponents, c in polynomial.terms()
        ]
        _added(polynomial, ["Add", *terms], nodes)
    return nodes[polynomial][0]


def to_node(expression: Any, nodes: Nodes) -> int:
    """Add an expression to a table of nodes, each of which refers to earlier ones by position.

    A `Factored` gets the nodes that its expression would have, and that expression is not built.
    """
    if isinstance(expression, Factored):
        factors = [_power(base, p, nodes) for base, p in expression.powers.items()]
        return _product(expression.number, factors, nodes)
    if isinstance(expression, Polynomial):
        return _polynomial(expression, nodes)
    if expression.is_Rational:
        return _number(Fraction(expression.p, expression.q), nodes)
    if expression not in nodes:
        kind = type(expression).__name__
        node: list[Any]
        if kind in ("Symbol", "Dummy"):
            node = ["Symbol", expression.name, expression._assumptions_orig]
            node += [expression.dummy_index] if kind == "Dummy" else []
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
