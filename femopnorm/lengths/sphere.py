"""How a Gaussian vector y leaves the unit sphere: where most likely, and with what probability.

Along its principal axes y_j = m_j + √λ_j u_j. Tilting its density by exp(θ ‖y‖² / 2) leaves it
Gaussian, with the means m_j / d_j and the variances λ_j / d_j, where d_j = 1 - θ λ_j. At the
saddlepoint θ, the tilted ‖y‖² is 1 on average. That density surrounds every design point, be there
one, two or a whole ring of them.

Arrays run over the components first, and over many such vectors last.
"""

from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from femopnorm.arrays import Array

_ROUND_OFF = 1e-14  # of the greatest variance; no other is known to be smaller
_LEAST_VARIANCE = 1e-60
_TIE_BREAK = 1e-9  # of the variances; it picks one design point where a mean of zero leaves several
_NEWTON_STEPS, _CONVERGED = 60, 1e-9
_NEAR_MEDIAN = 1e-3  # standard deviations, within which the saddlepoint formula is 0 / 0
_CANDIDATES = 16  # for one draw; their mean weight is then right to about a fifth


class Sphere:
    """Vectors with a `mean` of shape (k, n) and a `covariance` of shape (k, k, n)."""

    def __init__(self, mean: Array, covariance: Array) -> None:
        variances, axes = np.linalg.eigh(covariance.T)
        self.axes = axes.transpose(1, 2, 0)  # (components, axes, n)
        greatest = np.maximum(variances[:, -1], _LEAST_VARIANCE)
        self._ratios = np.maximum(np.ascontiguousarray(variances.T) / greatest, _ROUND_OFF)
        self.variances = self._ratios * greatest
        self.mean = np.einsum("ijn,in->jn", self.axes, mean)

    def design_point(self) -> Array:
        """The likeliest point on the sphere."""
        spread = _TIE_BREAK * self.variances
        divisors = self._divisors(self._root(spread))
        sizes = np.sqrt((self.mean / divisors) ** 2 + spread / divisors)
        point = np.einsum("ijn,jn->in", self.axes, np.copysign(sizes, self.mean))
        return np.asarray(point / np.linalg.norm(point, axis=0))

    def beta(self) -> Array:
        """-Φ⁻¹ P(‖y‖ > 1) by Barndorff-Nielsen's r*. The probability is right to about 15 %."""
        shifts = self.mean**2 / self.variances
        least_tilt = _NEAR_MEDIAN / np.sqrt((self._ratios**2 * (0.5 + shifts)).sum(axis=0))
        root = self._saddlepoint
        root = np.where(np.abs(1 - root) < least_tilt, 1 - np.maximum(least_tilt, _ROUND_OFF), root)
        divisors = self._divisors(root)
        growth = self._ratios * (1 - root) / divisors
        w = np.sqrt((growth + np.log(divisors) + growth**2 * shifts).sum(axis=0))
        v = np.sqrt((growth**2 * (0.5 + shifts / divisors)).sum(axis=0))
        return np.asarray(np.sign(1 - root) * (w + np.log(v / w) / w))

    def draw(self, generator: np.random.Generator) -> tuple[Array, Array]:
        """One u outside the sphere for each vector, and the logarithm of its weight.

        The weight times any function of u has the mean E[that function, and ‖y‖ > 1]. All components
        but one come from the tilted density. That one must then lie on either of two half-lines.
        """
        divisors = self._divisors(np.minimum(self._saddlepoint, 1))
        std, each = np.sqrt(self.variances), np.arange(divisors.shape[1])
        last = (self.variances * (self.variances / 2 + self.mean**2 / divisors) / divisors**2).argmax(axis=0)
        others = np.arange(len(std))[:, None] != last

        noise = generator.standard_normal((_CANDIDATES, *std.shape))
        u = self.mean / std * (1 / divisors - 1) + noise / np.sqrt(divisors)
        log_ratios = ((noise**2 - u**2 - np.log(divisors)) / 2 * others).sum(axis=1)
        radius = np.sqrt(np.maximum(1 - ((self.mean + std * u) ** 2 * others).sum(axis=1), 0))
        signs = np.array([1.0, -1.0])[:, None, None]
        log_tails = log_ndtr((signs * self.mean[last, each] - radius) / std[last, each])
        log_weights = log_ratios + log_tails  # (sides, candidates, n)

        # Gumbel's noise makes the greatest a draw in proportion to the weights.
        scores = (log_weights + generator.gumbel(size=log_weights.shape)).reshape(-1, len(each))
        side, candidate = np.divmod(scores.argmax(axis=0), _CANDIDATES)
        drawn = u[candidate, :, each].T
        depths = log_tails[side, candidate, each] - generator.exponential(size=len(each))
        drawn[last, each] = (2 * side - 1) * ndtri_exp(depths)
        return drawn, logsumexp(log_weights, axis=(0, 1)) - np.log(_CANDIDATES)

    @cached_property
    def _saddlepoint(self) -> Array:
        return self._root(self.variances)

    def _divisors(self, root: Array) -> Array:
        """All d_j, from that of the greatest variance."""
        return np.asarray(1 - self._ratios + self._ratios * root)

    def _root(self, spread: Array) -> Array:
        """The d of the greatest variance at which f = Σ m² / d² + spread / d is 1.

        1 / √f is concave, so Newton's steps rise to the root from where one term alone is 1.
        """
        squares, ratios = self.mean**2, self._ratios
        alone = (spread + np.sqrt(spread**2 + 4 * squares)) / 2
        root = ((alone - (1 - ratios)) / ratios).max(axis=0)
        for _ in range(_NEWTON_STEPS):
            inverses = 1 / self._divisors(root)
            of_mean, of_spread = squares * inverses**2, spread * inverses
            total = (of_mean + of_spread).sum(axis=0)
            slope = (ratios * inverses * (2 * of_mean + of_spread)).sum(axis=0)
            step = np.maximum(2 * total * (np.sqrt(total) - 1) / slope, 0)
            root = root + step
            if (step <= _CONVERGED * root).all():
                break
        return np.asarray(root)
