"""The constraints that the conic problems share, in scaled units."""

from typing import Any

import cvxpy as cp
import numpy as np

from solvers.links import Links
from solvers.problem import Complexes, Floats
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
        self._real_form = cp.bmat([[real, -imaginary], [imaginary, real]])
        self._cost = cp.Parameter((size, size))
        self.cost = cp.sum(cp.multiply(self._cost, self._packed))
        self.constraints: list[Any] = [self._real_form >> 0]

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
        """The S-lemma with G = [R, h]:  s (G^H W G - t e e^T) + m diag(I, -1) >= 0,  m >= 0.

        It is applied to the error's real and imaginary parts. That makes the LMI one row smaller than the real form
        of the complex one, whose doubled eigenvalues also cost Clarabel its last digits.
        """
        channel = _real_form(self._links.channels[link][:, None])[:, 0]
        if self._links.radii[link] == 0:
            self.constraints.append(sign * (channel @ self._real_form @ channel - bound) >= 0)
            return
        outer = np.column_stack([_real_form(self._links.error_map(link)), channel])
        corner = np.diag([0.0] * len(channel) + [1.0])
        multiplier = cp.Variable(nonneg=True)
        self.constraints.append(
            sign * (outer.T @ self._real_form @ outer - bound * corner)
            + multiplier * (np.eye(len(corner)) - 2 * corner)
            >> 0
        )


def _real_form(matrix: Complexes) -> Floats:
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])


def split_constraints(surplus: Any, intake: Any, needs: Needs) -> list[Any]:
    """rho (A - sigma^2) >= delta^2 and (1 - rho) (B + sigma^2) >= eta / zeta, for vectors of receivers."""
    noise, decode, harvest = needs
    split = cp.Variable(len(noise))
    return [_product_at_least(split, surplus - noise, decode), _product_at_least(1 - split, intake + noise, harvest)]


def _product_at_least(left: Any, right: Any, floor: Floats) -> Any:
    return cp.SOC(left + right, cp.vstack([left - right, 2 * np.sqrt(floor)]), axis=0)
