"""Sections 2.2 and 2.3: the commuting transfer matrices."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

from ...core.arrays import Number
from ...core.configurations import Config
from ...core.hints import Boundary
from ...dynamics.vertex import VertexModel
from ...process import ZeroRangeProcess
from ...rmatrix.phi import box, script_s
from ..report import Report, compare
from .base import Cases, Claim, commute, registry, tabulated

CLAIMS: list[Claim] = []
claim = registry(CLAIMS, "transfer")


def vertex_models(cases: Cases, q: Any) -> list[VertexModel]:
    return [VertexModel(q, (2, 2 + cases.size, 2), 1), VertexModel(q, (1, 1 + cases.size, 1), 2)]


@claim("(2.16)", "the periodic T(l, z) commute")
def periodic_t(cases: Cases) -> Iterator[Report]:
    for q, x, y, *w in cases.points(6):
        for model in vertex_models(cases, q):
            yield commute(model.transfer_matrix(1, x, w), model.transfer_matrix(2, y, w))


@claim("Section 2.3", "the mixed-boundary T~(i, l, z) commute")
def mixed_t(cases: Cases) -> Iterator[Report]:
    for q, x, y, *w in cases.points(6):
        for model in vertex_models(cases, q):
            for i in range(1, model.species + 2):
                pair = (model.transfer_matrix(l, z, w, reservoir=i) for l, z in ((1, x), (2, y)))
                yield commute(*pair)


@claim("(2.20)", "script-T is the trace of a product of script-S")
def trace_of_script_s(cases: Cases) -> Iterator[Report]:
    for (q, lam, *mu), total in itertools.product(cases.points(4), cases.totals()):
        T = ZeroRangeProcess(q, mu).transfer_matrix(total, lam)
        vertices = [script_s(lam, m, q, [2 * k for k in total]) for m in mu]
        entries: dict[tuple[Config, Config], Number] = {}
        for out, into in itertools.product(T.labels, repeat=2):
            entries[out, into] = 0
            for first in box(total):
                second = tuple(g + b - a for g, a, b in zip(first, out[0], into[0], strict=True))
                if second in box(total):
                    sides = zip(vertices, (second, first), out, (first, second), into, strict=True)
                    entries[out, into] += math.prod(S[(g, a), (h, b)] for S, g, a, h, b in sides)
        yield compare(T, tabulated(T, entries))


def _script_family(cases: Cases, boundary: Boundary) -> Iterator[Report]:
    for (q, x, y, *mu), total in itertools.product(cases.points(6), cases.totals()):
        zrp = ZeroRangeProcess(q, mu)
        yield commute(*(zrp.transfer_matrix(total, lam, boundary=boundary) for lam in (x, y)))


@claim("(2.21)", "the periodic script-T(lambda) commute")
def periodic_script_t(cases: Cases) -> Iterator[Report]:
    return _script_family(cases, "periodic")


@claim("Section 2.3", "the mixed-boundary script-T~(lambda) commute")
def mixed_script_t(cases: Cases) -> Iterator[Report]:
    return _script_family(cases, "mixed")
