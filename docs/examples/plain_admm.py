"""A variant of ADMM: relaxed Douglas-Rachford on the edges, with one fixed penalty. It runs in every model."""

import numpy as np

import emulator


class PlainAdmm:
    """An edge is a link from one Tx to another's receiver. Tables are (upper, lower) x edge."""

    def __init__(self, view, solver, penalty=3.0):
        self.peers, self.power = view.peers, 0.0
        self.solver, self.penalty, self.victims = solver, penalty, len(view.victims)
        receivers, peers = np.array(view.edges, dtype=int).reshape(-1, 2).T
        in_order = np.argsort(receivers, kind="stable")  # so that both ends list their edges alike
        self.shared = {peer: in_order[peers[in_order] == peer] for peer in self.peers}
        # The solver has a value for each victim, and the sum over the edges into each own receiver.
        self.sums = np.equal.outer(receivers, [*view.victims, *view.served]).astype(float)
        self.centre, self.reflection = np.zeros((2, 2, len(receivers)))
        self.change = dict.fromkeys(self.peers, np.inf)

    def take(self, peer, message):
        step = message - self.centre[:, self.shared[peer]]
        self.centre[:, self.shared[peer]] += 0.7 * step
        self.change[peer] = np.abs(step).sum()

    def step(self, cost=None):
        counts, centres = np.maximum(self.sums.sum(axis=0), 1), self.centre @ self.sums
        weights = np.tile(self.penalty / counts, (2, 1))
        values, self.power = self.solver.solve(self.flat(weights), self.flat(centres), cost)
        solved = np.hstack([part.reshape(2, -1) for part in np.split(values, [2 * self.victims])])
        self.reflection = self.centre + 2 * ((solved - centres) / counts) @ self.sums.T

    def flat(self, table):
        return np.r_[table[:, : self.victims].ravel(), table[:, self.victims :].ravel()]

    def message(self, peer):
        return self.reflection[:, self.shared[peer]]

    def residuals(self, resolution=0.0):
        return np.array(list(self.change.values()))

    def price_level(self):
        return 0.0  # never gives up as infeasible


if __name__ == "__main__":
    keys = {"transmitters": 2, "receivers_per_tx": 2, "antennas": 6, "sinr_target": "0 dB", "max_power": "5 mW"}
    setup = emulator.build({"system": keys, "network.loss": "20%"})
    for algorithm in (PlainAdmm, None):
        result = emulator.run(setup, algorithm=algorithm)
        print(result.status, result.relaxed.iterations_to_1pct, "solves to 1%")
