"""Many digits in gmpy2's numbers, which are ten times quicker than mpmath's."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction

import gmpy2
from mpmath import libmp, mp

from ..arrays import Number
from .fields import MultiprecisionField


@dataclass(frozen=True)
class MpfrField(MultiprecisionField):
    """The same public values as its base. Its elements work only inside `active`."""

    @contextmanager
    def active(self) -> Iterator[None]:
        """gmpy2's precision belongs to the thread, so nothing else sees this. An exponent that
        leaves its range, at either end, is an OverflowError."""
        traps = {f"trap_{flag}": True for flag in ("divzero", "invalid", "overflow", "underflow")}
        with gmpy2.context(precision=self.precision + self.guard, **traps):
            try:
                yield
            except gmpy2.InvalidOperationError:  # 0 / 0
                raise ZeroDivisionError from None
            except (gmpy2.OverflowResultError, gmpy2.UnderflowResultError):
                raise OverflowError("an exponent is out of range") from None

    def convert(self, value: Number) -> Number:
        if isinstance(value, int | float | Fraction | gmpy2.mpfr):
            return gmpy2.mpfr(value, self.precision + self.guard)
        if not hasattr(value, "_mpf_"):
            return gmpy2.mpc(self.convert(value.real), self.convert(value.imag))
        sign, mantissa, exponent, _ = value._mpf_
        scale = gmpy2.mul_2exp if exponent >= 0 else gmpy2.div_2exp
        return scale(gmpy2.mpfr(-mantissa if sign else mantissa), abs(exponent))

    def vanishes(self, element: Number) -> bool:
        """gmpy2's complex zero is true in an `if`, so no element may be tested in that way."""
        return bool(element == 0)

    def _raw(self, part: Number, bits: int) -> tuple[int, ...]:
        """A real element, rounded to that many bits, in the form that mpmath stores."""
        mantissa, exponent = part.as_mantissa_exp()
        return libmp.from_man_exp(libmp.MPZ(mantissa), int(exponent), bits, "n")  # type: ignore[no-any-return]

    def export(self, element: Number, guard: int = 0) -> Number:
        """The public value of an element, with `guard` more bits."""
        bits, element = self.precision + guard, self.convert(element)
        if isinstance(element, gmpy2.mpc):
            return mp.make_mpc((self._raw(element.real, bits), self._raw(element.imag, bits)))
        return mp.make_mpf(self._raw(element, bits))
