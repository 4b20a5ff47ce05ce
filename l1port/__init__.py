"""Sparse, stable portfolios: an exact l1 homotopy, checked and timed against generic solvers."""

import sys

import lazy_loader

from l1port.moved import Finder

sys.meta_path.append(Finder())

__version__ = "0.3.0"
# Names load on first use, so that `l1port --help` waits for no numerical library.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
