"""InfiniteLine: it validates its arguments, then delegates."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from .core import configurations, inputs
from .core.arrays import Array, Number
from .core.errors import InputError
from .core.guard import guarded
from .core.hints import Integers, Pattern, Scalar, Scalars, Seed
from .core.immutable import Comparable
from .core.runtime.blas import one_blas_thread
from .dynamics.generators import markov_rates
from .parameters.zero_range import ZeroRangeParameters
from .stationary.layers.species import present_species, told_apart, with_absent
from .stationary.layers.zero_range import ZeroRangeSites
from .stationary.observables.infinite_line import correlations
from .stationary.observables.infinite_line.layers import Line
from .stationary.observables.infinite_line.profile import law_at, profile

_BLOCK = 2**19  # sites and particles in a block of samples. Each seed's samples depend on it.
_FAR = 2**60  # no result tells a larger distance from this one


def _places(values: Integers, name: str) -> list[int]:
    return [max(-_FAR, min(j, _FAR)) for j in inputs.integers(values, name)]


class InfiniteLine(Comparable):
    """The limit of long rings with one mu, and a mean occupation `densities[a]` of each species.

    Results are floats, right to about 1e-12 of the terms that they are made from.

    Parameters:
        q: The deformation parameter.
        mu: The parameter of every site.
        densities: The mean occupation of each species.

    >>> line = InfiniteLine(0.5, 0.3, densities=(1, 1))
    >>> line.current().round(6)
    array([1.054605, 0.588009])
    """

    q: Number
    mu: Number
    densities: tuple[float, ...]

    _FROZEN = ("q", "mu", "densities")

    def __init__(self, q: Scalar, mu: Scalar, densities: Scalars) -> None:
        self._parameters = parameters = ZeroRangeParameters(q, [inputs.number(mu, "mu")])
        parameters.require_markov("the infinite line")
        listed = inputs.one_or_more(densities, "densities")
        given = [inputs.rate(density, "each of densities") for density in listed]
        if parameters.field_with(*given).kind == "mpf":
            raise InputError(
                "the infinite line works in floats: give q, mu and densities as floats or ratios"
            )
        self._fix(q=parameters.q, mu=parameters.mu.distinct[0], densities=tuple(map(float, given)))
        if not any(self.densities):
            raise InputError("densities must have a positive value")
        _ = self._line  # densities that are out of reach are refused here

    @cached_property
    def _line(self) -> Line:
        with guarded("q, mu or densities"):
            sites = ZeroRangeSites(self._parameters, self._parameters.field, 0)
            return Line(sites, [self.densities[a] for a in present_species(self.densities)])

    def _for_every_species(self, values: Array, axes: int = 1) -> Array:
        return with_absent(values, present_species(self.densities), len(self.densities), 0, axes)

    def __setstate__(self, state: dict[str, Any]) -> None:
        state.pop("_line", None)  # an earlier release pickled it
        self._fix(**state)

    def __repr__(self) -> str:
        return f"<InfiniteLine at densities {self.densities}: {self._parameters.describe()}>"

    @property
    def fugacities(self) -> Array:
        """The fugacity y_a of each layer, an array (n,). A site holds m particles of the species
        1..a with a probability proportional to y_a^m (mu; q)_m / (q; q)_m.

        In the weights w^m g_m(mu) of the paper, w = mu y. At q = 1 each y_a is 0, as (q; q)_m is.

        >>> InfiniteLine(0, 0, (1, 2)).fugacities
        array([0.5 , 0.75])
        """
        layers_so_far = np.cumsum(np.array(self.densities) > 0)
        return np.asarray(np.append(0, self._line.fugacities())[layers_so_far])

    @guarded("q, mu or densities")
    def current(self, lam: Scalar | None = None, right: Scalar = 1, left: Scalar = 0) -> Array:
        """The mean flow of each species across a bond, an array (n,), as on a ring.

        Parameters:
            lam: With it, time runs in the parallel steps of the transfer matrix; without it,
                continuously.
            right: The factor of H_r, the hops to the right.
            left: The factor of H_l, the hops to the left.

        Returns:
            One value for each species.

        >>> InfiniteLine(0, 0, [1]).current()  # the TASEP at half filling, per particle
        array([0.5])
        """
        lam, right, left = markov_rates(self._parameters, lam, right, left)
        lam = None if lam is None else inputs.as_fraction(lam)
        return self._for_every_species(self._line.current(lam, float(right), float(left)))

    @guarded("q, mu or densities")
    @one_blas_thread()
    def joint_law(self) -> Array:
        """[alpha_1, .., alpha_n]: the probability that a site holds alpha. The array ends where
        the rest is below 1e-17.

        >>> InfiniteLine(0, 0, [1]).joint_law()[:3]
        array([0.5  , 0.25 , 0.125])
        """
        absent = tuple(a for a, density in enumerate(self.densities) if not density)
        return np.expand_dims(self._line.joint_law(), absent)

    @guarded("q, mu or densities")
    @one_blas_thread()
    def covariance(self, distances: Integers) -> Array:
        """An array (len(distances), n, n) with [i, a, b] = Cov(sigma_(0, a), sigma_(j, b)) at
        j = distances[i], which may be negative.

        Parameters:
            distances: Whole numbers, of either sign.

        Returns:
            An array (len(distances), n, n).

        >>> InfiniteLine(0.5, 0.3, (1, 1)).covariance([-1, 1, 2])[:, 0, 1].round(6)
        array([ 0.      , -0.446011, -0.293707])
        """
        places = np.array(_places(distances, "distances"), np.int64)
        return self._for_every_species(correlations.covariance(self._line, places), axes=2)

    @guarded("q, mu or densities")
    @one_blas_thread()
    def marginal(self, pattern: Pattern) -> float:
        """The probability that some sites hold what the pattern says, as on a ring.

        The pattern may tell up to three species apart; at a single site, any number.

        Parameters:
            pattern: Text like "1,*,2", in which * is a free site, or a mapping from sites to
                counts.

        Returns:
            A float.

        >>> round(InfiniteLine(0.5, 0.3, (0.5, 0.5)).marginal("1,2"), 10)
        0.0140926017
        """
        marks = configurations.pattern(pattern, None, len(self.densities))
        if not marks:
            return 1.0
        shown = [any(counts) for counts in zip(*marks.values(), strict=True)]
        if any(seen and not density for seen, density in zip(shown, self.densities, strict=True)):
            return 0.0
        groups = told_apart(present_species(self.densities), shown)
        merged = InfiniteLine(self.q, self.mu, [sum(self.densities[a] for a in x) for x in groups])
        contents = {site: tuple(alpha[x[0]] for x in groups) for site, alpha in marks.items()}
        return correlations.marginal(merged._line, contents)

    @guarded("q, mu or defects")
    def profile(self, defects: Integers, positions: Integers) -> Array:
        """For a line of one species: its mean at each of the `positions`, when defects[j] particles
        of an earlier species are held at site j = 0, 1, ...

        It is the limit of `density(sector, given=row)` on long rings.

        Parameters:
            defects: The fixed particles at the sites 0, 1, ...
            positions: The sites at which the mean is wanted.

        Returns:
            One mean for each position.

        >>> InfiniteLine(0.5, 0.3, [1]).profile((2, 0, 1), [-1, 0, 1, 2]).round(6)
        array([1.      , 1.220462, 0.350747, 0.604703])
        """
        return profile(self._line, self._row(defects, "profile"), _places(positions, "positions"))

    @guarded("q, mu or defects")
    def occupation_law(self, defects: Integers = (0,), position: int = 0) -> Array:
        """For a line of one species: the probability that a site holds 0, 1, 2, .. of it, with the
        defects of `profile`. The array ends where the rest is below 1e-17.

        It is the limit of `occupation_law(sector, 1, site, given=row)` on long rings.

        Parameters:
            defects: The fixed particles at the sites 0, 1, ... They are not counted.
            position: The site, which may be negative.

        Returns:
            The probabilities of 0, 1, 2, .. particles.

        >>> InfiniteLine(0.5, 0.3, [1]).occupation_law(defects=(2, 0, 1), position=1)[:3].round(6)
        array([0.753439, 0.179028, 0.045225])
        """
        (place,) = _places([inputs.integer(position, "position", None)], "position")
        return law_at(self._line, self._row(defects, "occupation_law"), place)

    def _row(self, defects: Integers, method: str) -> list[int]:
        """Validate the defects that were given to a method."""
        if len(self.densities) != 1:
            raise InputError(f"{method} needs a line of one species: give one value in densities")
        return [*inputs.counts(defects, "defects")]

    @guarded("q, mu or densities")
    def sample(self, length: int, size: int, seed: Seed = None) -> Array:
        """Exact, independent draws of `length` neighbouring sites: an array (size, length, n).

        Parameters:
            length: The number of sites in a draw.
            size: The number of draws.
            seed: Makes the draws repeatable.

        Returns:
            An integer array [draw, site, species].

        >>> InfiniteLine(0.5, 0.3, (1, 1, 2)).sample(10, size=4, seed=1).shape
        (4, 10, 3)
        """
        from .parallel.draws import Draws

        length, size = inputs.integer(length, "length", 1), inputs.integer(size, "size")
        n = len(self.densities)

        def sampler(count: int, rng: np.random.Generator) -> Array:
            return self._for_every_species(self._line.sample(length, count, rng))

        block = int(_BLOCK / (length + 8) / (n + sum(self.densities)))
        return Draws(sampler, (size, length, n), block, inputs.seed_sequence(seed)).all()
