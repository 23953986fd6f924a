"""How finely an estimate resolves beta."""

import math

from scipy.special import erfcx, ndtr

from femopnorm.bounds.result import Probability
from femopnorm.reliability import Estimate
from femopnorm.reliability.estimate import Z_95


def beta_error(found: Estimate | Probability) -> float:
    """Half the 95 % interval of beta: 1.96 cov Φ(-β) / φ(β)."""
    if not found.samples or not math.isfinite(found.beta):
        return 0.0
    return Z_95 * found.cov * math.sqrt(math.pi / 2) * float(erfcx(found.beta / math.sqrt(2)))


def censored(found: Estimate | Probability) -> bool:
    """Whether no sample failed, or none survived, so that the true beta may lie anywhere beyond."""
    return found.stopped in ("no failures", "no survivals") or bool(
        found.beta < 0 < found.samples * ndtr(found.beta) < 1
    )
