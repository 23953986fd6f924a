"""Accelerograms and their spectra, as plain arrays. Densities are two-sided and in rad/s.

    ensemble = estimate([read_record(file) for file in files], model="imprecise")
    paths = simulate(ensemble.spectrum, duration=20, step=0.01, count=100)

The estimators that `estimate` is made of can be called alone.
"""

from femopnorm.records.bands import imprecise, relaxed
from femopnorm.records.ensemble import estimate
from femopnorm.records.gaps import rebuild
from femopnorm.records.interval_dft import interval_periodogram
from femopnorm.records.periodograms import periodogram, welch
from femopnorm.records.reading import read_record
from femopnorm.records.record import Record
from femopnorm.records.simulation import simulate
from femopnorm.records.tabulated import Tabulated
from femopnorm.records.wavelets import evolutionary

__all__ = [
    "Record",
    "Tabulated",
    "estimate",
    "evolutionary",
    "imprecise",
    "interval_periodogram",
    "periodogram",
    "read_record",
    "rebuild",
    "relaxed",
    "simulate",
    "welch",
]
