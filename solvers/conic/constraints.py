"""The constraints that the conic problems share, in scaled units."""

from typing import Any

import cvxpy as cp
import numpy as np

from solvers.base import Complexes, Floats
from solvers.links import Links
from solvers.scaling import Needs


class Beam:
    """One Tx's matrix W, with bounds on what each of its links delivers.

    W = X + iY is held as the real matrix [[X, -Y], [Y, X]], which CVXPY compiles several times faster.
    """

    def __init__(self, links: Links) -> None:
        self._links = links
        size = links.dimension
        self._packed = cp.Variable((size, size))  # X is its symmetric part and Y the rest
        real, imaginary = (self._packed + self._packed.T) / 2, (self._packed - self._packed.T) / 2
        self.real_form = cp.bmat([[real, -imaginary], [imaginary, real]])
        self._cost = cp.Parameter((size, size))
        self.cost = cp.sum(cp.multiply(self._cost, self._packed))
        self.constraints: list[Any] = [self.real_form >> 0]

    def set_cost(self, cost: Complexes | None, factor: float) -> None:
        self._cost.value = factor * (np.eye(self._links.dimension) if cost is None else cost.real + cost.imag)

    def value(self) -> Complexes:
        packed = self._packed.value
        return np.asarray((packed + packed.T) / 2 + 1j * (packed - packed.T) / 2)

    def bound_above(self, link: int, bound: Any) -> None:
        self._bound(link, bound, -1)

    def bound_below(self, link: int, bound: Any) -> None:
        if self._links.has_floor[link]:
            self._bound(link, bound, +1)
        else:
            self.constraints.append(bound == 0)

    def _bound(self, link: int, bound: Any, sign: int) -> None:
        self.constraints.append(robust_bound(self._links, link, self.real_form, bound, sign))


def robust_bound(links: Links, link: int, form: Any, bound: Any, sign: int) -> Any:
    """The S-lemma with G = [R, h]:  s (G^H W G - t e e^T) + m diag(I, -1) >= 0,  m >= 0.

    It is applied to the error's real and imaginary parts. That makes the LMI one row smaller than the real form
    of the complex one, whose doubled eigenvalues also cost Clarabel its last digits.
    """
    channel = _real_form(links.channels[link][:, None])[:, 0]
    if links.radii[link] == 0:
        return sign * (channel @ form @ channel - bound) >= 0
    outer = np.column_stack([_real_form(links.error_map(link)), channel])
    corner = np.diag([0.0] * len(channel) + [1.0])
    multiplier = cp.Variable(nonneg=True)
    return sign * (outer.T @ form @ outer - bound * corner) + multiplier * (np.eye(len(corner)) - 2 * corner) >> 0


def _real_form(matrix: Complexes) -> Floats:
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])


def split_constraints(surplus: Any, intake: Any, needs: Needs) -> list[Any]:
    """rho (A - sigma^2) >= delta^2 and (1 - rho) (B + sigma^2) >= eta / zeta, for vectors of receivers."""
    noise, decode, harvest = needs
    split = cp.Variable(len(noise))
    return [product_at_least(split, surplus - noise, decode), product_at_least(1 - split, intake + noise, harvest)]


def product_at_least(left: Any, right: Any, floor: Floats) -> Any:
    return cp.SOC(left + right, cp.vstack([left - right, 2 * np.sqrt(floor)]), axis=0)
