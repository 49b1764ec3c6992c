"""The problems as a user would write them in CVXPY: full size, complex, unscaled. Baselines and cross-checks."""

import cvxpy as cp
import numpy as np


def compact_lmi(matrix, channel, radius, bound, sign):
    """s (G^H W G - t e e^T) + m diag(I, -1) >= 0 with G = [radius I, h]."""
    size = len(channel)
    outer = np.hstack([radius * np.eye(size), channel[:, None]])
    corner = np.diag([0.0] * size + [1.0])
    lmi = sign * (outer.conj().T @ matrix @ outer - bound * corner)
    lmi += cp.Variable(nonneg=True) * (np.eye(size + 1) - 2 * corner)
    return (lmi + lmi.H) / 2 >> 0


def split_lmis(receiver, signal, interference, intake):
    split, decode, harvest = cp.Variable(), np.sqrt(receiver.circuit_noise), np.sqrt(receiver.harvest)
    surplus = signal / receiver.sinr - interference - receiver.antenna_noise
    return [
        cp.bmat([[split, decode], [decode, surplus]]) >> 0,
        cp.bmat([[receiver.efficiency * (1 - split), harvest], [harvest, intake + receiver.antenna_noise]]) >> 0,
    ]


def central_problem(problem):
    """For spherical errors."""
    pairs, antennas = problem.pairs, problem.antennas
    matrices = [cp.Variable((antennas, antennas), hermitian=True) for _ in range(pairs)]
    upper, lower = cp.Variable((pairs, pairs), nonneg=True), cp.Variable((pairs, pairs), nonneg=True)
    constraints = [matrix >> 0 for matrix in matrices]
    for rx, receiver in enumerate(problem.receivers):
        for tx, matrix in enumerate(matrices):
            link = matrix, problem.channels[rx, tx], problem.radii[rx, tx]
            constraints.append(compact_lmi(*link, lower[rx, tx], +1))
            constraints.append(upper[rx, tx] == 0 if rx == tx else compact_lmi(*link, upper[rx, tx], -1))
        constraints += split_lmis(receiver, lower[rx, rx], cp.sum(upper[rx]), cp.sum(lower[rx]))
    return cp.Problem(cp.Minimize(sum(cp.real(cp.trace(matrix)) for matrix in matrices)), constraints)


class LocalProblem:
    """Compiled once, with the values in the order of `solvers.interfaces.LocalSolver`."""

    def __init__(self, view, **options):
        victims, antennas = len(view.victims), view.channels.shape[1]
        matrix = cp.Variable((antennas, antennas), hermitian=True)
        self.values = values = cp.Variable(2 * victims + 2, nonneg=True)
        signal = cp.Variable()
        constraints = [matrix >> 0, compact_lmi(matrix, view.channels[0], view.radii[0], signal, +1)]
        for victim in range(victims):
            link = matrix, view.channels[1 + victim], view.radii[1 + victim]
            constraints += [compact_lmi(*link, values[victim], -1), compact_lmi(*link, values[victims + victim], +1)]
        constraints += split_lmis(view.receiver, signal, values[-2], signal + values[-1])
        self._weights, self._pull = cp.Parameter(values.size, nonneg=True), cp.Parameter(values.size)
        self._power = cp.real(cp.trace(matrix))
        penalty = self._weights @ cp.square(values) / 2 - self._pull @ values
        self.problem = cp.Problem(cp.Minimize(self._power + penalty), constraints)
        self._options = options

    def solve(self, weights, centres):
        self._weights.value, self._pull.value = weights, weights * centres
        self.problem.solve(**self._options)
        return self.values.value, float(self._power.value)
