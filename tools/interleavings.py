"""Walks every interleaving, loss and crash of the agreement among three Tx.

    python -m tools.interleavings [CRASHES] [GRAPH ...]

Whatever a Tx has ever stated stays in the network, and may arrive at any later time, any number of times, or never.
Any Tx may give up at any moment, and the root may find a design, final or not. In every state that can be reached:

- two designs are committed only if every Tx has lost the first in a crash;
- no Tx accepts a proposal below a ballot that it has promised in its present life;
- no Tx that has accepted counts as having given up;
- once faults heal, either all commit, or nobody holds a design and all give up if anybody does.

Each graph is walked again with the design in parts, as in a large group. There the first and the last rule hold
until a Tx and all its peers have lost the design.
"""

import copy
import sys
import time
from functools import cache
from itertools import product

from emulator.problems.beamforming.agents.messages import Decision, Share
from emulator.protocol.agreement import Agreement, Place
from emulator.protocol.messages import Abort, Promise
from tools.tables import print_table

TX = range(3)
ABORT = Abort("not_converged", "")
# Each Tx's peers and parent. In the triangle, Tx 2 has a peer that is neither its parent nor its child.
SHAPES = {
    "line": ([(1,), (0, 2), (1,)], [0, 0, 1]),
    "star": ([(1, 2), (0,), (0,)], [0, 0, 0]),
    "triangle": ([(1, 2), (0, 2), (0, 1)], [0, 0, 0]),
}


class Violation(AssertionError):
    pass


def design_of(ballot):
    return Decision.of(ballot, "eigenvector", 0, tuple(Share(tx, 1.0, b"") for tx in TX))


