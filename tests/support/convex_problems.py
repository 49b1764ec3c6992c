"""Random convex problems in parts, of several kinds and of any scale."""

import cvxpy as cp
import numpy as np

from emulator import Part
from emulator.problems.convex.examples import dispatch, lasso


def _consensus(agents, size, local):
    """`local` gives an agent's cost and constraints for its copy of x."""
    copies = [cp.Variable(size, name="x") for _ in range(agents)]
    return [Part(cp.Problem(cp.Minimize(cost), limits), {"x": x}) for x in copies for cost, limits in [local(x)]]


def sparse_regression(random, agents, size):
    return lasso(random, agents, size, max(size // 2, 2), 10 ** random.uniform(-1.5, 0.5))


def ill_conditioned_squares(random, agents, size):
    """The columns lie up to a hundredfold apart, and the data has any unit."""
    columns, unit, truth = 10 ** random.uniform(-1, 1, size), 10 ** random.uniform(-2, 3), random.normal(size=size)

    def local(x):
        data = random.normal(size=(size, size)) * columns
        return cp.sum_squares(unit * (data @ x - data @ truth - random.normal(size=size))), []

    return _consensus(agents, size, local)


def least_deviations(random, agents, size):
    unit = 10 ** random.uniform(-1, 3)
    truth = unit * random.normal(size=size)

    def local(x):
        data = random.normal(size=(size + 2, size))
        return cp.norm1(data @ x - data @ truth - unit * random.laplace(size=size + 2)), []

    return _consensus(agents, size, local)


def classifier(random, agents, size):
    truth, loss = random.normal(size=size), [cp.logistic, lambda miss: cp.pos(1 + miss)][random.integers(2)]

    def local(x):
        data = random.normal(size=(15, size))
        labels = np.sign(data @ truth + random.normal(size=15))
        return cp.sum(loss(-cp.multiply(labels, data @ x))) + 0.1 * cp.sum_squares(x), []

    return _consensus(agents, size, local)


def linear_program(random, agents, size):
    def local(x):
        return random.normal(size=size) @ x, [random.normal(size=(size, size)) @ x <= 1, cp.abs(x) <= 5]

    return _consensus(agents, size, local)


def facility_location(random, agents, size):
    def local(x):
        return cp.norm(x - 10 * random.normal(size=size)), [cp.norm(x - random.normal(size=size) / size) <= 2]

    return _consensus(agents, size, local)


def covariance(random, agents, size):
    order, parts = min(size, 4), []
    for _ in range(agents):
        estimate, noisy = (
            cp.Variable((order, order), hermitian=True, name="R"),
            random.normal(size=(order, order, 2)) @ [1, 1j],
        )
        cost = cp.sum_squares(estimate - noisy - noisy.conj().T)
        parts.append(Part(cp.Problem(cp.Minimize(cost), [estimate >> 0]), {"R": estimate}))
    return parts


def ramped_dispatch(random, agents, size):
    return dispatch(random, agents, size, random.uniform(0.6, 1.2))


def market(random, agents, size):
    """Producers with linear costs, and consumers with logarithmic utility."""
    parts = []
    for index in range(agents):
        amount = cp.Variable(size, name="amount", nonneg=True)
        if index % 2:
            problem = cp.Problem(cp.Maximize(random.uniform(5, 50, size) @ cp.log(1 + amount)))
        else:
            problem = cp.Problem(
                cp.Minimize(random.uniform(1, 5, size) @ amount), [amount <= random.uniform(2, 20, size)]
            )
        parts.append(Part(problem, balances={"goods": -amount if index % 2 else amount}))
    return parts


KINDS = (
    sparse_regression,
    ill_conditioned_squares,
    least_deviations,
    classifier,
    linear_program,
    facility_location,
    covariance,
    ramped_dispatch,
    market,
)


def rate_control(random, agents, size):
    """Sources with logarithmic utility, whose routes share links. The first part knows the capacities."""
    parts, capacities = [], random.uniform(1, 10, size)
    for index in range(agents):
        rate, route = cp.Variable(name="rate"), random.random(size) < 0.4
        route[index % size] = True
        load = route * rate - capacities * (index == 0)
        parts.append(Part(cp.Problem(cp.Maximize(random.uniform(1, 3) * cp.log(rate))), limits={"links": load}))
    return parts


def charging(random, agents, size):
    """Each vehicle needs its energy, and all together may draw only so much in each hour."""
    parts, tariff = [], random.uniform(0.1, 0.3, size)
    for _ in range(agents):
        power = cp.Variable(size, name="power")
        rules = [power >= 0, power <= 7, cp.sum(power) == size * random.uniform(1, 2.5)]
        parts.append(Part(cp.Problem(cp.Minimize(tariff @ power), rules), limits={"feeder": power - 3}))
    return parts


def formation(random, agents, size):
    """Each vehicle plans its path, and its own copy of that of the one ahead."""
    parts = []
    for index in range(agents):
        path, ahead = cp.Variable(size + 2, name="path"), cp.Variable(size, name="ahead")
        pushes, first = cp.diff(path, 2), -10 * index + random.normal()
        rules = [path[:2] == [first, first + 1 + 0.2 * random.normal()], cp.abs(pushes) <= 0.3]
        cost = cp.sum_squares(cp.diff(path) - 1) + cp.sum_squares(pushes)
        shared = {f"path {index}": path[2:]} if index < agents - 1 else {}
        if index:
            cost, shared[f"path {index - 1}"] = cost + 0.2 * cp.sum_squares(ahead - path[2:] - 10), ahead
        parts.append(Part(cp.Problem(cp.Minimize(cost), rules), shared))
    return parts


MORE_KINDS = (*KINDS, rate_control, charging, formation)


def draw(seed, most_agents=10, sizes=(2, 5, 10, 20), kinds=KINDS):
    """The name of a kind, its parts, and the keys of a network."""
    random, kind = np.random.default_rng(seed), kinds[seed % len(kinds)]
    parts = kind(random, int(random.integers(2, most_agents + 1)), int(random.choice(sizes)))
    latency = random.choice([1, 10, 50])
    keys = {
        "seed": seed,
        "network.topology": str(random.choice(["ring", "line", "grid", "complete", "star"])),
        "network.loss": float(random.choice([0, 0.2, 0.4])),
        "network.latency": f"{latency} ms",
        "network.jitter": f"{latency / 2} ms",
        "agents.schedule": str(random.choice(["async", "async", "lockstep"])),
    }
    return kind.__name__, parts, keys


def joined_by_cvxpy(parts):
    """One problem of all the parts, which must not have a variable in common. It shares no code with the emulator."""
    costs = [
        each.problem.objective.expr * (1 if isinstance(each.problem.objective, cp.Minimize) else -1) for each in parts
    ]
    limits = [limit for part in parts for limit in part.problem.constraints]
    for name in sorted({name for part in parts for name in part.shared}):
        first, *others = (part.shared[name] for part in parts if name in part.shared)
        limits += [other == first for other in others]
    for name in sorted({name for part in parts for name in part.balances}):
        limits.append(sum(part.balances[name] for part in parts if name in part.balances) == 0)
    for name in sorted({name for part in parts for name in part.limits}):
        limits.append(sum(part.limits[name] for part in parts if name in part.limits) <= 0)
    return cp.Problem(cp.Minimize(sum(costs)), limits)
