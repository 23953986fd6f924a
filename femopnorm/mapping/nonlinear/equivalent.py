"""The structure with linear links in place of its nonlinear ones, and its response map."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.loads.processes.signals import Signal
from femopnorm.mapping.nonlinear.links import Rest, as_matrix
from femopnorm.mapping.nonlinear.map import Statics
from femopnorm.mapping.nonlinear.newmark import Newmark
from femopnorm.mapping.transient.convolution import ConvolutionMap
from femopnorm.mapping.transient.impulse import Impulse
from femopnorm.mapping.transient.modes import Modes, modes
from femopnorm.response_map import DenseMap, Limits

_NEGLIGIBLE = 1e-4  # the links change which modes matter, so the linear structure's own choice cannot serve


class EquivalentSystem:
    """If it is not `stable` as given, its negative slopes are cut until it is only just so.

    The large response that follows draws the search for the upper bound to such points.
    """

    def __init__(self, newmark: Newmark, rest: Rest, slopes: Array, offsets: Array) -> None:
        self._newmark, self._rest, self._slopes, self._offsets = newmark, rest, slopes, offsets
        try:
            self._modes, self.stable = self._solved(), True
        except InputError:
            self._modes, self.stable = self._stabilized(), False

    def response(self, signals: Sequence[Signal], statics: Statics, limits: Limits) -> ConvolutionMap:
        """`statics` holds the mean at rest, the nonlinear links included.

        Offsets start at time zero if the loads in time have a mean, as that does. Otherwise they
        come of the scatter, which builds up slowly, and a sudden start would make them ring.
        """
        step, instants, channels = self._newmark.step, len(signals[0].parts[0].envelope), len(limits.upper)
        sudden = any(signal.mean is not None for signal in signals)
        impulses = [
            Impulse.sampled(self._modes, load, step, instants, _NEGLIGIBLE)
            for load in range(len(signals) + sudden)
        ]
        steady = None
        if statics.scatter.size or statics.mean.any() or self._offsets.any():
            shift, forces = self._rest.static_forces(
                as_matrix(self._slopes, len(self._offsets)), self._offsets
            )
            mean = statics.mean if sudden else statics.mean + statics.per_force @ shift
            steady = DenseMap(
                (statics.scatter + statics.per_force @ forces)[:channels], mean[:channels], limits
            )
        response = ConvolutionMap(impulses[: len(signals)], signals, step, limits, steady)
        if sudden:
            history = impulses[-1].history
            response.mean += step * (history.cumsum(axis=1) - history / 2).ravel()
        return response

    def _solved(self) -> Modes:
        """The modes, with the offsets as one more load."""
        equations, strokes, loads = self._newmark.equations, self._newmark.strokes, self._newmark.loads
        matrices, outputs = [equations.stiffness, np.asarray(equations.damping)], dict(equations.outputs)
        for order, slopes in zip(self._newmark.orders, self._slopes.reshape(-1, len(strokes)), strict=True):
            forces = slopes[:, None] * strokes
            matrices[order] = matrices[order] + strokes.T @ forces
            outputs[order] = outputs.get(order, 0) + equations.direct[:, loads:] @ forces
        inputs = np.eye(loads + len(strokes), loads + 1)
        inputs[loads:, -1] = self._offsets
        forces, direct = equations.forces @ inputs, equations.direct @ inputs
        return modes(
            replace(
                equations,
                stiffness=matrices[0],
                damping=matrices[1],
                outputs=outputs,
                forces=forces,
                direct=direct,
            )
        )

    def _stabilized(self) -> Modes:
        resisting, softening = np.maximum(self._slopes, 0), np.minimum(self._slopes, 0)
        self._offsets = np.zeros_like(self._offsets)
        overload = np.linalg.eigvals(
            as_matrix(softening, len(self._offsets)) @ self._rest.flexibility
        ).real.max()
        for share in 0.8 / max(overload, 1) * 0.5 ** np.arange(8) ** 2:
            self._slopes = resisting + share * softening
            with suppress(InputError):
                return self._solved()
        self._slopes = np.zeros_like(softening)
        return self._solved()
