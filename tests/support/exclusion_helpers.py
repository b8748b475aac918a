"""Random exclusion processes, and their stationary states from the dynamics alone."""

from fractions import Fraction as F

import numpy as np
from helpers import inside
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps import ExclusionProcess


@st.composite
def chains(draw, with_w=None):
    """(process, sector), with up to five components and seven slots."""
    capacities = draw(
        st.lists(st.sampled_from([1, 1, 2, 3]), min_size=2, max_size=5).filter(
            lambda m: sum(m) <= 6
        )
    )
    count = draw(st.sampled_from([3, 4, 2, 5]))
    letters = draw(
        st.lists(st.integers(0, count - 1), min_size=sum(capacities), max_size=sum(capacities))
    )
    q = draw(inside) ** draw(st.sampled_from([1, -1]))
    w = draw(st.lists(inside, min_size=len(capacities), max_size=len(capacities)))
    if not (draw(st.booleans()) if with_w is None else with_w):
        q, w = draw(st.sampled_from([q, q, F(1), q * (max(capacities) > 1)])), None
    return ExclusionProcess(q, capacities, w), tuple(np.bincount(letters, minlength=count).tolist())


def null_vector(ep, sector):
    model = qb.VertexModel(ep.q, ep.capacities, len(sector) - 1)
    if ep.w is not None:
        T = model.transfer_matrix(1, F(-101, 7), ep.w, sector=sector)
        return qb.stationary_vector(T / sum(T[out, T.labels[0]] for out in T.labels))
    if max(ep.capacities) == 1:
        return qb.stationary_vector(qb.asep_generator(sector, ep.q))
    return qb.stationary_vector(model.markov_matrix(1, sector=sector))


def rounded_chain(ep):
    return ExclusionProcess(float(ep.q), ep.capacities, ep.w and [*map(float, ep.w)])
