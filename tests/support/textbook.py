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
        values = cp.Variable(2 * victims + 2, nonneg=True)
        signal = cp.Variable()
        constraints = [matrix >> 0, compact_lmi(matrix, view.channels[0], view.radii[0], signal, +1)]
        for victim in range(victims):
            link = matrix, view.channels[1 + victim], view.radii[1 + victim]
            constraints += [compact_lmi(*link, values[victim], -1), compact_lmi(*link, values[victims + victim], +1)]
        constraints += split_lmis(view.receiver, signal, values[-2], signal + values[-1])
        self._pose(values, cp.real(cp.trace(matrix)), constraints, options)

    def _pose(self, values, power, constraints, options):
        self.values, self._power = values, power
        self._weights, self._pull = cp.Parameter(values.size, nonneg=True), cp.Parameter(values.size)
        penalty = self._weights @ cp.square(values) / 2 - self._pull @ values
        self.problem = cp.Problem(cp.Minimize(self._power + penalty), constraints)
        self._options = options

    def solve(self, weights, centres):
        self._weights.value, self._pull.value = weights, weights * centres
        self.problem.solve(**self._options)
        return self.values.value, float(self._power.value)


def _cell_matrices(count, antennas, hardware, directions=None):
    """With `directions`, only their powers are free."""
    if directions is None:
        matrices = [cp.Variable((antennas, antennas), hermitian=True) for _ in range(count)]
        constraints = [matrix >> 0 for matrix in matrices]
    else:
        matrices, constraints = [cp.Variable(nonneg=True) * np.outer(each, each.conj()) for each in directions], []
    powers = cp.real(cp.diag(sum(matrices)))
    for used, cap in ((cp.sum(powers), hardware.max_power), (powers, hardware.max_antenna_power)):
        constraints += [used <= cap] if cap < np.inf else []
    return matrices, cp.sum(powers), constraints


def _cell_needs(receiver, hardware, matrices, own, link, interference, fed):
    """Of the Tx's receiver `own`, which gets that interference and that further power from the other Tx."""
    surplus, intake, split = cp.Variable(), cp.Variable(), cp.Variable()
    constraints = []
    if receiver.sinr:
        constraints.append(compact_lmi(matrices[own] * (1 + 1 / receiver.sinr) - sum(matrices), *link, surplus, +1))
        decode = np.sqrt(receiver.circuit_noise)
        constraints.append(cp.bmat([[split, decode], [decode, surplus - interference - receiver.antenna_noise]]) >> 0)
    if receiver.harvest:
        constraints.append(compact_lmi(sum(matrices), *link, intake, +1))
        harvest = np.sqrt(receiver.harvest_input)
        constraints.append(cp.bmat([[1 - split, harvest], [harvest, intake + fed + receiver.antenna_noise]]) >> 0)
    low, high = hardware.split_range if receiver.sinr and receiver.harvest else (0, 1)
    return [*constraints, split >= low, split <= high]


def cell_problem(problem, directions=None):
    """Any model with spherical errors. `directions` has a unit row for each receiver."""
    views = [problem.cell_view(tx) for tx in range(problem.pairs)]
    fixed = [None if directions is None else directions[list(view.served)] for view in views]
    cells = [_cell_matrices(len(view.served), problem.antennas, view.hardware, fixed[view.index]) for view in views]
    constraints = [each for cell in cells for each in cell[2]]
    for view in views:
        for own, (rx, receiver) in enumerate(zip(view.served, view.receivers, strict=True)):
            bounds = [(cp.Variable(), cp.Variable()) for _ in view.sources[rx]]
            for tx, (upper, lower) in zip(view.sources[rx], bounds, strict=True):
                link = sum(cells[tx][0]), problem.channels[rx, tx], problem.radii[rx, tx]
                constraints += [compact_lmi(*link, upper, -1), compact_lmi(*link, lower, +1)]
            sums = (sum(each[side] for each in bounds) for side in (0, 1))
            link = view.channels[own], view.radii[own]
            constraints += _cell_needs(receiver, view.hardware, cells[view.index][0], own, link, *sums)
    return cp.Problem(cp.Minimize(sum(cell[1] for cell in cells)), constraints)


class CellLocalProblem(LocalProblem):
    def __init__(self, view, **options):
        served, victims = len(view.served), len(view.victims)
        matrices, power, constraints = _cell_matrices(served, view.channels.shape[1], view.hardware)
        values = cp.Variable(2 * victims + 2 * served, nonneg=True)
        for victim in range(victims):
            link = sum(matrices), view.channels[served + victim], view.radii[served + victim]
            constraints += [compact_lmi(*link, values[victim], -1), compact_lmi(*link, values[victims + victim], +1)]
        for own, receiver in enumerate(view.receivers):
            sums = values[2 * victims + own], values[2 * victims + served + own]
            link = view.channels[own], view.radii[own]
            constraints += _cell_needs(receiver, view.hardware, matrices, own, link, *sums)
        self._pose(values, power, constraints, options)
