"""The vertex models of S(z): transfer matrices (2.16), processes (3.1)-(3.2), H(m) and the ASEP."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..core import inputs
from ..core.arrays import Array, Number, entries_of
from ..core.errors import InputError
from ..core.guard import guarded
from ..core.hints import Integers, Scalar, Scalars
from ..core.immutable import Comparable
from ..core.limits import require
from ..core.matrix import Matrix, assemble, field_in, triplets
from ..core.numbers.fields import Field
from ..core.numbers.kinds import field_of
from ..core.numbers.numerals import format_number, quoted
from ..core.rows import compositions, row_count
from ..core.spin_sector import SpinSector
from ..rmatrix.generic import GenericMatrix, q_and_z
from ..rmatrix.quantum import generic_factorized, generic_r


def _images(matrix: Matrix, columns: Array) -> tuple[Array, Array, Array]:
    """For each non-zero entry in each of these columns: which of them, its row, its element."""
    into, out, values = triplets(matrix.transpose())
    starts = np.searchsorted(into, np.arange(len(matrix.labels) + 1))
    count = int(np.diff(starts)[columns].sum())
    field_in(matrix).require_size(8 * count, "the matrix needs {} numbers")
    owner, at = entries_of(starts, columns)
    return owner, out[at], values[at]


def _row(basis: SpinSector, vertices: list[Matrix], reservoir: int | None) -> Matrix:
    """S_{0,L} .. S_{0,1}: traced over space 0, or from its state `reservoir` to any state."""
    field, auxiliary = field_in(vertices[0]), len(vertices[0].labels) // len(basis.local[0])
    field.require_size(len(basis) * auxiliary, "the transfer matrix needs {} numbers")
    entering = np.arange(auxiliary) if reservoir is None else np.array([reservoir])
    column, first = np.repeat(np.arange(len(basis)), len(entering)), np.tile(entering, len(basis))
    carried, values = first, field.ones(len(first))
    row, state = np.zeros(len(first), np.intp), np.full(len(first), basis.start)
    for j, vertex in enumerate(vertices):
        size = len(basis.local[j])
        owner, out, weights = _images(vertex, carried * size + basis.array[j, column])
        possible = basis.following[j][state[owner], out % size] >= 0
        owner, (carried, local) = owner[possible], np.divmod(out[possible], size)
        column, first, values = column[owner], first[owner], values[owner] * weights[possible]
        row = row[owner] + basis.offsets[j][state[owner], local]
        state = basis.following[j][state[owner], local]
    kept = (carried == first) | (reservoir is not None)
    return assemble(basis, field, row[kept], column[kept], values[kept])


def _sum_over_bonds(basis: SpinSector, local: Matrix) -> Matrix:
    """The sum of a two-site matrix over the bonds (j, j + 1) of the ring."""
    field, size, sites = field_in(local), len(basis.local[0]), len(basis.degrees)
    out, into, values = triplets(local)
    stays, moves = field.zeros(size**2), out != into
    stays[out[~moves]] = values[~moves]
    moving = assemble(local.labels, field, out[moves], into[moves], values[moves])
    field.require_size(len(basis) * sites, "the generator needs {} numbers")
    table, everything = basis.array, np.arange(len(basis))
    parts = [[everything, everything, field.zeros(len(basis))]]  # the diagonal comes first
    state = np.full(len(basis), basis.start)
    for j in range(sites):
        pair = table[j].astype(np.intp) * size + table[(j + 1) % sites]
        parts[0][2] += stays[pair]
        column, image, rates = _images(moving, pair)
        new = np.divmod(image, size)
        if j + 1 < sites:
            before, old = state[column], table[j : j + 2, column]
            row = column + basis.offset(j, before, new) - basis.offset(j, before, old)
        else:
            row = basis.offset(0, basis.start, [new[1], *table[1:-1, column], new[0]])
        parts.append([row, column, rates])
        state = basis.following[j][state, table[j]]
    return assemble(basis, field, *(np.concatenate(part) for part in zip(*parts, strict=True)))


def _local_hamiltonian(m: int, components: int, scale: Any) -> GenericMatrix:
    """h(m) of Section 3.3: scale * dS/dz at z = 1, followed by the swap of the two sites."""
    q, S = q_and_z()[0], generic_r(m, m, (0,) * components, True)
    slopes = {key: value.derivative(1)([q, q**0]) * scale for key, value in S.entries.items()}
    return GenericMatrix(S.basis, {(out[::-1], into): x for (out, into), x in slopes.items()})


class VertexModel(Comparable):
    """The U_q(A_n^(1)) model on V_(m_1) (x) .. (x) V_(m_L), where `species` is n.

    A site holds an array of n + 1 counts that add up to its degree. `sector` is their sum over the
    sites, (4.1); None means the whole space. `reservoir` is the paper's i, from 1 to n + 1: it
    selects the mixed boundary of Section 2.3, which feeds in l particles of that species.

    Parameters:
        q: The deformation parameter.
        degrees: The degree m_j of each site.
        species: The number n of species.

    >>> T = VertexModel("1/2", degrees=(1, 2), species=1).markov_matrix(1, sector=(2, 1))
    >>> sum(T[out, "1,12"] for out in T.labels)
    Fraction(1, 1)
    """

    q: Number
    degrees: inputs.Counts
    species: int

    _FROZEN = ("q", "degrees", "species")

    def __init__(self, q: Scalar, degrees: Integers, species: int) -> None:
        self._fix(q=inputs.number(q, "q"), degrees=inputs.counts(degrees, "degrees"))
        self._fix(species=inputs.integer(species, "species", 1))
        require("exact_states", self.species, "species = {}")

    @cached_property
    def _epsilon(self) -> inputs.Counts:
        return (0,) * (self.species + 1)

    def __repr__(self) -> str:
        q = format_number(self.q)
        return f"VertexModel(q={q}, degrees={self.degrees}, species={self.species})"

    def _basis(self, sector: Any) -> SpinSector:
        weight = None if sector is None else inputs.counts(sector, "sector", self.species + 1)
        return SpinSector(self.degrees, self.species + 1, weight)

    def _transfer(self, l: int, vertices: list[Matrix], sector: Any, reservoir: Any) -> Matrix:
        if reservoir is not None:
            i = inputs.integer(reservoir, "reservoir", 1)
            if i > self.species + 1 or sector is not None:
                raise InputError(f"reservoir must be from 1 to {self.species + 1}, with no sector")
            full = tuple(l * (a == i) for a in range(1, self.species + 2))
            reservoir = compositions(l, self.species + 1).index(full)
        with guarded("q or z"):
            return _row(self._basis(sector), vertices, reservoir)

    def transfer_matrix(
        self,
        l: int,
        z: Scalar,
        w: Scalars | None = None,
        *,
        sector: Integers | None = None,
        reservoir: int | None = None,
    ) -> Matrix:
        """T(l, z | m, w) of (2.16), or T~(i, l, z | m, w). Every w_j is 1 by default.

        Parameters:
            l: The degree of the auxiliary space.
            z: The spectral parameter.
            w: The inhomogeneity of each site.
            sector: The total of each component. The last is the hole.
            reservoir: For the mixed boundary: the component, from 1, that enters.

        Returns:
            A `Matrix`.

        >>> model = VertexModel("1/2", (1, 2), 1)
        >>> A, B = model.transfer_matrix(1, 3), model.transfer_matrix(2, 5)
        >>> A @ B == B @ A
        True
        """
        l, z = inputs.integer(l, "l"), inputs.number(z, "z")
        w = inputs.one_each(1 if w is None else w, "w", len(self.degrees), "site")
        field = field_of(self.q, z, *w)
        with guarded("w"):
            ratios = [field.export(field.convert(z) / field.convert(value)) for value in w]
        vertices = [
            generic_r(l, m, self._epsilon, True).at(self.q, ratio, field)
            for m, ratio in zip(self.degrees, ratios, strict=True)
        ]
        return self._transfer(l, vertices, sector, reservoir)

    def _special_vertex(self, l: int, m: int, field: Field) -> Matrix:
        """S^{l,m}(q^(l-m)), regular at q = 1."""
        if l <= m:
            return generic_factorized(l, m, self._epsilon, True).at(self.q, field=field)
        S, q = generic_r(l, m, self._epsilon, True), q_and_z()[0]
        entries = {key: value([q, q ** (l - m)]) for key, value in S.entries.items()}
        return GenericMatrix(S.basis, entries).at(self.q, field=field)

    def markov_matrix(
        self, l: int, *, sector: Integers | None = None, reservoir: int | None = None
    ) -> Matrix:
        """One step of (3.1), or of (3.2). It is non-negative for q > 0 and l <= every degree.

        Parameters:
            l: The degree of the auxiliary space.
            sector: The total of each component. The last is the hole.
            reservoir: For the mixed boundary: the component, from 1, that enters.

        Returns:
            A `Matrix`.

        >>> VertexModel("1/2", (1, 2), 1).markov_matrix(1, sector=(1, 2)).to_sympy()
        Matrix([
        [0, 4/5],
        [1, 1/5]])
        """
        l, field = inputs.integer(l, "l"), field_of(self.q)
        vertices = {m: self._special_vertex(l, m, field) for m in set(self.degrees)}
        return self._transfer(l, [vertices[m] for m in self.degrees], sector, reservoir)

    def yang_matrix(self, site: int, *, sector: Integers | None = None) -> Matrix:
        """T_i of Yang's system, Remark 3.3, for the site with this index from 0.

        Parameters:
            site: The site, from 0.
            sector: The total of each component. The last is the hole.

        Returns:
            A `Matrix`.

        >>> model = VertexModel("1/2", (1, 2, 2), 1)
        >>> A, B = model.yang_matrix(0), model.yang_matrix(1)
        >>> A @ B == B @ A
        True
        """
        degree = self.degrees[inputs.index(site, "site", len(self.degrees))]
        return self.markov_matrix(degree, sector=sector)

    def _hamiltonian(self, sector: Any, scale: Any, field: Field | None = None) -> Matrix:
        if len(set(self.degrees)) != 1 or len(self.degrees) < 2:
            raise InputError("degrees must be the same at each of two or more sites")
        local = _local_hamiltonian(self.degrees[0], self.species + 1, scale).at(self.q, field=field)
        with guarded("q"):
            return _sum_over_bonds(self._basis(sector), local)

    def hamiltonian(self, *, sector: Integers | None = None, sign: int = 1) -> Matrix:
        """H(m) = sign * d/dz log T(m, z) at z = 1, Section 3.3. It is Markov only for m = 1.

        Parameters:
            sector: The total of each component. The last is the hole.
            sign: 1 or -1.

        Returns:
            A `Matrix`.

        >>> from qboson_mps import stationary_vector
        >>> H = VertexModel("1/2", (1, 1, 1), 2).hamiltonian(sector=(1, 1, 1))
        >>> stationary_vector(H)["1,2,3"]
        Fraction(2, 15)
        """
        if inputs.integer(sign, "sign", None) not in (1, -1):
            raise InputError(f"sign must be 1 or -1, not {sign}")
        return self._hamiltonian(sector, int(sign))


def asep_generator(sector: Integers, q: Scalar) -> Matrix:
    """The multispecies ASEP (1 - q^2) H(1), on a ring with sector[i] sites in state i + 1.

    For i < j, neighbours (i, j) become (j, i) at rate 1, and (j, i) become (i, j) at rate q^2.

    Parameters:
        sector: The number of sites with each label. The last label is the hole.
        q: The deformation parameter.

    Returns:
        A `Matrix`.

    >>> asep_generator((1, 1, 1), "1/2")["1,2,3", "2,1,3"]
    Fraction(1, 4)
    """
    return asep_on(inputs.counts(sector, "sector"), inputs.number(q, "q"), None)


def asep_on(weight: inputs.Counts, q: Number, field: Field | None) -> Matrix:
    """`asep_generator` for plain values, in a field that holds q."""
    if len(weight) < 2 or not 2 <= sum(weight) <= 10**6:
        raise InputError("sector must count two or more states, on 2 to 1,000,000 sites")
    later = [sum(weight[a:]) for a in range(1, len(weight))]
    size = math.prod(row_count(count, rest + 1) for count, rest in zip(weight, later, strict=False))
    require("states", size, f"the ASEP sector {quoted(weight)} has {{}} states")
    model = VertexModel(q, (1,) * sum(weight), len(weight) - 1)
    return model._hamiltonian(weight, 1 - q_and_z()[0] ** 2, field)
