"""An exclusion process in one of its sectors: the same traces, with other site weights."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from itertools import accumulate
from typing import TypeVar

import numpy as np

from ...core.arrays import Array, expand
from ...core.inputs import Counts
from ...core.numbers.entries import Entries
from ...core.numbers.fields import Field
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Route, by_cheapest
from ...core.sectors import Sector
from ...core.spin_sector import SpinSector, estimated_size
from ...parameters.exclusion import ExclusionParameters, require_filled
from ..layers.exponents import HEADROOM, on_weights, unless_tiny
from ..layers.normalization import fugacities, partition_function
from ..layers.sites import Sites
from ..layers.species import degree
from ..single import one_trace
from ..single.product import Product, multinomial_product
from ..system import Marks, System
from ..vector import recursion
from ..vector.probabilities import UNLISTED
from . import own_slot, slot_words
from .slots import Slots

_Result = TypeVar("_Result")


class ExclusionSystem(System):
    """A sector without its absent components, and for q > 1 reversed. Its last one is the hole."""

    parameters: ExclusionParameters

    def __init__(
        self, parameters: ExclusionParameters, sector: Counts, *, reverse: bool = True
    ) -> None:
        self.parameters, self.sector = parameters, sector
        self.sign = parameters.sign if reverse else 1
        self.present = [a for a, k in enumerate(sector) if k][:: self.sign]
        self.totals = tuple(sector[a] for a in self.present)
        self.species, self.capacities = self.totals[:-1], np.array(parameters.capacities)

    def in_sector(self, sector: Counts) -> "ExclusionSystem":
        return ExclusionSystem(self.parameters, sector)

    def on(self, compute: Callable[[Slots], _Result], field: Field | None = None) -> _Result:
        make = partial(Slots.of, self.parameters, sign=self.sign)
        return on_weights(make, compute, field or self.parameters.field)

    @cached_property
    def basis(self) -> SpinSector:
        return SpinSector(self.parameters.capacities, len(self.sector), self.sector)

    @property
    def is_cheaper_reversed(self) -> bool:
        is_smaller = 2 * degree(self.totals[:0:-1]) < degree(self.species)
        return is_smaller and self.parameters.homogeneous

    def uniform_labels(self, sites: Sites) -> bool:
        """With unequal y a particle prefers its own slot, even at q = 1."""
        return self.parameters.equal_y and bool(sites.series.one_minus_q == 0)

    def capacity(self, site: int) -> float:
        return self.parameters.capacities[site]

    def require_pattern(self, marks: Marks) -> None:
        require_filled([*marks.values()], self.capacities[[*marks]].tolist(), "pattern")

    def mean_terms(self, sites: Slots) -> tuple[Array, Array]:
        """A component is what its layer fills beyond the layer below, and also what the layer below
        leaves empty beyond its own. Each slot takes the form in which less is subtracted."""
        field, (site, _) = sites.field, expand(self.capacities)
        no_layer = np.column_stack([field.ones(len(site)), field.zeros(len(site))])
        laws = [no_layer, *map(sites.laws_of_slots, accumulate(self.species)), no_layer[:, ::-1]]
        empty, filled = np.stack(laws, axis=-1).swapaxes(0, 1)  # [slot, layer]
        by_holes = field.bits is not None and abs(empty[:, 1:]) < abs(filled[:, :-1])
        added = np.where(by_holes, empty[:, :-1], filled[:, 1:])
        taken = np.where(by_holes, empty[:, 1:], filled[:, :-1])
        shape = sites.count, len(self.present)
        return field.sums_at(site, added, shape), field.sums_at(site, taken, shape)

    def contents(self, of_species: Array, site: int) -> Array:
        contents = np.zeros((len(of_species), len(self.sector)), int)
        holes = self.capacities[site] - of_species.sum(axis=1)
        contents[:, self.present] = np.column_stack([of_species, holes])
        return contents

    def singling_out(self, component: int | None) -> System:
        """The later components become the hole."""
        first, stop = (0, -1) if component is None else (component, component + 1)
        parts = self.sector[:first], self.sector[first:stop], self.sector[stop:]
        return self.in_sector(tuple(map(sum, parts)))

    def law_routes(self, sites: Sites, site: int) -> Iterable[Route[Array]]:
        from ..observables import laws

        if self.parameters.equal_y:
            return laws.with_free_sites(self, sites, site)
        return laws.by_listing(self, sites, site)

    def pattern_routes(self, sites: Sites, marks: Marks) -> Iterable[Route[Scaled]]:
        from ..observables import covariance, patterns

        found = patterns.by_listing(self, sites, marks)
        if self.capacities[[*marks]].tolist() == [1, 1]:
            found += covariance.two_site_routes(self, sites, marks)
        if self.parameters.equal_y:
            return patterns.with_free_sites(self, sites, marks, found)
        return found

    def _as_zero_range(self, sites: Slots) -> Array:
        """[configuration]: its weight in the sector with no capacities, where one that passes a
        capacity has the weight 0."""
        weights, basis = recursion.sector_weights(sites, self.species), self.basis
        position = np.zeros(basis.size, np.intp)
        for a, rows in zip(self.present, weights.sector.rows, strict=False):
            sites_and_states = zip(basis.local, basis.array, strict=True)
            row = np.column_stack([np.array(local)[s, a] for local, s in sites_and_states])
            position = position * rows.count + rows.index(row)
        return np.asarray(weights.vector()[position])

    def _a_word_each(self, sites: Slots) -> Array:
        """[configuration]: its weight, from the trace of one of its words. Large capacities have
        far more words than configurations."""
        listed, weights = slot_words.of_configurations(sites, self.basis, self.present)
        slot_words.weigh(sites, weights, listed != len(self.species), sum(self.species))
        weights *= own_slot.weights(sites, self.totals, listed)[0]
        if sites.field.native and not abs(weights).max() > 1 / HEADROOM:
            raise FloatingPointError("underflow in the weights")
        return weights

    def sector_routes(self, sites: Slots) -> Iterator[Route[Array]]:
        def on_slots() -> Array:
            return slot_words.site_weights(sites, self.basis, self.present, self.totals)

        yield Route("words of slots", slot_words.cost(self.totals), on_slots)
        yield from self._for_large_capacities(sites)

    def _for_large_capacities(self, sites: Slots) -> Iterator[Route[Array]]:
        """The routes to the sector that do not list its words."""
        if self.parameters.equal_y and sites.capacity > 1:
            cost = recursion.cost(Sector(self.species, sites.count), sites.field)
            yield Route("as zero range", cost, partial(self._as_zero_range, sites))
        if sites.capacity > 1:
            states = estimated_size(self.parameters.capacities, self.totals)
            cost = own_slot.cost(sites, self.totals, states)
            yield Route("a word each", cost, partial(self._a_word_each, sites))

    def probabilities(self, instead: str = UNLISTED) -> Entries:
        """The stationary vector."""
        field = self.parameters.field
        if len(self.totals) <= 1:
            return Entries(field.export_array(field.ones(1)))

        def compute(sites: Slots) -> Entries:
            weights = by_cheapest(self.sector_routes(sites), sites.field, instead)
            total = sites.field.finite(weights.sum())
            if field.kind != "symbolic":
                return Entries(field.public(weights / total, sites.field))
            from ...core.numbers.symbolic_entries import SymbolicEntries

            return SymbolicEntries.of(field, weights).times(1 / total).checked()

        return self.on(compute)

    def _one_word(self, sites: Slots, counts: Array) -> Iterator[Route[Scaled]]:
        """For unequal y: the probability of the word of a configuration, times its multinomials."""

        def run() -> Scaled:
            word = slot_words.word_of(counts)
            (trace,), factor = own_slot.weights(sites, self.totals, word[None])
            filled = np.where(word == len(self.species), 0, 1)
            top = sites.one_by_one().layer(sum(self.species)).weight(filled)
            ways = multinomial_product(sites.series, counts)
            return Scaled(sites.field, unless_tiny(sites.field, trace)) * factor * top * ways

        yield Route("own slot", own_slot.cost(sites, self.totals, 1), run)

    def _one_trace(self, sites: Slots, counts: Array, logarithm: bool) -> Iterator[Route[Scaled]]:
        """For equal y: the routes of the zero range process."""
        product = Product(sites, counts[:, :-1])
        for route in one_trace.routes_of(product, logarithm=logarithm):
            yield route.then(lambda weight: weight / partition_function(product.layers))

    def _from_sector(self, sites: Slots, config: Array) -> Iterator[Route[Scaled]]:
        """The routes to one probability through a whole sector, for many species on few sites."""
        counts = config[:, self.present]

        def on_slots() -> Scaled:
            of_word = slot_words.word_probability(sites, self.totals, slot_words.word_of(counts))
            return of_word * multinomial_product(sites.series, counts)

        def picked(weights: Array) -> Scaled:
            share = weights[self.basis.position(config)] / weights.sum()
            return Scaled(sites.field, unless_tiny(sites.field, share))

        yield Route("words of slots", slot_words.cost(self.totals), on_slots)
        yield from (route.then(picked) for route in self._for_large_capacities(sites))

    def probability(self, config: Array, *, logarithm: bool = False) -> Scaled:
        """The probability of config[site, component]. With `logarithm`, only log P need be
        accurate."""
        if self.is_cheaper_reversed:
            reverse = self.in_sector(self.sector[::-1])
            return reverse.probability(config[::-1, ::-1], logarithm=logarithm)
        counts = config[:, self.present]
        if len(self.totals) <= 1:
            return Scaled(self.parameters.field, self.parameters.field.one)

        def compute(sites: Slots) -> Scaled:
            if self.parameters.equal_y:
                routes = [*self._one_trace(sites, counts, logarithm)]
            else:
                routes = [*self._one_word(sites, counts)]
            routes += self._from_sector(sites, config)
            return by_cheapest(routes, sites.field, one_trace.INSTEAD)

        return self.on(compute)


def normalization(parameters: ExclusionParameters, sector: Counts) -> Scaled:
    """The product of the Z_(K_h), over the components that occur but the last."""
    system = ExclusionSystem(parameters, sector, reverse=False)

    def compute(sites: Slots) -> Scaled:
        if len(system.totals) <= 1:
            return Scaled(sites.field, sites.field.one)
        layers = sites.layers(system.species)
        return partition_function(layers) / fugacities(layers)

    return system.on(compute)
