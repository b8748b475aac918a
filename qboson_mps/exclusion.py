"""ExclusionProcess: it validates its arguments, then delegates."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from .core import inputs
from .core.arrays import Array, slices
from .core.configurations import configuration
from .core.errors import InputError
from .core.exclusion_parameters import ExclusionParameters
from .core.guard import guarded
from .core.hints import Configuration, Integers, Scalar, Scalars, Seed, Value
from .core.limits import require
from .core.numbers.scaled import Scaled
from .core.spin_sector import SpinSector
from .state import ExclusionState, HasCapacities
from .stationary.exclusion import states as exclusion
from .stationary.sampling import Sampler, block_size

if TYPE_CHECKING:
    from .executors import Executor


class ExclusionProcess(HasCapacities):
    """The processes of Sections 3.1 and 3.3: site j of a ring holds `capacities[j]` particles.

    Without `w` this is (3.1) and Yang's system, and with every capacity 1 the multispecies ASEP,
    with rates 1 and q^2. With `w` it is the transfer matrix (2.16). As in `VertexModel`, a sector
    and a site count n + 1 components, the last of which is the hole. Number kinds and `digits`
    are as in `ZeroRangeProcess`.

    >>> ExclusionProcess("1/2", (1, 1, 1, 1)).stationary((1, 1, 1, 1))["1,2,3,4"]
    Fraction(71, 3360)
    """

    def __init__(
        self,
        q: Scalar,
        capacities: Integers,
        w: Scalars | None = None,
        *,
        digits: int | None = None,
    ) -> None:
        self._parameters = ExclusionParameters(q, capacities, w, digits)

    def __repr__(self) -> str:
        return f"<ExclusionProcess on {self.sites} sites: {self._parameters.describe()}>"

    @guarded("q or w")
    def stationary(self, sector: Integers) -> ExclusionState:
        """The normalised stationary state of a sector, with the labels of `VertexModel`.

        >>> ExclusionProcess("1/2", (2, 1, 2), w=(1, 2, 3)).stationary((1, 2, 2))["12,2,33"]
        Fraction(2, 245)
        """
        totals = self._parameters.sector(sector)
        (reduced := exclusion.Reduced(self._parameters, totals)).require_listed()
        basis = SpinSector(self.capacities, len(totals), totals)
        values = reduced.probabilities(basis)
        self._parameters.warn_outside_range()
        return ExclusionState(self._parameters, basis, values, "trace")

    def _probability(self, config: Any, *, logarithm: bool = False) -> Scaled:
        counts = np.array(configuration(config, self.sites))
        if counts.sum(axis=1).tolist() != [*self.capacities]:
            raise InputError(
                "each site of config must be filled to its capacity: the last component is the hole"
            )
        reduced = exclusion.Reduced(self._parameters, tuple(counts.sum(axis=0).tolist()))
        value = reduced.probability(counts, logarithm=logarithm)
        self._parameters.warn_outside_range()
        return value

    @guarded("q or w")
    def probability(self, config: Configuration) -> Value:
        """The stationary probability of one configuration, at a cost linear in L.

        >>> ExclusionProcess("1/2", (2, 1, 2)).probability("12,2,33")
        Fraction(260, 6321)
        """
        return self._probability(config).public(self._parameters.field)

    @guarded("q or w")
    def log_probability(self, config: Configuration) -> Value:
        """The logarithm of `probability`, even where that underflows. Rationals give a float.

        >>> round(ExclusionProcess(0.5, (1,) * 2000).log_probability([(1, 0), (0, 1)] * 1000), 6)
        -1382.267994
        """
        return self._probability(config, logarithm=True).log(self._parameters.field)

    @guarded("q or w")
    def normalization(self, sector: Integers) -> Value:
        """The product of the Z_K over K = k_1, k_1 + k_2, .., leaving out the last component.

        Z_K is the elementary symmetric polynomial in the values y_j q^(2i), i < m_j, where y_j is
        w_j q^-m_j; or w_j at q = 0, or 1 without w. A float beyond its range is returned as an mpf.

        >>> ExclusionProcess("1/2", (1,) * 4).normalization((1, 1, 2))  # binom(4, 1) binom(4, 2)
        Fraction(24, 1)
        """
        value = exclusion.normalization(self._parameters, self._parameters.sector(sector))
        return value.public(self._parameters.field, widen=True)

    @guarded("q or w")
    def density(self, sector: Integers) -> Array:
        """The mean occupations, an array (L, n + 1).

        >>> ExclusionProcess(1, (1, 2)).density((1, 2))[0]
        array([Fraction(1, 3), Fraction(2, 3)], dtype=object)
        """
        values = exclusion.density(self._parameters, self._parameters.sector(sector))
        self._parameters.warn_outside_range()
        return values

    @guarded("q or w")
    def sample(
        self, sector: Integers, size: int, seed: Seed = None, *, executor: Executor | None = None
    ) -> Array:
        """Exact, independent draws from the stationary state: an integer array (size, L, n + 1).

        >>> ExclusionProcess(0.5, (1,) * 1000).sample((300, 300, 400), size=2, seed=1).shape
        (2, 1000, 3)
        """
        from .executors import executor_or_default

        totals, size = self._parameters.sector(sector), inputs.integer(size, "size")
        self._parameters.require_markov("sampling")
        hole, slots = max((a for a, k in enumerate(totals) if k), default=0), sum(totals)
        require(
            "states", max(size * self.sites, 4 * slots) * len(totals), "the samples need {} numbers"
        )
        require("work", 200 * size * slots * len(totals), "sampling takes about {} operations")
        species = (*totals[:hole], *[0] * (len(totals) - hole))
        samples = np.zeros((size, self.sites, len(totals)), np.int64)
        ends = np.cumsum(self.capacities)
        if any(species):
            parts = list(slices(size, block_size(slots, totals)))
            draw = functools.partial(
                Sampler(self._parameters, species, size).draw, inputs.seed_sequence(seed)
            )
            for position, block in executor_or_default(executor).run(draw, parts, "samples"):
                sums = np.pad(block.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
                samples[parts[position]] = sums[:, ends] - sums[:, ends - self.capacities]
        samples[:, :, hole] = self.capacities - samples.sum(axis=2)
        return samples
