"""Harvesters that are not linear. Each is the linear problem with the input that gives the target. Powers are in mW."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from solvers.base import Floats


@dataclass(frozen=True)
class Logistic:
    """E = M (1 - exp(-a P)) / (1 + exp(-a (P - b))), after Boshkovska, Ng, Zlatanov and Schober."""

    saturation: float  # M
    steepness: float  # a, per mW
    midpoint: float  # b

    def output(self, power: Floats) -> Floats:
        rise = -np.expm1(-self.steepness * power)
        return np.asarray(self.saturation * rise * expit(self.steepness * (power - self.midpoint)))

    def input_for(self, output: float) -> float:
        """P = (ln(1 + (E / M) exp(a b)) - ln(1 - E / M)) / a."""
        share = output / self.saturation
        if not 0 < share < 1:
            return math.inf if share else 0.0
        raised = float(np.logaddexp(0, math.log(share) + self.steepness * self.midpoint))
        return (raised - math.log1p(-share)) / self.steepness

    def best_efficiency(self) -> float:
        """It can pass 1 only below the saturation."""
        around = self.midpoint + np.linspace(-10, 10, 400) / self.steepness
        powers = np.concatenate([self.saturation * np.geomspace(1e-9, 1, 2000), around[around > 0]])
        return float(np.max(self.output(powers) / powers))


@dataclass(frozen=True, eq=False)
class Measured:
    """Straight lines between points. It gives nothing below the first, and no more above the last."""

    inputs: Floats  # rising
    outputs: Floats  # never falling

    def output(self, power: Floats) -> Floats:
        return np.asarray(np.interp(power, self.inputs, self.outputs, left=0.0))

    def input_for(self, output: float) -> float:
        after = int(np.searchsorted(self.outputs, output))
        if after == len(self.outputs):
            return math.inf
        if after == 0:
            # The curve jumps there, so a solver's rounding must not fall short of it.
            return float(self.inputs[0]) * (1 + 1e-6) * (output > 0)
        return float(np.interp(output, self.outputs[after - 1 : after + 1], self.inputs[after - 1 : after + 1]))
