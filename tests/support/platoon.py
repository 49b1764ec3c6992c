"""Model predictive control of a platoon, in closed loop."""

import cvxpy as cp
import numpy as np

import emulator

STEP, HORIZON, SPACING = 0.2, 10, 10
NETWORK = {"network": {"topology": "line", "latency": "10 ms", "jitter": "5 ms", "loss": "20%"}}


def vehicles(count):
    """The parts, and for each the parameter of its position and speed."""
    parts, states = [], [cp.Parameter(2) for _ in range(count)]
    for index, state in enumerate(states):
        path, speed, push = (cp.Variable(HORIZON + (name != "push"), name=name) for name in ("path", "speed", "push"))
        rules = [path[0] == state[0], speed[0] == state[1], cp.abs(push) <= 3]
        rules += [cp.diff(speed) == STEP * push, cp.diff(path) == STEP * speed[:-1] + STEP**2 / 2 * push]
        cost = cp.sum_squares(speed - 20) + cp.sum_squares(push) / 2
        shared = {f"path {index}": path[1:]} if index < count - 1 else {}
        if index:
            ahead = shared[f"path {index - 1}"] = cp.Variable(HORIZON, name="ahead")
            cost += 2 * cp.sum_squares(ahead - path[1:] - SPACING)
            rules.append(ahead - path[1:] >= SPACING / 2)
        parts.append(emulator.Part(cp.Problem(cp.Minimize(cost), rules), shared))
    return parts, states


def drive(decide, seed, count=4, steps=25):
    """`decide(parts, step, last result)` gives a result. This gives all results, the cost and the least spacing."""
    random, (parts, parameters) = np.random.default_rng(seed), vehicles(count)
    states = np.column_stack([-SPACING * np.arange(count), np.full(count, 20)]) + random.uniform(-1.5, 1.5, (count, 2))
    results, cost, nearest = [None], 0.0, np.inf
    for step in range(steps):
        for parameter, state in zip(parameters, states, strict=True):
            parameter.value = state
        results.append(decide(parts, step, results[-1]))
        pushes = np.array([each["push"][0] for each in results[-1].values])
        states = states + np.column_stack([STEP * states[:, 1] + STEP**2 / 2 * pushes, STEP * pushes])
        states[:, 1] += random.normal(0, 0.1, count)
        gaps = -np.diff(states[:, 0])
        cost += np.sum((states[:, 1] - 20) ** 2) + pushes @ pushes / 2 + 2 * np.sum((gaps - SPACING) ** 2)
        nearest = min(nearest, gaps.min())
    return results[1:], cost, nearest


def centrally(parts, step, last):
    return emulator.solve(emulator.build(parts=parts))


def by_the_deadline(parts, step, last, seed=0, is_warm=True, keys=None):
    """The last plan moves on by one step."""
    for name, path in last.shared.items() if last else ():
        last.shared[name] = np.append(path[1:], 2 * path[-1] - path[-2])
    keys = NETWORK | {"seed": 1000 * seed + step, "stop.deadline": "200 ms"} | (keys or {})
    return emulator.coordinate(parts, keys, start=last if is_warm else None)
