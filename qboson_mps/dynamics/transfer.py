"""The transfer matrix (2.20) on a sector, and its form with the mixed boundary."""

import math

import numpy as np

from ..core.arrays import Number
from ..core.matrix import Matrix, assemble
from ..core.rows import row_count, rows_of
from ..core.sectors import Sector
from ..parameters.zero_range import ZeroRangeParameters
from ..rmatrix.phi import phi_values
from .moves import Twist, combined, pair_count, pair_number, site_moves, twisting


def transfer_entries(sector: Sector) -> int:
    """The number of ways in which one time step can go, over all configurations."""
    return math.prod(row_count(total, sector.sites + sector.parts) for total in sector.totals)


def transfer_matrix(
    parameters: ZeroRangeParameters, sector: Sector, lam: Number, twist: Twist = ()
) -> Matrix:
    """One step of (3.3) or (3.4): each site j sends gamma_j on with probability Phi."""
    field, sites = parameters.field_with(lam, *twist), sector.sites
    what = f"the transfer matrix on {sector.name} has {{}} terms"
    field.require_size(transfer_entries(sector), what, "use simulate", min(sum(sector.totals), 50))
    field.require_work(5 * transfer_entries(sector) * sites, "the transfer matrix", "use simulate")
    parameters.require_regular(sum(sector.totals))
    sources, targets, numbers = [], [], []
    for rows in sector.rows:
        both = rows_of(rows.total, sites + sector.parts).array
        staying, leaving = both[:, sites:], np.pad(both[:, :sites], ((0, 0), (0, sector.leaky * 1)))
        sources.append(rows.index(staying + leaving))
        targets.append(rows.index(staying + np.roll(leaving, 1, axis=1)))
        numbers.append((staying + leaving, leaving))
    gamma, beta = site_moves(sector.totals)
    q, mu = parameters.q, parameters.mu
    tables = [phi_values(field, gamma, beta, lam, value, q) for value in mu.distinct]
    radices, values = [*map(pair_count, sector.totals)], field.ones(transfer_entries(sector))
    for j in range(sites):
        moves = [pair_number(held[:, j], sent[:, j]) for held, sent in numbers]
        values *= tables[mu.classes[j]][combined(moves, radices)]
    if twist:
        values *= twisting(field, twist, gamma)[combined(moves, radices)]
    target, source = combined(targets, sector.shape), combined(sources, sector.shape)
    return assemble(sector, field, target, source, values)
