"""What can be said of any finished run: its progress, its traffic, and what kept its agents from one decision."""

from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple

import numpy as np

from emulator.network import Network
from emulator.network.fabric import DROP_CAUSES
from emulator.network.routing import Hop
from emulator.protocol.agreement import LARGEST_UNDIVIDED
from emulator.protocol.events import Commitment
from emulator.protocol.messages import Decision
from emulator.results import convergence
from emulator.results.observer import Observer, group_of
from emulator.results.optimum import Optimum
from emulator.results.result import MessagesResult, SolverResult, Status
from emulator.wording import Terms, duration, names

Judgement = tuple[Status, str]
EVIDENCE_ONLY = "Prices that diverge are evidence of infeasibility, and no proof; a reference.solver can give one."
NO_REFERENCE = "No solver could find the reference, so nothing checked the cost or the feasibility."
_MOST_FAULTS, _POOR_CHANCE = 5, 1 / 3


class Progress(NamedTuple):
    """Of a run that never settled, the figures at its end."""

    objective: float | None = None
    gap: float | None = None
    iterations: int = 0
    iterations_to_1pct: int | None = None
    time_to_1pct_s: float | None = None
    settled_s: float | None = None


@dataclass(frozen=True, eq=False)
class Ending:
    """A run when it is over, or interrupted."""

    observer: Observer
    network: Network
    reference: Any  # as the problem found it, or None
    optimum: Optimum | None
    time: float
    transport: str
    is_over: bool
    idle_since: float | None = None
    service: Any = None  # of a run that tracks
    tracer: Any = None

    @property
    def commits(self) -> list[tuple[int, Commitment]]:
        """Those still held."""
        return [(agent, state.commit) for agent, state in enumerate(self.observer.states) if state.commit]

    @property
    def is_unanimous(self) -> bool:
        commits = self.commits
        return len(commits) == len(self.observer.states) and agree(commits) and not unexplained_commits(self.observer)

    @property
    def evidence(self) -> str | None:
        """Of the first agent that gave up."""
        return self.observer.first_abort.evidence if self.observer.first_abort else None

    @property
    def interruption(self) -> Judgement:
        return "interrupted", f"Interrupted after {self.time:.3f} s of the run."

    def solver(self, name: str, more_fallbacks: int = 0) -> SolverResult:
        observer = self.observer
        return SolverResult(name, sum(state.solves for state in observer.states), observer.fallbacks + more_fallbacks)

    def progress(self, in_lockstep: bool) -> Progress:
        observer, optimum = self.observer, self.optimum
        trace = observer.trace()
        if not len(trace):
            return Progress()
        solves = [state.settled_solves or state.solves for state in observer.states]
        gap = reached = None
        if optimum and optimum.is_summed:
            gap = optimum.gap(observer.objective)
            by_round = in_lockstep and all(solves) and not self.network.has_crashed
            reached = convergence.by_round(trace, optimum, solves) if by_round else convergence.by_time(trace, optimum)
        settled = observer.settled_at if observer.has_settled else None
        solves_to_1pct, time_to_1pct = reached or (None, None)
        return Progress(observer.objective, gap, max(solves), solves_to_1pct, time_to_1pct, settled)

    def late_faults(self) -> list[str]:
        """A note on those that never struck, if any."""
        late = [fault.label for fault in self.network.plan.faults if fault.at > self.time]
        listed = "; ".join(late[:_MOST_FAULTS]) + "; and more" * (len(late) > _MOST_FAULTS)
        return [f"The run ended before these faults could strike: {listed}."] * (bool(late) and self.is_over)

    def disagreement(self, terms: Terms) -> Judgement | None:
        if unexplained := unexplained_commits(self.observer):
            return "solver_failure", (
                f"{names(terms.agent, unexplained)} committed different {terms.decision}s, and no crash explains it; "
                "this is a fault of the emulator, so please report it."
            )
        if not agree(self.commits):
            return "not_converged", (
                f"The {terms.agents} hold different {terms.decision}s, after crashes had erased the first one "
                "everywhere."
            )
        return None

    def afresh(self) -> str:
        """A clause for the reason of a success."""
        return "" if agree(self.observer.commits) else ", afresh after crashes had erased an earlier one everywhere"

    def timeout(self, limit: object, is_cut_off: bool) -> Judgement:
        """Without its full stop."""
        if self.idle_since is not None:
            return "not_converged", (
                f"The agents fell silent at {duration(self.idle_since)}, with nothing in flight, no timer and no "
                "fault; this is a fault of the emulator, so please report it"
            )
        residual = self.observer.residual
        state = "" if is_cut_off or not np.isfinite(residual) else f", at a residual of {residual:.1e}"
        return "not_converged", f"The time ran out at stop.max_time ({limit}){state}"

    def poor_routes(self, terms: Terms, coupled: list[Hop]) -> str:
        """A clause for the reason of a run that was too slow, if some peers hear little of each other."""
        routes = {pair: self.network.usual_route(*pair) for pair in coupled}
        chances = {pair: prod(1 - hop.loss.mean for hop in route) for pair, route in routes.items() if len(route) > 2}
        if not chances or not 0 < chances[worst := min(chances, key=chances.__getitem__)] < _POOR_CHANCE:
            return ""
        return (
            f"; some peers talk over long lossy routes, such as {names(terms.agent, list(worst))} over "
            f"{len(routes[worst])} hops that deliver {chances[worst]:.0%} of the messages, so place them nearer with "
            "network.placement, or add links"
        )

    def circumstances(self, terms: Terms, cut_off: list[int]) -> str:
        """Clauses for the reason of a failure."""
        held = [agent for agent, _ in self.commits]
        committed = f"; only {names(terms.agent, held)} committed" if held else ""
        return committed + (f"; {names(terms.agent, cut_off)} could not be reached" if cut_off else "")


