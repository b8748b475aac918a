"""The error policy of every public function."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .errors import LimitError, PoleError

_PRODUCTS = ("matmul", "dot", "vecdot", "matvec", "vecmat")


class _Flags:
    """NumPy writes here when an operation overflows, divides by zero or is invalid.

    The flags of a matrix product mean nothing: the threads of BLAS drop true ones, and Apple's
    Accelerate raises false ones. So a product is judged by its result, in `Field.finite`.
    """

    def write(self, message: str) -> None:
        if message.split()[-1] not in _PRODUCTS:
            raise FloatingPointError(message.removeprefix("Warning: ").strip())


@contextmanager
def guarded(names: str) -> Iterator[None]:
    """At the public boundary: turn arithmetic failures into errors that name the parameters."""
    try:
        with np.errstate(all="log", under="ignore", call=_Flags()):
            yield
    except ZeroDivisionError:
        raise PoleError(f"the formula has a pole at this value of {names}") from None
    except (FloatingPointError, OverflowError) as error:
        raise PoleError(
            f"floats cannot hold the result at this value of {names} ({error}): "
            "it is a pole, or needs exact or mpf input"
        ) from None
    except MemoryError:
        raise LimitError("the job is within the limits, but memory ran out") from None
