"""The total queue of a many-server centre in the heavy-traffic limit."""

import math
from dataclasses import dataclass
from functools import cached_property

from scipy.special import erfcx, expit

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2
_ROOT_2 = math.sqrt(2)
_ROOT_2_OVER_PI = math.sqrt(2 / math.pi)
FAR_TAIL = 1e3
"""Beyond this z, h(z) − z would be lost in rounding, so its series is used."""


def _log_hazard(z: float) -> float:
    """The logarithm of the normal hazard rate h(z) = φ(z) / (1 − Φ(z))."""
    if z > 0:
        return math.log(_ROOT_2_OVER_PI / float(erfcx(z / _ROOT_2)))
    log_density = -z * z / 2 - _LOG_ROOT_2PI
    return log_density - math.log(math.erfc(z / _ROOT_2) / 2)


def delay_probability(beta: float, service_rate: float, patience_rate: float = 0.0) -> float:
    """Limiting chance of waiting with beta·√λ spare capacity: eq. 9, or eq. 26 with abandonment."""
    if patience_rate > 0:
        log_drain = math.log(patience_rate) / 2 + _log_hazard(beta / math.sqrt(patience_rate))
    elif beta > 0:
        log_drain = math.log(beta)
    else:
        return 1.0
    log_fill = math.log(service_rate) / 2 + _log_hazard(-beta / math.sqrt(service_rate))
    return float(expit(log_fill - log_drain))


@dataclass(frozen=True)
class TotalQueue:
    """With chance `delay` there is a queue, and x = Q/√λ then has density ∝ exp(−βx − θx²/2)."""

    arrival_rate: float
    beta: float
    patience_rate: float
    delay: float

    @classmethod
    def limiting(
        cls, arrival_rate: float, beta: float, patience_rate: float, service_rate: float
    ) -> "TotalQueue":
        return cls(arrival_rate, beta, patience_rate, delay_probability(beta, service_rate, patience_rate))

    def beyond(self, length: float) -> tuple[float, float]:
        """P(Q > length), which is eq. 14, and E[Q; Q > length]."""
        scale = math.sqrt(self.arrival_rate)
        root = math.sqrt(self.patience_rate)
        x = length / scale
        if root == 0:
            tail = self.delay * math.exp(-self.beta * x)
            return tail, tail * (length + scale / self.beta)
        start = self.beta / root
        end = start + root * x
        log_hazard = _log_hazard(end)
        if start < 0:
            tail = self.delay * math.erfc(end / _ROOT_2) / math.erfc(start / _ROOT_2)
        else:
            log_densities = -root * x * (start + end) / 2
            tail = self.delay * math.exp(log_densities + self._log_hazard_at_0 - log_hazard)
        excess = 1 / end - 2 / end**3 if end > FAR_TAIL else math.exp(log_hazard) - end
        return tail, tail * (length + scale * excess / root)

    def tail(self, length: float) -> float:
        return self.beyond(length)[0]

    @cached_property
    def mean_queue(self) -> float:
        return self.beyond(0.0)[1]

    @cached_property
    def _log_hazard_at_0(self) -> float:
        return _log_hazard(self.beta / math.sqrt(self.patience_rate))
