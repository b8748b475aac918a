"""The types of arguments and results, for annotating your own functions."""

from .core.hints import (
    Boundary,
    Configuration,
    Format,
    Integers,
    Method,
    Pattern,
    Scalar,
    Scalars,
    Seed,
    Value,
)

__all__ = [
    "Boundary",
    "Configuration",
    "Format",
    "Integers",
    "Method",
    "Pattern",
    "Scalar",
    "Scalars",
    "Seed",
    "Value",
]
