"""The integrable multispecies zero range process, and its stationary states from q-bosons.

Equation numbers are those of A. Kuniba, M. Okado and S. Watanabe, "Integrable structure of
multispecies zero range process", SIGMA 13 (2017) 044.
"""

import lazy_loader

from . import former_modules

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

former_modules.make_importable()