class Walk:
    """Machines and messages are numbered as they turn up, so that a state is a few integers."""

    def __init__(self, shape, machine=Agreement, in_parts=False):
        self._peers, parents = SHAPES[shape]
        self._places = [Place(parents[tx], frozenset(c for c in TX if c != tx and parents[c] == tx)) for tx in TX]
        self._machine, self._in_parts = machine, in_parts
        self._machines, self._numbers, self._stated = [], {}, []
        self._messages, self._bits = [], {}  # sender, receiver, statement
        self._to = [0 for _ in TX]  # masks of messages
        self._after, self._start, self._heals = cache(self._after), cache(self._start), cache(self._heals)
        self._successors = cache(self._successors)

    def explore(self, crashes):
        """The number of states. Raises Violation."""
        # The machines; the network; the root's life; crashes left; the first design committed, and who has lost it.
        first = tuple(self._start(tx, 0) for tx in TX), 0, 0, crashes, None, frozenset()
        widest, stack, count = {}, [first], 0
        while stack:
            machines, network, *rest = stack.pop()
            for number in machines:
                network |= self._stated[number]
            # More messages in the network only allow more, so a state that has fewer than a known one adds nothing.
            known = widest.setdefault((machines, *rest), [])
            if any(network | other == other for other in known):
                continue
            known[:] = [network, *(other for other in known if network | other != network)]
            count += 1
            stack.extend(self._steps(machines, network, *rest))
        return count

    def _steps(self, machines, network, life, crashes, first, lost):
        if self._in_parts and any(lost >= {tx, *self._peers[tx]} for tx in TX):
            return
        self._heals(machines, life)
        for number in machines:
            machine = self._machines[number]
            if machine.committed and first and machine.committed.identity != first and len(lost) < len(TX):
                raise Violation(f"two designs were committed, though only Tx {sorted(lost)} lost one in a crash")
            first = first or (machine.committed and machine.committed.identity)
        for tx, number in enumerate(machines):
            for following in self._successors(number, network & self._to[tx], life):
                yield (*machines[:tx], following, *machines[tx + 1 :]), network, life, crashes, first, lost
            if crashes:
                machine, new_life = self._machines[number], life + (tx == 0)
                restarted = (*machines[:tx], self._start(tx, new_life * (tx == 0)), *machines[tx + 1 :])
                now_lost = lost | {tx} if machine.accepted or machine.committed else lost
                yield restarted, network, new_life, crashes - 1, first, now_lost

    def _successors(self, number, arriving, life):
        machine = self._machines[number]
        moves = [("hear", bit) for bit in range(arriving.bit_length()) if arriving >> bit & 1]
        moves += [("locate", each) for each in (range(life + 1) if machine.index else [life])] + [("give_up", None)]
        if machine.index == 0 and not machine.accepted:
            moves += [("hold", False), ("hold", True)]
        return sorted({self._after(number, *move) for move in moves} - {number})

    def _start(self, tx, life):
        machine = self._machine(tx, self._peers[tx], (-tx, life), 0 if self._in_parts else len(TX))
        machine.highest_promise = (-len(TX), 0)
        return self._number(machine)

    def _after(self, number, verb, argument):
        before = self._machines[number]
        machine = copy.copy(before)
        if verb == "hear":
            sender, _, statement = self._messages[argument]
            machine.hear(sender, statement)
        elif verb == "locate":
            machine.locate((0, argument), self._places[machine.index])
        elif verb == "hold":
            machine.hold(design_of(machine.own_ballot), argument)
        elif verb == "give_up":
            machine.give_up(ABORT)
        else:
            machine.hear_of_restart(argument)
        if machine.accepted not in (None, before.accepted) and machine.accepted.ballot < before.highest_promise:
            raise Violation(f"Tx {machine.index} accepted a stale ballot")
        if machine.accepted and isinstance(machine.outcome, Abort):
            raise Violation(f"Tx {machine.index} gave up after it had accepted")
        promises = [each.ballot for _, each in machine.statements() if isinstance(each, Promise)]
        machine.highest_promise = max([machine.highest_promise, *promises])
        return self._number(machine)

    def _number(self, machine):
        state = vars(machine) | {"_needed": frozenset(machine._needed.items()) if self._in_parts else None}
        key = tuple(state.values())
        if key not in self._numbers:
            self._numbers[key] = len(self._machines)
            self._machines.append(machine)
            self._stated.append(sum(1 << self._bit(machine.index, *each) for each in machine.statements()))
        return self._numbers[key]

    def _bit(self, *message):
        if message not in self._bits:
            self._bits[message] = len(self._messages)
            self._to[message[1]] |= 1 << len(self._messages)
            self._messages.append(message)
        return self._bits[message]

    def _heals(self, machines, life):
        """From here on the tree is whole, restarts are noticed, and all that is stated arrives."""
        machines, before = [self._after(number, "locate", life) for number in machines], None
        for tx in TX:
            for peer in self._peers[tx]:
                if not self._machines[machines[peer]].committed:
                    machines[tx] = self._after(machines[tx], "hear_of_restart", peer)
        while machines != before:
            before = machines.copy()
            for stated in [self._stated[number] for number in before]:
                for bit in range(stated.bit_length()):
                    if stated >> bit & 1:
                        receiver = self._messages[bit][1]
                        machines[receiver] = self._after(machines[receiver], "hear", bit)
        healed = [self._machines[number] for number in machines]
        outcomes = [type(each.outcome).__name__ for each in healed]
        if len(set(outcomes)) > 1 or any(each.accepted and not each.committed for each in healed):
            raise Violation(f"after the faults healed, the outcomes were {outcomes}")


def main(crashes=2, *shapes):
    def rows():
        for shape, in_parts in product(shapes or SHAPES, (False, True)):
            start, states = time.perf_counter(), Walk(shape, in_parts=in_parts).explore(int(crashes))
            yield [
                shape,
                "in parts" if in_parts else "whole",
                crashes,
                f"{states:,}",
                f"{time.perf_counter() - start:.0f}",
            ]

    print_table(["graph", "design", "crashes", "states", "wall s"], rows())


if __name__ == "__main__":
    main(*sys.argv[1:])
