"""The resilient algorithm's penalties after its quick start, and the safeguard that fixes them.

The victim of an edge sets both ends' penalties from the base penalty c of `Penalties`:

    c_victim = c b / sqrt(k),   c_interferer = c b sqrt(k).

- The ratio k. Where one target alone binds, a victim's cost is linear in what it receives: it sets prices, and the
  interferer sets values. With k = 1 those two circle the optimum for thousands of solves, and with k > 1 for ever. A
  small k lets the interferer follow the price and the victim the value, which damps the circle. Where both bind, k = 1.
- The balance b moves c b towards |change of price| / |change of value|, so that neither drifts while the other stands.
- The safeguard. Each window in which an edge's residual does not fall costs it a share of its freedom f. All moves are
  scaled by f, and k^f stands for k. At f = 0 the penalties are equal and fixed and the relaxation is 1/2: plain ADMM.
"""

import math

import numpy as np

from solvers.admm.edges import STALLS_TO_FIX, WINDOW_SOLVES, Safeguard
from solvers.admm.penalty import INTERFERER_FACTOR, RELAXATION, Penalties
from solvers.base import Floats
from solvers.compiled import compiled
from solvers.problem import Receiver

__all__ = ["QUICK_SOLVES", "STALLS_TO_FIX", "WINDOW_SOLVES", "Steering"]

QUICK_SOLVES = 40
BASE, VICTIMS, INTERFERERS, RELAXATIONS = range(4)  # in Steering.table: c, the two ends' factors on it, and a

RATIO_SOLVES, _RATIO_PACE = 5, 0.4
_LINEAR_RATIO = 0.15
_BOTH_BIND = 0.05  # the lesser price over the greater, at which k is halfway to 1
_BALANCE_SOLVES, _BALANCE_PACE, _LARGEST_MOVE, _LARGEST_BALANCE = 20, 0.3, 2.0, 100.0
FREE_RELAXATION = 0.7


class Steering(Safeguard):
    """Tables are (upper, lower) x peer, for the edges on which this Tx is the victim."""

    def __init__(
        self,
        penalties: Penalties,
        peers: int,
        receiver: Receiver,
        relaxation: float | None = None,
        table: Floats | None = None,
    ) -> None:
        """`table` is its part of a larger one, filled with ones."""
        super().__init__(peers)
        self.table: Floats = np.ones((4, 2, peers)) if table is None else table
        self._base, self._victim_factor, self._interferer_factor, self.relaxation = self.table
        self._base[:], self._interferer_factor[:] = penalties.first, INTERFERER_FACTOR
        self.relaxation[:] = relaxation or RELAXATION
        self._free_relaxation = relaxation or FREE_RELAXATION
        self._penalties, self._receiver = penalties, receiver
        self._log_ratio = np.log(INTERFERER_FACTOR)
        self._log_balance = np.zeros((2, peers))
        self._last_target: Floats | None = None

    @property
    def victim_penalty(self) -> Floats:
        return np.asarray(self._base * self._victim_factor)

    @property
    def interferer_penalty(self) -> Floats:
        return np.asarray(self._base * self._interferer_factor)

    cause_penalty = interferer_penalty  # its name in an earlier release

    @staticmethod
    def reviews_at(solves: int) -> bool:
        return solves >= QUICK_SOLVES and solves % RATIO_SOLVES == 0

    def adapt(self, target: Floats, solves: int) -> None:
        """`target` stacks values on prices."""
        self._penalties.adapt(self._base, target, solves, self.freedom)

    def review(self, target: Floats, residuals: Floats, solves: int) -> None:
        self.watch(residuals, solves, RATIO_SOLVES)
        if solves % _BALANCE_SOLVES == 0:
            self._balance(target)
        rx = self._receiver
        wanted = _wanted_log_ratio(target, rx.sinr, rx.antenna_noise, rx.circuit_noise, rx.harvest_input)
        _set_factors(self.table, self._log_ratio, self._log_balance, self.freedom, wanted)
        self.relaxation[:] = self.safe_relaxation(self._free_relaxation)

    def _balance(self, target: Floats) -> None:
        if self._last_target is not None:
            value_change, price_change = np.log(np.abs(target - self._last_target) + 1e-150)
            error = price_change - value_change - np.log(self._base) - self._log_balance
            move = _within(_BALANCE_PACE * error, _LARGEST_MOVE)
            self._log_balance = _within(self._log_balance + self.freedom * move, _LARGEST_BALANCE)
        self._last_target = target.copy()


def _within(logarithms: Floats, factor: float) -> Floats:
    """As np.clip, whose checks take longer than a small table does."""
    return np.minimum(np.maximum(logarithms, -math.log(factor)), math.log(factor))


@compiled("f8(f8[:, :, :], f8, f8, f8, f8)")
def _wanted_log_ratio(target: Floats, sinr: float, antenna_noise: float, circuit_noise: float, harvest: float) -> float:
    interference, intake, rate_price, harvest_price = 0.0, 0.0, 1e-300, 1e-300
    for peer in range(target.shape[2]):
        interference, intake = interference + target[0, 0, peer], intake + target[0, 1, peer]
        rate_price = max(rate_price, abs(target[1, 0, peer]))
        harvest_price = max(harvest_price, abs(target[1, 1, peer]))
    odds = sinr * harvest_price / rate_price  # both per mW of its own signal
    # A lower bound that rests on zero can have any price. But if a receiver takes in at least B > eta / zeta, its
    # split ratio is optimal only where the odds are at most gamma delta^2 (eta / zeta) / (B - eta / zeta)^2.
    spare = sinr * (interference + antenna_noise + circuit_noise) + intake - harvest
    if spare > 0:
        odds = min(odds, sinr * (circuit_noise / spare) * (harvest / spare))
    return math.log(_LINEAR_RATIO) * _BOTH_BIND / (_BOTH_BIND + (odds if odds < 1 else 1 / odds))


@compiled("void(f8[:, :, :], f8[:, :], f8[:, :], f8[:], f8)")
def _set_factors(table: Floats, log_ratio: Floats, log_balance: Floats, freedom: Floats, wanted: float) -> None:
    """Moves log k towards the wanted one. The factors are b / sqrt(k^f) and b sqrt(k^f)."""
    for bound in range(2):
        log_ratio[bound, 0] += _RATIO_PACE * (wanted - log_ratio[bound, 0])
        for peer in range(len(freedom)):
            centre = log_balance[bound, peer] + math.log(INTERFERER_FACTOR[bound, 0]) / 2
            spread = freedom[peer] * log_ratio[bound, 0] / 2
            table[VICTIMS, bound, peer] = math.exp(centre - spread)
            table[INTERFERERS, bound, peer] = math.exp(centre + spread)
