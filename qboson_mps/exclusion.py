"""ExclusionProcess: it validates its arguments, then delegates."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .core import inputs
from .core.arrays import Array
from .core.configurations import filled_sites
from .core.errors import InputError
from .core.guard import guarded
from .core.hints import Configuration, Integers, Scalar, Scalars, Seed, Value
from .core.limits import require
from .core.matrix import Matrix
from .core.numbers.entries import Entries
from .core.numbers.fields import FLOAT
from .core.numbers.scaled import Scaled
from .core.spin_sector import SpinSector
from .parameters.exclusion import ExclusionParameters, HasCapacities, require_filled
from .ring import RingProcess, of_the_state
from .state import ExclusionState
from .stationary import sampling
from .stationary.exclusion.exclusion_system import ExclusionSystem, normalization
from .stationary.exclusion.slot_sampling import SlotSampler
from .stationary.observables import means
from .stationary.vector.probabilities import UNLISTED

if TYPE_CHECKING:
    from .parallel.draws import Draws
    from .parallel.executors import Executor


class ExclusionProcess(HasCapacities, RingProcess):
    """The processes of Sections 3.1 and 3.3: site j of a ring holds `capacities[j]` particles.

    Without `w` this is (3.1) and Yang's system, and with every capacity 1 the multispecies ASEP,
    with rates 1 and q^2. With `w` it is the transfer matrix (2.16). As in `VertexModel`, a sector
    and a site count n + 1 components, the last of which is the hole. Number kinds and `digits`
    are as in `ZeroRangeProcess`.

    Parameters:
        q: The deformation parameter.
        capacities: The number m_j of places at each site.
        w: The inhomogeneities w_j of (2.16).
        digits: Compute in mpmath numbers with this many digits.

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

    def _system(self, sector: Integers) -> ExclusionSystem:
        return ExclusionSystem(self._parameters, self._parameters.sector(sector))

    def _listed(self, totals: inputs.Counts, instead: str = UNLISTED) -> tuple[SpinSector, Entries]:
        system = ExclusionSystem(self._parameters, totals)
        probabilities = system.probabilities(instead)  # which refuses a sector that is too large
        return system.basis, probabilities

    @of_the_state
    def stationary(self, sector: Integers) -> ExclusionState:
        """The normalised stationary state of a sector, with the labels of `VertexModel`.

        Parameters:
            sector: The total of each component. The last is the hole.

        Returns:
            A mapping from configurations to probabilities.

        >>> ExclusionProcess("1/2", (2, 1, 2), w=(1, 2, 3)).stationary((1, 2, 2))["12,2,33"]
        Fraction(2, 245)
        """
        basis, probabilities = self._listed(self._parameters.sector(sector))
        return ExclusionState(self._parameters, basis, probabilities, "trace")

    def _probability(self, config: Configuration, *, logarithm: bool = False) -> Scaled:
        counts = np.array(filled_sites(config, self.sites))
        require_filled(counts.tolist(), self.capacities, "config")
        system = ExclusionSystem(self._parameters, tuple(counts.sum(axis=0).tolist()))
        return system.probability(counts, logarithm=logarithm)

    @guarded("q or w")
    def normalization(self, sector: Integers) -> Value:
        """The product of the Z_K over K = k_1, k_1 + k_2, .., leaving out the last component.

        Z_K is the elementary symmetric polynomial in the values y_j q^(2i), i < m_j, where y_j is
        w_j q^-m_j; or w_j at q = 0, or 1 without w. A float beyond its range is returned as an mpf.

        Parameters:
            sector: The total of each component. The last is the hole.

        Returns:
            A value in the number kind of the parameters.

        >>> ExclusionProcess("1/2", (1,) * 4).normalization((1, 1, 2))  # binom(4, 1) binom(4, 2)
        Fraction(24, 1)
        """
        value = normalization(self._parameters, self._parameters.sector(sector))
        return value.public(self._parameters.field, widen=True)

    @guarded("q or w")
    def log_normalization(self, sector: Integers) -> Value:
        """The logarithm of `normalization`, which must be positive.

        Parameters:
            sector: The total of each component. The last is the hole.

        Returns:
            A float, or an mpf or an expression for such parameters.

        >>> round(ExclusionProcess(0.5, (1,) * 2000).log_normalization((1000, 1000)), 6)
        1382.267994
        """
        value = normalization(self._parameters, self._parameters.sector(sector))
        return value.log(self._parameters.field)

    @of_the_state
    def density(self, sector: Integers) -> Array:
        """The mean occupations, an array (L, n + 1).

        Parameters:
            sector: The total of each component. The last is the hole.

        Returns:
            An array [site, component].

        >>> ExclusionProcess(1, (1, 2)).density((1, 2))[0]
        array([Fraction(1, 3), Fraction(2, 3)], dtype=object)
        """
        return means.density(self._system(sector))

    def _require_asep(self, job: str) -> None:
        if set(self.capacities) != {1} or not self._parameters.equal_y:
            raise InputError(f"{job} is for the ASEP: every capacity 1, and no w. See VertexModel")

    @guarded("q")
    def generator(self, sector: Integers) -> Matrix:
        """The generator of the ASEP. For i < j, neighbours (i, j) become (j, i) at rate 1, and
        (j, i) become (i, j) at rate q^2.

        Parameters:
            sector: The total of each component. The last is the hole.

        Returns:
            A `Matrix`.

        >>> ExclusionProcess("1/2", (1, 1, 1)).generator((1, 1, 1))["1,2,3", "2,1,3"]
        Fraction(1, 4)
        """
        from .dynamics.vertex import asep_on

        self._require_asep("generator")
        return asep_on(self._parameters.sector(sector), self.q, self._parameters.field)

    @of_the_state
    def current(self, sector: Integers) -> Array:
        """The mean flow of each component of the ASEP to the right across a bond, per unit time.

        Parameters:
            sector: The total of each component. The last is the hole.

        Returns:
            One value for each component.

        >>> ExclusionProcess(0, (1,) * 4).current((2, 2))
        array([Fraction(1, 3), Fraction(-1, 3)], dtype=object)
        """
        self._require_asep("current")
        return means.asep_current(self._parameters, self._parameters.sector(sector))

    @guarded("q or w")
    def sample(
        self,
        sector: Integers,
        size: int,
        seed: Seed = None,
        *,
        executor: Executor | None = None,
        labels: bool = False,
    ) -> Array:
        """Exact, independent draws from the stationary state: an integer array (size, L, n + 1).

        With `labels`, where every capacity is 1, the same draws are an array (size, L) of labels
        from 1. `probability` reads such a row.

        Parameters:
            sector: The total of each component. The last is the hole.
            size: The number of draws.
            seed: Makes the draws repeatable.
            executor: Where the work runs. By default, here.
            labels: Whether to give the label of each site in place of its counts.

        Returns:
            An integer array [draw, site, component], or with `labels` [draw, site].

        >>> ExclusionProcess(0.5, (1,) * 1000).sample((300, 300, 400), size=2, seed=1).shape
        (2, 1000, 3)
        """
        labels = inputs.flag(labels, "labels")
        if labels and set(self.capacities) != {1}:
            raise InputError("labels needs every capacity to be 1")
        totals, size = self._parameters.sector(sector), inputs.integer(size, "size")
        return self._draws(totals, size, seed, labels).all(executor)

    def _draws(self, totals: inputs.Counts, size: int, seed: Seed, labels: bool = False) -> Draws:
        from .parallel.draws import Draws

        self._parameters.require_markov("sampling")
        slots = sum(totals)
        sampling.cost(slots, totals, size).require(FLOAT)
        require("states", 2 * slots * len(totals), "the layers need {} numbers")
        sampler, seeds = SlotSampler(self._parameters, totals, size), inputs.seed_sequence(seed)
        block = sampling.block_size(slots, totals)
        if labels:
            return Draws(sampler.labels, (size, self.sites), block, seeds)
        return Draws(sampler, (size, self.sites, len(totals)), block, seeds)
