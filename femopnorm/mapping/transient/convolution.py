"""Response maps in time, applied by FFT and never formed."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import fft

from femopnorm.arrays import Array
from femopnorm.loads.processes.signals import Signal
from femopnorm.mapping.transient.impulse import Impulse
from femopnorm.response_map import Limits, ResponseMap, Rhythm


def trapezoid(instants: int, step: float) -> Array:
    """The weights of the convolution. The half weight at its far end is in the direct term."""
    weights = np.full(instants, step)
    weights[0] /= 2
    return weights


class ConvolutionMap(ResponseMap):
    """y_k = Σ_loads Σ_l h_{k-l} w_l p_l, from rest; plus the `steady` response to any static loads."""

    def __init__(
        self,
        impulses: Sequence[Impulse],
        signals: Sequence[Signal],
        step: float,
        limits: Limits,
        steady: ResponseMap | None = None,
    ) -> None:
        self.loads, self.steady = list(zip(impulses, signals, strict=True)), steady
        instants, self._length = impulses[0].instants, impulses[0].length
        self.weights = trapezoid(instants, step)
        mean, variance = np.zeros((2, len(limits.upper), instants))
        for impulse, signal in self.loads:
            if signal.mean is not None:
                spectrum = impulse.spectrum * fft.rfft(self.weights * signal.mean, self._length)
                mean += fft.irfft(spectrum)[:, :instants]
            decays = [rate * step for rate in signal.rates]
            for process, envelope in signal.parts:
                variance += impulse.variance(self.weights * envelope, process.lags, decays)
        if steady:
            mean += steady.mean[:, None]
            variance += steady.std[:, None] ** 2
        super().__init__(
            mean.ravel(), np.sqrt(np.maximum(variance, 0, out=variance), out=variance).ravel(), limits
        )

    @cached_property
    def _ends(self) -> Array:
        """Where each load's share of z ends."""
        return np.cumsum([signal.dimension for _, signal in self.loads])

    @property
    def dimension(self) -> int:
        return int(self._ends[-1]) + (self.steady.dimension if self.steady else 0)

    def split(self, z: Array) -> list[Array]:
        """Each load's columns of z, and last those of the static loads."""
        return np.split(z, self._ends, axis=1)

    def apply(self, z: Array) -> Array:
        *own, static = self.split(z)
        spectra = [
            impulse.spectrum * fft.rfft(self.weights * signal.scatter(part), self._length)[:, None, :]
            for (impulse, signal), part in zip(self.loads, own, strict=True)
        ]
        paths = fft.irfft(sum(spectra[1:], spectra[0]), overwrite_x=True)[:, :, : self.instants]
        if self.steady:
            paths += self.steady.apply(static)[:, :, None]
        return np.asarray(paths.reshape(len(z), -1))

    def adjoint(self, y: Array) -> Array:
        paths = y.reshape(len(y), self.channels, self.instants)
        spectra = fft.rfft(paths, self._length)
        echoes = [fft.irfft((spectra * impulse.spectrum.conj()).sum(axis=1)) for impulse, _ in self.loads]
        static = [self.steady.adjoint(paths.sum(axis=2))] if self.steady else []
        return self._gathered([echo[:, : self.instants] for echo in echoes], static)

    def rows(self, indices: Array) -> Array:
        echoes = np.zeros((len(self.loads), len(indices), self.instants))
        channels, instants = np.divmod(indices, self.instants)
        for echo, (impulse, _) in zip(echoes, self.loads, strict=True):
            for row, channel, instant in zip(echo, channels.tolist(), instants.tolist(), strict=True):
                row[: instant + 1] = impulse.history[channel, instant::-1]
        return self._gathered(list(echoes), [self.steady.rows(channels)] if self.steady else [])

    def _gathered(self, echoes: list[Array], static: list[Array]) -> Array:
        pairs = zip(self.loads, echoes, strict=True)
        parts = [signal.adjoint(self.weights * echo) for (_, signal), echo in pairs] + static
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def rhythm(self, rows: Array) -> Rhythm:
        """From the stationary spectra, with each load as strong as it has been up to these rows."""
        channels, instants = np.divmod(rows, self.instants)
        covariance, sums = np.zeros((len(rows), len(rows))), np.full((5, len(rows)), 1e-300)
        until = int(instants.max()) + 1
        for impulse, signal in self.loads:
            for process, envelope in signal.parts:
                strength = 2 / self._length * float(self.weights[-1] * np.abs(envelope[:until]).max()) ** 2
                sums += strength * (impulse.filters(channels) @ process.power)
                if len(rows) > 1:
                    spectra = impulse.spectrum[channels]
                    covariance += strength * ((spectra * process.power).view(float) @ spectra.view(float).T)
        variance, increments, zeroth, first, second = sums
        covariance.flat[:: len(rows) + 1] = variance
        if self.steady:
            covariance += self.steady.rhythm(channels).covariance
        bandwidth = np.sqrt(np.abs(1 - (first / zeroth) * (first / second)))
        return Rhythm(covariance, np.sqrt(increments / variance), bandwidth)
