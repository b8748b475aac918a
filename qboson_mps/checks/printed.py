"""Formulas as the paper prints them: expected values for the checks, never results."""

from typing import Any

from ..core.arrays import Number
from ..core.configurations import Config, parse_config

Entries = dict[tuple[Any, Any], Number]


def example_4_1(q: Number, mu: Any) -> dict[Config, Number]:
    """The weights of sector (1, 1) on 2 or 3 sites, with the cyclic terms written out."""
    sites, weights = len(mu), {}
    for shift in range(sites):
        for text, weight in _example_4_1(q, *mu[shift:], *mu[:shift]).items():
            config = parse_config(text, 2)
            weights[config[-shift:] + config[:-shift]] = weight
    return weights


def _example_4_1(q: Number, m1: Number, m2: Number, m3: Number = None) -> dict[str, Number]:
    if m3 is None:
        return {
            "∅,12": m1**2 * (1 - m2) * (1 - q * m2) * (m1 + m2 - 2 * m2 * m1),
            "1,2": m1 * m2 * (1 - m1) * (1 - m2) * (m1 + q * m2 - m1 * m2 - q * m1 * m2),
        }
    apart, m123 = m1**2 * m2 * m3 * (1 - m2) * (1 - m3), m1 * m2 * m3
    together = m1**2 * m2**2 * (1 - m3) * (1 - q * m3)
    return {
        "∅,∅,12": together * (m1 * m2 + m1 * m3 + m2 * m3 - 3 * m123),
        "∅,2,1": apart * (q * m1 * m2 + m1 * m3 + m2 * m3 - 2 * m123 - q * m123),
        "∅,1,2": apart * (m1 * m2 + q * m1 * m3 + q * m2 * m3 - m123 - 2 * q * m123),
    }


def _entries(l: int, m: int, lines: dict[str, dict[str, Number]]) -> Entries:
    """Lines {in: {out: value}}. A state like "01 10" gives the components with epsilon = 1."""

    def label(text: str) -> Any:
        heads = [tuple(map(int, part)) for part in text.split()]
        return tuple((*head, size - sum(head)) for head, size in zip(heads, (l, m), strict=True))

    return {(label(o), label(i)): v for i, line in lines.items() for o, v in line.items()}


def example_6_5(l: int, m: int, z: Number, q: Number) -> Entries:
    """R^{l,m}(z) of U_A(1, 0)."""
    a, b, d = q**l, q**m, z - q ** (l + m)
    lines = {
        "0 0": {"0 0": 1},
        "1 0": {"0 1": (1 - b**2) / d, "1 0": (b * z - a) / d},
        "0 1": {"0 1": (a * z - b) / d, "1 0": (1 - a**2) * z / d},
        "1 1": {"1 1": (1 - a * b * z) / d},
    }
    return _entries(l, m, lines)


def appendix_a(l: int, m: int, z: Number, q: Number) -> Entries:
    """R^{l,m}(z) of U_A(1, 1, 0): the 16 lines in their order, with a = q^l and b = q^m."""
    a, b = q**l, q**m
    d1, d2, d3 = z - a * b, (a * b - z) * (a * b - q**2 * z), (a * b - z) * (a * b / q**2 - z)
    top = 1 - a * b * z
    lines = {
        "00 00": {"00 00": 1},
        "00 01": {"00 01": (a * z - b) / d1, "01 00": (1 - a**2) * z / d1},
        "00 10": {"00 10": (a * z - b) / d1, "10 00": (1 - a**2) * z / d1},
        "00 11": {
            "00 11": (b - a * z) * (b - a * q**2 * z) / d2,
            "01 10": (a * z - b) * (1 - a**2) * z * q**2 / d2,
            "10 01": (a * z - b) * (1 - a**2) * z * q / d2,
            "11 00": (1 - a**2) * (1 - a**2 / q**2) * z**2 * q**2 / d2,
        },
        "11 00": {
            "00 11": q**2 * (1 - b**2) * (1 - b**2 / q**2) / d2,
            "01 10": q**2 * (1 - b**2) * (b * z - a) / d2,
            "10 01": q * (1 - b**2) * (b * z - a) / d2,
            "11 00": (b * z - a) * (b * q**2 * z - a) / d2,
        },
        "11 01": {"01 11": top * (1 - b**2 / q**2) / d3, "11 01": top * (b * z - a) / q / d3},
        "11 10": {"10 11": top * (1 - b**2 / q**2) / d3, "11 10": top * (b * z - a) / q / d3},
        "11 11": {"11 11": top * (1 - a * b * z / q**2) / d3},
        "10 00": {"00 10": (1 - b**2) / d1, "10 00": (b * z - a) / d1},
        "10 01": {
            "00 11": (b**2 - q**2) * (b - a * z) / d2,
            "01 10": ((q**2 - 1) * a * b + (q**2 * (1 - a**2 - b**2) + a**2 * b**2) * z) / d2,
            "10 01": q * (b - a * z) * (a - b * z) / d2,
            "11 00": (a**2 - q**2) * (a - b * z) * z / d2,
        },
        "10 10": {"10 10": top / d1},
        "10 11": {"10 11": q * top * (a * z - b) / d2, "11 10": z * top * (q**2 - a**2) / d2},
        "01 00": {"00 01": (1 - b**2) / d1, "01 00": (b * z - a) / d1},
        "01 01": {"01 01": top / d1},
        "01 10": {
            "00 11": q * (a * z - b) * (1 - b**2 / q**2) / d2,
            "01 10": q * (a * z - b) * (b * z - a) / d2,
            "10 01": (a * b * (1 - q**2) * z**2 + (q**2 + a**2 * b**2 - a**2 - b**2) * z) / d2,
            "11 00": q * z * (1 - a**2 / q**2) * (b * z - a) / d2,
        },
        "01 11": {"01 11": top * (a * z - b) / q / d3, "11 01": top * (1 - a**2 / q**2) * z / d3},
    }
    return _entries(l, m, lines)
