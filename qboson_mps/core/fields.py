"""Pickles from earlier releases look for the number kinds here."""

from .numbers.fields import ComplexField, FloatField, MultiprecisionField, RationalField

__all__ = ["ComplexField", "FloatField", "MultiprecisionField", "RationalField"]
