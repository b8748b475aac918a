"""The mean of float samples and its standard error, at any scale."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..inputs import is_real
from .fields import COMPLEX, FLOAT

_MOST_EXPONENT = 1000  # 2 to plus or minus this power is still a normal float


def as_floats(values: Array, name: str) -> Array:
    """Plain values as floats or complex numbers."""
    if values.dtype.kind in "fc":
        return values
    real = values.dtype != object or all(map(is_real, values.flat))
    try:
        return (FLOAT if real else COMPLEX).array(values)
    except (OverflowError, TypeError):
        raise InputError(f"{name} must be a number within the range of floats") from None


@dataclass(frozen=True)
class Mean:
    """The mean of `count` arrays. No square is formed that could leave the range of floats."""

    count: int
    value: Array
    deviation: Array
    """The root of the mean square distance from `value`."""

    @classmethod
    def of(cls, samples: Array) -> "Mean":
        """The mean of samples[sample, ..]."""
        exponents = np.clip(np.frexp(abs(samples).max(axis=0))[1], -_MOST_EXPONENT, _MOST_EXPONENT)
        scaled, unit = samples * np.ldexp(1.0, -exponents), np.ldexp(1.0, exponents)
        return cls(len(samples), scaled.mean(axis=0) * unit, scaled.std(axis=0) * unit)

    def __add__(self, other: "Mean") -> "Mean":
        """The mean of both sets of samples together."""
        count = self.count + other.count
        mine, theirs = self.count / count, other.count / count
        within = np.hypot(self.deviation * mine**0.5, other.deviation * theirs**0.5)
        weight = (mine * theirs) ** 0.5
        between = abs(self.value * weight - other.value * weight)
        value = self.value + (other.value * theirs - self.value * theirs)
        return Mean(count, value, np.hypot(within, between))

    @property
    def error(self) -> Array:
        """The standard error of `value`."""
        return self.deviation / math.sqrt(self.count - 1)
