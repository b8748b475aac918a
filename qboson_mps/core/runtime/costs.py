"""The one estimate that an algorithm gives of itself: for refusing it, and for choosing it."""

from dataclasses import dataclass

from ..errors import LimitError
from ..numbers.fields import Field


@dataclass(frozen=True)
class Cost:
    """An operation is what NumPy does to one float, about a nanosecond."""

    what: str
    operations: int
    numbers: int = 0
    """In the largest array."""
    degree: int = 0
    """The particles that the length of an exact number depends on."""
    kept: bool = False
    """Whether that array is the result, so that its numbers have their full length."""

    def require(self, field: Field, instead: str = "") -> None:
        field.require_size(
            self.numbers, self.what + " needs about {} numbers", instead, self.degree * self.kept
        )
        field.require_work(self.operations, self.what, instead, self.degree)

    def fits(self, field: Field) -> bool:
        try:
            self.require(field)
        except LimitError:
            return False
        return True
