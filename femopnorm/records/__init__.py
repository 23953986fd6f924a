"""Accelerograms and their spectra, as plain arrays. Densities are two-sided and in rad/s.

    ensemble = estimate([read_record(file) for file in files], model="imprecise")
    paths = simulate(ensemble.spectrum, duration=20, step=0.01, count=100)

The estimators that `estimate` is made of can be called alone.
"""

import lazy_loader

# `__init__.pyi` lists the names. They load on first use, so a study without records does not wait.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
