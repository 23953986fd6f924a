"""Accelerograms and their spectra, as plain arrays. Densities are two-sided and in rad/s.

    ensemble = estimate([read_record(file) for file in files], model="imprecise")
    paths = simulate(ensemble.spectrum, duration=20, step=0.01, count=100)

The estimators that `estimate` is made of can be called alone.
"""

from femopnorm.records.estimation.bands import imprecise, relaxed
from femopnorm.records.estimation.ensemble import estimate
from femopnorm.records.estimation.gaps import rebuild
from femopnorm.records.estimation.interval_dft import interval_periodogram
from femopnorm.records.estimation.periodograms import periodogram, welch
from femopnorm.records.estimation.wavelets import evolutionary
from femopnorm.records.reading.accelerograms import read_record
from femopnorm.records.record import Record
from femopnorm.records.simulation import simulate
from femopnorm.records.spectrum import Tabulated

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
