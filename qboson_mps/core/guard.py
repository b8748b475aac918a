"""The error policy of every public function."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .errors import LimitError, PoleError


@contextmanager
def guarded(names: str) -> Iterator[None]:
    """At the public boundary: turn arithmetic failures into errors that name the parameters."""
    try:
        with np.errstate(all="raise", under="ignore"):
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
