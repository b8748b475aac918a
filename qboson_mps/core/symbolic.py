"""Pickles from earlier releases look for SymbolicField here."""

from .numbers.symbolic import SymbolicField

__all__ = ["SymbolicField"]
