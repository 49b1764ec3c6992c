"""A Tx's part in counting far links, over which nobody iterates.

The root sends a trial design down the tree. Each Tx adds the worst case of its own beams at its far receivers to its
children's sums, and passes that up. Before more ADMM, the root sends down those sums, and every receiver's prices.
Each child gets only its subtree's part of a design or of the sums. Going up, a sum has an entry for every receiver.
"""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from emulator.problems.beamforming.agents.admm.messages import FarNoise, FarSum, Trial
from emulator.problems.beamforming.agents.messages import Decision
from emulator.problems.beamforming.agents.offers import own_part
from emulator.protocol.convergecast import Convergecast
from emulator.protocol.local import Standing
from emulator.protocol.messages import Content
from emulator.protocol.tree import Tree
from solvers.base import Floats
from solvers.links import Links


class FarRelay:
    def __init__(self, links: Links, tree: Tree) -> None:
        self.noise: FarNoise | None = None
        self._links, self._tree = links, tree
        self._trial: Trial | None = None
        self._own: Floats | None = None  # of the trial, once its share has come
        self._sums = Convergecast[FarSum](tree)
        self._down, self._up = Standing(self._for_children), Standing(self._for_parent)

    def ask(self, design: Decision) -> None:
        """At the root."""
        self.hear(self._tree.index, Trial(design.identity, self._trial.number + 1 if self._trial else 1, design))

    def hear(self, peer: int, message: Trial | FarSum | FarNoise) -> None:
        if isinstance(message, FarSum):
            self._sums.heard[peer] = message
        elif isinstance(message, FarNoise):
            self._hear_noise(message)
        else:
            self._hear_trial(message)

    def total(self) -> Floats | None:
        """At the root: the whole group's sums for the latest trial, as (most, least) x receiver."""
        found = self._subtree()
        is_whole = found and self._trial and len(found[0]) == self._trial.design.size
        return np.maximum(found[1].reshape(2, -1) * [[1], [-1]], 0) if found and is_whole else None

    def statements(self) -> list[tuple[int, Content]]:
        tree = self._tree
        if not (self._trial or self.noise):
            return []
        below = {child: tree.below.get(child) for child in tree.children}
        upward = self._trial, tree.parent, tree.knows_its_children(), below, dict(self._sums.heard)
        return self._down.get((self._trial, self.noise, below)) + self._up.get(upward)

    def _for_children(self) -> Iterator[tuple[int, Content]]:
        tree, trial, noise = self._tree, self._trial, self.noise
        for child in sorted(tree.children & tree.below.keys()):
            below = tree.below[child]
            if trial:
                yield child, replace(trial, design=trial.design.part(below))
            if noise:
                yield child, replace(noise, noise={tx: each for tx, each in noise.noise.items() if tx in below})

    def _for_parent(self) -> Iterator[tuple[int, Content]]:
        if self._trial and not self._tree.is_root and (found := self._subtree()):
            yield self._tree.parent, FarSum(self._trial.ballot, self._trial.number, found[0], *rounded_up(found[1]))

    def _hear_noise(self, noise: FarNoise) -> None:
        known = self.noise
        if known is None or (noise.ballot, noise.revision) > (known.ballot, known.revision):
            self.noise = noise
        elif (noise.ballot, noise.revision) == (known.ballot, known.revision):
            self.noise = replace(known, noise=known.noise | noise.noise)

    def _hear_trial(self, trial: Trial) -> None:
        known, far = self._trial, self._links.view.far
        if known is None or (trial.ballot, trial.number) > (known.ballot, known.number):
            self._trial, self._own = trial, None
        elif (trial.ballot, trial.number) == (known.ballot, known.number):
            self._trial = replace(known, design=known.design.joined(trial.design))
        else:
            return
        if far and self._own is None and any(share.tx == self._tree.index for share in trial.design.shares):
            self._own = (far.delivered(own_part(self._links, trial.design)[0]) * [[1], [-1]]).ravel()

    def _subtree(self) -> tuple[frozenset[int], Floats] | None:
        """Its members and their sums."""
        trial, tree = self._trial, self._tree
        if trial is None or self._own is None:
            return None
        current = self._sums.complete(lambda each: (each.ballot, each.number) == (trial.ballot, trial.number))
        if current is None:
            return None
        members, sums = frozenset([tree.index]), self._own.copy()
        for below in (current[child] for child in sorted(tree.children)):
            # While the tree changes, a Tx may stand in two sums. One of them will be renewed.
            if members & below.members:
                return None
            members |= below.members
            sums += below.unit * np.frombuffer(below.sums, np.float32).astype(float)
        return members, sums


def rounded_up(sums: Floats) -> tuple[float, bytes]:
    """A unit, and the sums in it at half the bytes. None is understated, so a design that allows for them holds."""
    unit = float(sums.max()) or 1.0
    return unit, np.nextafter((sums / unit).astype(np.float32), np.float32(2)).tobytes()
