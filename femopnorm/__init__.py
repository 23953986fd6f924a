"""Bounds on the failure probability of structures whose numbers are known only as intervals."""

import lazy_loader

# `__init__.pyi` lists the names. They load on first use, so `--help` need not wait for NumPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
