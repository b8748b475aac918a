"""The generalised quantum group U_A(epsilon) of Section 6.1."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any

from ..core import inputs
from ..core.arrays import Number
from ..core.basis import Label, ListedBasis
from ..core.errors import InputError
from ..core.guard import guarded
from ..core.hints import Integers, Scalar, Scalars, Value
from ..core.immutable import Comparable
from ..core.inputs import Counts
from ..core.limits import require
from ..core.matrix import Matrix, columns_of, from_action
from ..core.numbers.fields import RATIONAL, Field
from ..core.numbers.kinds import field_of
from ..core.numbers.numerals import format_number
from .spaces import checked_epsilon, conserving, states, tensor_basis


class QuantumGroup(Comparable):
    """U_A(epsilon_1, .., epsilon_(n+1)), with generators "e", "f", "k", "k^-1" at nodes 0..n.

    Node i joins components i and i + 1, counted from 1; component 0 is component n + 1.

    Parameters:
        epsilon: n + 1 zeros and ones; a 1 marks a fermionic component.
        q: The deformation parameter.

    >>> U = QuantumGroup((1, 0), "2/5")
    >>> e = U.representation("e", 1, degree=2)
    >>> e.nnz, (e @ e).nnz
    (1, 0)
    """

    GENERATORS = ("e", "f", "k", "k^-1")

    epsilon: Counts
    q: Number

    _FROZEN = ("epsilon", "q")

    def __init__(self, epsilon: Integers, q: Scalar) -> None:
        self._fix(epsilon=checked_epsilon(epsilon), q=inputs.number(q, "q"))
        if self.q == 0:
            raise InputError("q must not be 0: the generators contain 1 / q")

    def __repr__(self) -> str:
        return f"<U_A{self.epsilon} at q = {format_number(self.q)}>"

    def _q(self, field: Field, component: int) -> Number:
        """q_i: q if epsilon_i = 0, and -1/q if epsilon_i = 1."""
        q = field.convert(self.q)
        return -1 / q if self.epsilon[(component - 1) % len(self.epsilon)] else q

    def D(self, i: int, j: int) -> Value:
        """D_ij of (6.1). For n = 1, where j is both i - 1 and i + 1, the two cases multiply.

        Parameters:
            i: A node.
            j: Another.

        Returns:
            A number.

        >>> QuantumGroup((0, 0, 0), "q").D(1, 1)
        q**2
        """
        size, field = len(self.epsilon), field_of(self.q)
        i, j = inputs.index(i, "i", size), inputs.index(j, "j", size)
        first = self._q(field, i) ** ((j == i) - (j == (i - 1) % size))
        return field.export(first * self._q(field, i + 1) ** ((j == i) - (j == (i + 1) % size)))

    def _k(self, field: Field, i: int, alpha: Counts) -> Number:
        return self._q(field, i) ** -alpha[i - 1] * self._q(field, i + 1) ** alpha[i]

    def _hop(self, field: Field, name: str, i: int, alpha: Counts, x: Number) -> Iterator[Any]:
        """e_i or f_i on |alpha>, (6.11): [alpha_i] moves a particle on, [alpha_(i+1)] back."""
        source, target = (i - 1, i) if name == "e" else (i, i - 1)
        if alpha[source] and not (self.epsilon[target] and alpha[target]):
            moved, q, u = list(alpha), field.convert(self.q), alpha[source]
            moved[source] -= 1
            moved[target] += 1
            twist = x ** ((i == 0) * (1 if name == "e" else -1))
            yield tuple(moved), twist * sum(q ** (u - 1 - 2 * t) for t in range(u))

    def _action(self, field: Field, name: str, i: int, xs: Any, opposite: bool) -> Any:
        """The iterated coproduct (6.7): e has k on the factors after it, f has k^-1 before it."""
        power = 1 if name in ("e", "k") else -1
        k = functools.cache(lambda alpha: self._k(field, i, alpha) ** power)
        hop = functools.cache(lambda at, alpha: [*self._hop(field, name, i, alpha, xs[at])])

        def action(label: Label) -> Iterator[tuple[Label, Number]]:
            if name in ("k", "k^-1"):
                yield label, math.prod(map(k, label))
                return
            for at, alpha in enumerate(label):
                others = label[at + 1 :] if (name == "e") != opposite else label[:at]
                for moved, value in hop(at, alpha):
                    out = (*label[:at], moved, *label[at + 1 :])
                    yield out, math.prod(map(k, others), start=value)

        return action

    def _checked(self, generator: Any, i: Any, xs: Any) -> tuple[str, int, Field, Any]:
        plain = [inputs.number(x, "x") for x in xs]
        field = field_of(self.q, *plain)
        name = inputs.choice(generator, "generator", self.GENERATORS)
        return name, inputs.index(i, "i", len(self.epsilon)), field, field.array(plain)

    def representation(self, generator: str, i: int, degree: int, x: Scalar = 1) -> Matrix:
        """pi^l_x of a generator on V_l, equation (6.11). Labels are the arrays alpha.

        Parameters:
            generator: "e", "f", "k" or "k^-1".
            i: Its node.
            degree: The degree l of the space.
            x: The parameter of the representation.

        Returns:
            A `Matrix`.

        >>> QuantumGroup((0, 0), "q").representation("k", 1, degree=1).trace()
        (q**2 + 1)/q
        """
        name, i, field, xs = self._checked(generator, i, [x])
        degree = inputs.integer(degree, "degree")
        basis = ListedBasis(states(degree, self.epsilon), f"V_{degree} for epsilon {self.epsilon}")

        act = self._action(field, name, i, xs, False)
        with guarded("q or x"):
            return from_action(basis, field, lambda alpha: ((o, v) for (o,), v in act((alpha,))))

    def coproduct(
        self, generator: str, i: int, degrees: Integers, xs: Scalars, *, opposite: bool = False
    ) -> Matrix:
        """Delta (6.7), or Delta^op, of a generator on V_l (x) V_m (x) .. with parameters `xs`.

        Parameters:
            generator: "e", "f", "k" or "k^-1".
            i: Its node.
            degrees: The degree of each factor.
            xs: The parameter of each factor.
            opposite: Whether to take the opposite coproduct.

        Returns:
            A `Matrix`.

        >>> QuantumGroup((0, 0), "q").coproduct("k", 1, (1, 1), (1, 1)).trace()
        (q**2 + 1)**2/q**2
        """
        degrees = inputs.counts(degrees, "degrees")
        xs = inputs.one_each(xs, "xs", len(degrees), "degree")
        name, i, field, xs = self._checked(generator, i, xs)
        with guarded("q or xs"):
            basis = tensor_basis(degrees, self.epsilon)
            opposite = inputs.truth(opposite, "opposite")
            return from_action(basis, field, self._action(field, name, i, xs, opposite))

    def intertwiner_dimension(self, l: int, m: int, x: Scalar, y: Scalar) -> int:
        """The dimension of the space of solutions R of (6.12); Conjecture 6.2 implies at most 1.

        R is taken to conserve weight, as the k_i force for generic q. The rank is found in exact
        arithmetic, so floats stand for their exact binary values, and symbols are not accepted.

        Parameters:
            l: The degree of the first space.
            m: The degree of the second space.
            x: The parameter of the first space.
            y: That of the second.

        Returns:
            A whole number.

        >>> QuantumGroup((0, 1), "2/5").intertwiner_dimension(1, 2, 3, 7)
        1
        """
        from sympy import QQ
        from sympy.polys.matrices import DomainMatrix

        values = [inputs.number(v, name) for v, name in ((self.q, "q"), (x, "x"), (y, "y"))]
        if not all(map(inputs.is_real, values)):
            raise InputError("q, x and y must be real numbers: a random rational point is generic")
        q, *xs = map(inputs.as_fraction, values)
        exact, degrees = QuantumGroup(self.epsilon, q), inputs.counts((l, m), "(l, m)")
        unknowns = list(conserving(tensor_basis(degrees, self.epsilon)))
        require("work", 1000 * len(unknowns) ** 2, "this equation takes about {} operations")
        equations: dict[Any, dict[int, Number]] = {}
        for name, i in ((name, i) for name in "ef" for i in range(len(self.epsilon))):
            left = columns_of(exact.coproduct(name, i, degrees, xs, opposite=True))
            right = columns_of(exact.coproduct(name, i, degrees, xs).transpose())
            for at, (out, into) in enumerate(unknowns):
                terms = [((row, into), value) for row, value in left[out]]
                for place, value in terms + [((out, column), -v) for column, v in right[into]]:
                    row = equations.setdefault((name, i, place), {})
                    row[at] = row.get(at, RATIONAL.zero) + value
        rows = (
            {at: QQ(int(v.numerator), int(v.denominator)) for at, v in row.items() if v}
            for row in equations.values()
        )
        sparse = dict(enumerate(filter(None, rows)))
        system = DomainMatrix(sparse, (len(sparse), len(unknowns)), QQ)
        return len(unknowns) - len(system.rref(method="GJ")[1])