def messages_result(network: Network) -> MessagesResult:
    dropped = {cause: network.dropped[cause] for cause in DROP_CAUSES}
    found = MessagesResult(
        network.sent, network.duplicated, network.delivered, network.in_flight, network.bytes, dropped
    )
    if channel := network.channel:
        dropped["collision"] = network.dropped["collision"]
        found.airtime_s, found.frames, found.collisions = channel.airtime, channel.frames, channel.collisions
    return found


def agree(commits: list[tuple[int, Commitment]]) -> bool:
    """Whether all the commits within each group of coupled agents are to one decision."""
    return all(len(decisions) == 1 for _, decisions in _by_group(commits))


def unexplained_commits(observer: Observer) -> list[int]:
    """The agents of groups that committed more decisions than crashes allow.

    For each new one, all must lose one. Where it travels in parts, an agent and its peers will do, so at least two.
    """
    found: list[int] = []
    for members, decisions in _by_group(observer.commits):
        size = decisions[0].head.size
        losers = sum(observer.states[member].decisions_lost >= len(decisions) - 1 for member in members)
        if len(decisions) > 1 and losers < (size if size <= LARGEST_UNDIVIDED else 2):
            found += members
    return sorted(found)


class _Distinct(NamedTuple):
    """A decision, as far as the commits to it show it."""

    head: Decision  # without its shares
    shares: dict[int, object]

    def fits(self, other: "_Distinct") -> bool:
        return self.head == other.head and all(
            self.shares.get(agent, own) == own for agent, own in other.shares.items()
        )


def _by_group(commits: list[tuple[int, Commitment]]) -> list[tuple[set[int], list[_Distinct]]]:
    """The members that the commits name, and their decisions. Parts of one agree in all that they have in common."""
    groups: dict[tuple[int, int], tuple[set[int], list[_Distinct]]] = {}
    for _, commit in commits:
        members, decisions = groups.setdefault(group_of(commit.decision), (set(), []))
        part = _Distinct(commit.decision.part(frozenset()), dict(commit.decision.by_member))
        members.update(part.shares)
        if same := next((each for each in decisions if each.fits(part)), None):
            same.shares.update(part.shares)
        else:
            decisions.append(part)
    return list(groups.values())


def unreachable(coupled: list[Hop], network: Network) -> list[int]:
    """The agents that are down, or cut off from the largest working part of their group."""
    import networkx as nx

    coupling: nx.Graph[int] = nx.Graph(coupled)
    halted = network.outage.crashed | network.outage.paused
    down = {agent for agent, node in enumerate(network.plan.placement) if node in halted}
    working = coupling.copy()
    working.remove_edges_from(
        [(a, b) for a, b in coupling.edges if not (network.can_reach(a, b) and network.can_reach(b, a))]
    )
    cut_off = set(down)
    for group in nx.connected_components(coupling):
        parts = list(nx.connected_components(working.subgraph(group - down)))
        largest = max(parts, key=lambda part: (len(part), -min(part)), default=set())
        cut_off |= group - largest
        # A pair that cannot talk stalls the run even where both are joined through others.
        if len(parts) == 1:
            cut_off.update(max(edge) for edge in coupling.subgraph(largest).edges if not working.has_edge(*edge))
    return sorted(cut_off)
