"""Pickles from the first release look for SpinSector here."""

from ..core.spin_sector import SpinSector

__all__ = ["SpinSector"]
