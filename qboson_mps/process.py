"""ZeroRangeProcess: it validates its arguments, then delegates."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .core import inputs
from .core.arrays import Array, Number
from .core.configurations import configuration, sector_of
from .core.errors import InputError
from .core.guard import guarded
from .core.hints import Boundary, Configuration, Integers, Method, Scalar, Scalars, Seed, Value
from .core.limits import require
from .core.matrix import Matrix
from .core.numbers.entries import Entries
from .core.numbers.fields import FLOAT
from .core.numbers.scaled import Scaled
from .core.sectors import Sector
from .dynamics import comparison, generators, nullspace, transfer
from .parameters.zero_range import HasMu, ZeroRangeParameters
from .ring import RingProcess, of_the_state
from .state import StationaryState
from .stationary import sampling
from .stationary.cutoffs import choose_cutoff
from .stationary.layers.normalization import normalization
from .stationary.layers.species import occupied
from .stationary.observables import means
from .stationary.single import one_trace
from .stationary.vector import probabilities
from .stationary.zero_range_system import ZeroRangeSystem

if TYPE_CHECKING:
    from .dynamics.simulation import Trajectory
    from .parallel.draws import Draws
    from .parallel.executors import Executor
    from .weights import Weights


def _one_species(particles: Any, least: int, advice: str) -> int:
    if inputs.is_sequence(particles):
        particles, *others = inputs.counts(particles, "particles")
        if others:
            raise InputError(f"particles must be one number: {advice}")
    return inputs.integer(particles, "particles", least)


def _twist(twist: Scalars | None, basis: Sector) -> tuple[Number, ...]:
    if twist is None:
        return ()
    return tuple(inputs.one_each(twist, "twist", len(basis.totals), "species"))


class ZeroRangeProcess(HasMu, RingProcess):
    """The multispecies zero range process on a ring, with a parameter mu_j at each site.

    `mu` is one value a site, or one value with `sites`. Results have the number kind of q and mu;
    with `digits`, they are mpf values of that many digits. A sector is the number of particles of
    each species. A configuration is a tuple of counts for each site, or text like "-,2,1".

    Parameters:
        q: The deformation parameter.
        mu: One value for all sites, or one for each.
        sites: The number L of sites, if `mu` does not give it.
        digits: Compute in mpmath numbers with this many digits.

    >>> zrp = ZeroRangeProcess("1/3", ["1/5", "1/7", "1/4"])
    >>> zrp.stationary((1, 1))["-,-,12"], zrp.probability("-,2,1")
    (Fraction(33, 425), Fraction(594, 5525))
    """

    def __init__(
        self, q: Scalar, mu: Scalars, sites: int | None = None, *, digits: int | None = None
    ) -> None:
        self._parameters = ZeroRangeParameters(q, mu, sites, digits)

    def __repr__(self) -> str:
        return f"<ZeroRangeProcess on {self.sites} sites: {self._parameters.describe()}>"

    def _sector(self, sector: Any, boundary: Any = "periodic") -> Sector:
        leaky = inputs.choice(boundary, "boundary", ("periodic", "mixed")) == "mixed"
        return Sector(self._parameters.sector(sector), self.sites, leaky=leaky)

    def _system(self, sector: Integers) -> ZeroRangeSystem:
        return ZeroRangeSystem(self._parameters, self._parameters.sector(sector))

    def _probability(self, config: Configuration, *, logarithm: bool = False) -> Scaled:
        config = configuration(config, self.sites)
        return one_trace.probability(self._parameters, config, logarithm=logarithm)

    def _listed(self, totals: inputs.Counts, instead: str) -> tuple[Sector, Entries]:
        parameters, basis = self._parameters, Sector(totals, self.sites)
        probabilities.require_sector(parameters.field, basis, instead, cyclic=parameters.is_cyclic)
        return basis, probabilities.sector_probabilities(parameters, totals)

    def _cutoff(
        self, totals: inputs.Counts, method: str, cutoff: Any, tolerance: Any
    ) -> tuple[int | None, float | None]:
        if method != "fock":
            if cutoff is not None or tolerance is not None:
                raise InputError('cutoff and tolerance apply only to method "fock"')
            return None, None
        if cutoff is not None and tolerance is not None:
            raise InputError("give cutoff or tolerance, not both")
        if cutoff is not None:
            cutoff = inputs.integer(cutoff, "cutoff", 1)
        if tolerance is not None:
            tolerance = inputs.fraction_of_one(tolerance, "tolerance")
        return choose_cutoff(self._parameters, totals, cutoff, tolerance)

    @of_the_state
    def stationary(
        self,
        sector: Integers,
        method: Method = "trace",
        *,
        cutoff: int | None = None,
        tolerance: Scalar | None = None,
    ) -> StationaryState:
        """The normalised stationary state of a sector.

        "trace" evaluates (4.4) with no cutoff. "fock" truncates the Fock spaces at `cutoff`
        states, or at as many as a relative `tolerance` needs (1e-12 by default). "nullspace"
        solves the Markov chain, and uses no q-bosons.

        Parameters:
            sector: The number of particles of each species.
            method: "trace", "fock" or "nullspace".
            cutoff: The number of states that each boson keeps.
            tolerance: The relative error from which a cutoff is chosen.

        Returns:
            A mapping from configurations to probabilities.

        >>> zrp = ZeroRangeProcess("1/2", ["1/3", "1/4"])
        >>> zrp.stationary((2, 1)) == zrp.stationary((2, 1), "nullspace")
        True
        """
        method = inputs.choice(method, "method", ("trace", "fock", "nullspace"))
        parameters, basis = self._parameters, self._sector(sector)
        probabilities.require_sector(parameters.field, basis, cyclic=parameters.is_cyclic)
        cutoff, error = self._cutoff(occupied(basis.totals), method, cutoff, tolerance)
        if method == "nullspace":
            nullspace.require_solvable(parameters.field, basis, basis.size)
            matrix, _ = comparison.markov_matrix(parameters, basis)
            values = nullspace.stationary_vector(matrix)._entries
        else:
            values = probabilities.sector_probabilities(parameters, basis.totals, cutoff)
        return StationaryState(parameters, basis, values, method, cutoff, error)

    @guarded("q or mu")
    def weights(self, sector: Integers) -> Weights:
        """The stationary state as polynomials W in q and the mu_j, as in Example 4.1:

            W = P prod_j (mu_1 .. mu_L)^(K_j) (q)_(K_j) Z_(K_j),

        where K_j = k_1 + .. + k_j, and Z_K is the sum of the one-species weights (4.3). They are
        positive for 0 < mu_j < 1. For independent symbols they have no common factor. At mu = 0
        they are the limit without the common power of mu: polynomials in q.

        Parameters:
            sector: The number of particles of each species.

        Returns:
            A mapping from configurations to polynomials.

        >>> ZeroRangeProcess("q", ["mu1", "mu2"]).weights((1, 1))
        Weights of sector (1,1) on 2 sites; q = q, mu = mu1, mu2
        W(12,∅) = mu2**2*(1 - mu1)*(1 - q*mu1)*(mu1 + mu2 - 2*mu1*mu2)
         W(1,2) = mu1*mu2*(1 - mu1)*(1 - mu2)*(mu1 + q*mu2 - mu1*mu2 - q*mu1*mu2)
         W(2,1) = mu1*mu2*(1 - mu1)*(1 - mu2)*(q*mu1 + mu2 - mu1*mu2 - q*mu1*mu2)
        W(∅,12) = mu1**2*(1 - mu2)*(1 - q*mu2)*(mu1 + mu2 - 2*mu1*mu2)
        """
        from .weights import Weights

        basis = self._sector(sector)
        values = probabilities.polynomial_weights(self._parameters, basis.totals)
        return Weights(self._parameters, basis, values)

    @guarded("q or mu")
    def trace(
        self,
        config: Configuration,
        method: Literal["trace", "fock"] = "trace",
        *,
        cutoff: int | None = None,
        tolerance: Scalar | None = None,
    ) -> Value:
        """Tr(X_(sigma_1)(mu_1) .. X_(sigma_L)(mu_L)), equation (4.4); for q > 1, its continuation.

        A float result that is too large or too small for a float is returned as an mpf.

        Parameters:
            config: A configuration: text like "-,2,1", or the counts of each species at each site.
            method: "trace" or "fock".
            cutoff: The number of states that each boson keeps.
            tolerance: The relative error from which a cutoff is chosen.

        Returns:
            A value in the number kind of the parameters.

        >>> ZeroRangeProcess("1/2", ["1/3", "1/4"]).trace("1,2")
        Fraction(256, 1)
        """
        config = configuration(config, self.sites)
        method = inputs.choice(method, "method", ("trace", "fock"))
        cutoff, _ = self._cutoff(sector_of(config), method, cutoff, tolerance)
        value = one_trace.trace(self._parameters, config, cutoff)
        return value.public(self._parameters.field, widen=True)

    @guarded("q or mu")
    def normalization(self, sector: Integers) -> Value:
        """G_k, the sum of the traces of a sector. As in `trace`, it may be returned as an mpf.

        It is prod_j Z_(K_j) / prod_(i<j) (1 - q^(K_j - K_i)), with K_j and Z_K as in `weights`.

        Parameters:
            sector: The number of particles of each species.

        Returns:
            A value in the number kind of the parameters.

        >>> zrp = ZeroRangeProcess("1/2", ["1/3", "1/4"])
        >>> zrp.trace("1,2") / zrp.normalization((1, 1)) == zrp.probability("1,2")
        True
        """
        value = normalization(self._parameters, self._parameters.sector(sector))
        return value.public(self._parameters.field, widen=True)

    @guarded("q or mu")
    def log_normalization(self, sector: Integers) -> Value:
        """The logarithm of G_k, which must be positive.

        Parameters:
            sector: The number of particles of each species.

        Returns:
            A float, or an mpf or an expression for such parameters.

        >>> round(ZeroRangeProcess(0.5, 0.3, sites=1000).log_normalization((500, 500)), 4)
        4484.3528
        """
        value = normalization(self._parameters, self._parameters.sector(sector))
        return value.log(self._parameters.field)

    @guarded("q, mu or lam")
    def transfer_matrix(
        self,
        sector: Integers,
        lam: Scalar,
        *,
        boundary: Boundary = "periodic",
        twist: Scalars | None = None,
    ) -> Matrix:
        """T(lambda | mu_1..mu_L) of (2.20): one step of (3.3).

        With boundary "mixed" it is one step of (3.4), in which particles leave from the last site,
        on the configurations with at most `sector` particles. `twist` is as in `generator`.

        Parameters:
            sector: The number of particles of each species.
            lam: The spectral parameter lambda.
            boundary: "periodic" for a ring, or "mixed" for a chain that particles leave at its
                right end.
            twist: A factor for each particle that crosses the last bond.

        Returns:
            A `Matrix`.

        >>> ZeroRangeProcess("1/2", ["1/3", "1/4"]).transfer_matrix((1,), lam="1/2").to_sympy()
        Matrix([
        [1/2, 1/3],
        [1/2, 2/3]])
        """
        basis, lam = self._sector(sector, boundary), inputs.number(lam, "lam")
        return transfer.transfer_matrix(self._parameters, basis, lam, _twist(twist, basis))

    @guarded("q, mu or twist")
    def generator(
        self,
        sector: Integers,
        right: Scalar = 1,
        left: Scalar = 0,
        *,
        boundary: Boundary = "periodic",
        twist: Scalars | None = None,
    ) -> Matrix:
        """right H_r + left H_l of (3.7); with boundary "mixed", right H~.

        The sign epsilon is -1 for q > 1. With distinct mu_j only H_r exists: it is the derivative
        (3.5) with the mean of the mu_j as its prefactor.

        A `twist` e^gamma, one for all species or one for each, multiplies a rate once for each
        particle that crosses from the last site to the first, and divides it the other way.

        Parameters:
            sector: The number of particles of each species.
            right: The factor of H_r, the hops to the right.
            left: The factor of H_l, the hops to the left.
            boundary: "periodic" for a ring, or "mixed" for a chain that particles leave at its
                right end.
            twist: A factor for each particle that crosses the last bond.

        Returns:
            A `Matrix`.

        >>> ZeroRangeProcess("q", "mu", sites=3).generator((1,))["-,1,-", "1,-,-"]
        -1/(mu - 1)
        """
        right, left = inputs.number(right, "right"), inputs.number(left, "left")
        basis = self._sector(sector, boundary)
        return generators.generator(self._parameters, basis, right, left, _twist(twist, basis))

    @guarded("q or mu")
    def sample(
        self, sector: Integers, size: int, seed: Seed = None, *, executor: Executor | None = None
    ) -> Array:
        """Exact, independent draws from the stationary state: an integer array (size, L, n).

        They follow the queue of docs/proofs.md. A `seed` fixes them, with any `executor`.

        Parameters:
            sector: The number of particles of each species.
            size: The number of draws.
            seed: Makes the draws repeatable.
            executor: Where the work runs. By default, here.

        Returns:
            An integer array [draw, site, species].

        >>> samples = ZeroRangeProcess(0.5, 0.3, sites=100).sample((30, 20), size=2, seed=1)
        >>> samples.sum(axis=1).tolist()
        [[30, 20], [30, 20]]
        """
        totals, size = self._parameters.sector(sector), inputs.integer(size, "size")
        require("states", size * self.sites * len(totals), "the samples have {} entries")
        return self._draws(totals, size, seed).all(executor)

    def _draws(self, totals: inputs.Counts, size: int, seed: Seed) -> Draws:
        from .parallel.draws import Draws

        self._parameters.require_markov("sampling", state_only=True)
        sampling.cost(self.sites, totals, size).require(FLOAT)
        with guarded("q or mu"):
            sampler = sampling.Sampler(self._parameters, totals, size)
        shape, block = (size, self.sites, len(totals)), sampling.block_size(self.sites, totals)
        return Draws(sampler, shape, block, inputs.seed_sequence(seed))

    @of_the_state
    def density(self, sector: Integers, *, given: Integers | None = None) -> Array:
        """The mean occupations, an array (L, n).

        For two species, `given` may be the whole row of species 1: its count at each site. The
        means are then conditional on it, which shows species 2 around fixed particles of species 1.

        Parameters:
            sector: The number of particles of each species.
            given: For two species: the number of particles of species 1 to hold at each site.

        Returns:
            An array [site, species].

        >>> zrp = ZeroRangeProcess("1/2", ["1/3", "1/4"])
        >>> zrp.density((1, 1), given=(1, 0))[0]
        array([Fraction(1, 1), Fraction(25, 49)], dtype=object)
        >>> zrp.density((1, 1))[0]
        array([Fraction(2, 5), Fraction(92, 245)], dtype=object)
        """
        system = self._system(sector)
        if given is None:
            return means.density(system)
        from .stationary.observables.conditional import density_given

        return density_given(system, self._row(system, given))

    @of_the_state
    def occupation_law(
        self,
        sector: Integers,
        species: int | None = None,
        site: int = 0,
        *,
        given: Integers | None = None,
    ) -> Array:
        """[m]: the probability that a site holds m particles of one species, or of any.

        For two species, `given` may be the whole row of species 1, as in `density`. The law is then
        conditional on it.

        Parameters:
            sector: The number of particles of each species.
            species: The species, from 0. None counts them all.
            site: The site, from 0.
            given: For two species: the number of particles of species 1 to hold at each site.

        Returns:
            The probabilities of 0, 1, 2, .. particles.

        >>> zrp = ZeroRangeProcess("1/2", ["1/3", "1/4"])
        >>> zrp.occupation_law((1, 1), species=1, given=(1, 0))
        array([Fraction(24, 49), Fraction(25, 49)], dtype=object)
        >>> zrp.occupation_law((1, 1), species=1)
        array([Fraction(153, 245), Fraction(92, 245)], dtype=object)
        """
        from .stationary.observables.conditional import law_given
        from .stationary.observables.laws import occupation_law

        system = self._system(sector)
        species, site = self._species_and_site(system, species, site)
        if given is None:
            return occupation_law(system, species, site)
        return law_given(system, self._row(system, given), species, site)

    def _row(self, system: ZeroRangeSystem, given: Integers) -> inputs.Counts:
        """Validate the row of species 1 that a result is conditional on."""
        row = inputs.counts(given, "given", self.sites)
        if len(system.sector) != 2 or sum(row) != system.sector[0]:
            raise InputError(
                "given needs a sector of two species, and must add up to the first of them"
            )
        return row

    @guarded("q, mu or lam")
    def slowest_mode(
        self,
        particles: int | Integers,
        lam: Scalar | None = None,
        right: Scalar = 1,
        left: Scalar = 0,
    ) -> Value:
        """For one species and equal mu: the eigenvalue that relaxes most slowly, with Im >= 0.

        It is an eigenvalue E of `generator`, whose gap is -Re E; or with `lam` an eigenvalue
        Lambda of `transfer_matrix`, whose gap is -log |Lambda|. It comes from the Bethe equations,
        and the gap is right to 1e-8. Roots that are lost are an AccuracyError.

        With several species, the least gap of the K_a = k_1 + .. + k_a is only an upper bound.

        Parameters:
            particles: The number of particles.
            lam: With it, time runs in the parallel steps of the transfer matrix; without it,
                continuously.
            right: The factor of H_r, the hops to the right.
            left: The factor of H_l, the hops to the left.

        Returns:
            The eigenvalue, a complex number.

        >>> E = ZeroRangeProcess(0.5, 0.3, sites=5).slowest_mode(4)
        >>> round(E.real, 9), round(E.imag, 9)
        (-0.72893902, 0.955571709)
        """
        from .dynamics.spectrum.bethe import slowest_mode

        why = "for several species, the least gap of the k_1 + .. + k_a is only an upper bound"
        count, parameters = _one_species(particles, 1, why), self._parameters
        parameters.require_markov("slowest_mode")
        if not parameters.homogeneous or self.sites == 1:
            raise InputError(
                "slowest_mode needs equal mu on two or more sites: use leading_eigenvalues"
            )
        rates = generators.markov_rates(parameters, lam, right, left)
        return slowest_mode(parameters, count, rates)

    @of_the_state
    def current_cumulants(
        self,
        particles: int | Integers,
        order: int = 4,
        lam: Scalar | None = None,
        right: Scalar = 1,
        left: Scalar = 0,
    ) -> Array:
        """c_1 .. c_order: the cumulants, per unit time or per step, of the net number of particles
        that cross one bond. The sum of c_r gamma^r / r! is the largest eigenvalue of the generator
        at the twist e^gamma. With `lam` it is log Lambda, for that of the transfer matrix, since
        each step multiplies by Lambda.

        Species 1..a together count as one species of k_1 + .. + k_a `particles`. Rounded results
        are right to their last digit.

        Parameters:
            particles: The number of particles.
            order: The number of cumulants.
            lam: With it, time runs in the parallel steps of the transfer matrix; without it,
                continuously.
            right: The factor of H_r, the hops to the right.
            left: The factor of H_l, the hops to the left.

        Returns:
            An array of `order` values.

        >>> ZeroRangeProcess("1/3", "1/5", sites=3).current_cumulants(2, order=2)
        array([Fraction(13, 18), Fraction(1639, 6075)], dtype=object)
        """
        from .dynamics.spectrum.cumulants import current_cumulants

        count = _one_species(particles, 0, "for species 1..a together, give k_1 + .. + k_a")
        rates = generators.rates_of(self._parameters, lam, right, left)
        order = inputs.integer(order, "order", 1)
        with guarded("q, mu or lam"):
            values = current_cumulants(self._parameters, count, order, rates)
        generators.warn_unless_markov(self._parameters, rates)
        return values

    @of_the_state
    def current(
        self, sector: Integers, lam: Scalar | None = None, *, right: Scalar = 1, left: Scalar = 0
    ) -> Array:
        """The mean flow of each species to the right across any one bond, an array (n,).

        It is per step of (3.3) if `lam` is given, and otherwise per unit time under `generator`.

        Parameters:
            sector: The number of particles of each species.
            lam: With it, time runs in the parallel steps of the transfer matrix; without it,
                continuously.
            right: The factor of H_r, the hops to the right.
            left: The factor of H_l, the hops to the left.

        Returns:
            One value for each species.

        >>> ZeroRangeProcess("1/2", "1/3", sites=4).current((1, 1))
        array([Fraction(3, 8), Fraction(9, 28)], dtype=object)
        """
        system = self._system(sector)
        rates = generators.rates_of(self._parameters, lam, right, left)
        with guarded("q, mu or lam"):
            if rates.lam is None:
                values = means.continuous_current(system, rates.right, rates.left)
            else:
                values = means.discrete_current(system, rates.lam)
        generators.warn_unless_markov(self._parameters, rates)
        return values

    def simulate(
        self,
        start: Configuration | Integers,
        time: Scalar,
        lam: Scalar | None = None,
        *,
        right: Scalar = 1,
        left: Scalar = 0,
        boundary: Boundary = "periodic",
        frames: int = 1000,
        burn_in: Scalar = 0,
        seed: Seed = None,
    ) -> Trajectory:
        """Run the dynamics for `burn_in` and then for `time`, in `frames` equal stretches.

        There is a snapshot at the start and after each stretch, so frames=10 gives 11.

        `start` is a configuration, or a sector to start from an exact sample of it. With `lam`,
        time counts parallel steps of (3.3) or (3.4); without, it is that of `generator`.

        Parameters:
            start: A configuration or a sector.
            time: The length of the run.
            lam: With it, time runs in the parallel steps of the transfer matrix; without it,
                continuously.
            right: The factor of H_r, the hops to the right.
            left: The factor of H_l, the hops to the left.
            boundary: "periodic" for a ring, or "mixed" for a chain that particles leave at its
                right end.
            frames: The number of stretches between snapshots.
            burn_in: The time before the first snapshot.
            seed: Makes the draws repeatable.

        Returns:
            A `Trajectory`.

        >>> zrp = ZeroRangeProcess(0.5, 0.3, sites=3)
        >>> zrp.simulate("12,-,-", time=200, boundary="mixed", seed=1).final
        ((0, 0), (0, 0), (0, 0))
        """
        from .dynamics.simulation import simulate

        self._parameters.require_markov("simulation")
        leaky, seeds = self._sector((0,), boundary).leaky, inputs.seed_sequence(seed)
        lam, right, left = generators.markov_rates(self._parameters, lam, right, left, leaky=leaky)
        frames = inputs.integer(frames, "frames", 1)
        start = inputs.rows(start, "start") if inputs.is_sequence(start) else start
        if isinstance(start, list) and not any(map(inputs.is_sequence, start)):
            first = self.sample(start, 1, seeds)[0]
        else:
            first = np.array(configuration(start, self.sites))
        options = {"lam": lam, "right": right, "left": left, "frames": frames, "burn_in": burn_in}
        with guarded("q, mu or lam"):
            rng = inputs.stream(seeds, 2**32)  # no block of samples has this number
            return simulate(self._parameters, first, time, leaky=leaky, rng=rng, **options)
