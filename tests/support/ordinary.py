"""Seeded draws from the range of problems and networks on which `resilient` must converge."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import tomli_w

import emulator
from solvers.backends import QUICK_WORK, Backend
from solvers.base import Verdict
from solvers.channels import complex_gaussian
from solvers.links import links_of
from solvers.objectives.catalogue import OBJECTIVES
from tests.support.instances import drawn_caps

PAIRS, ANTENNAS = (2, 12), (1, 16)
CELLS, CELL_ANTENNAS = (1, 2, 2, 2, 3, 3, 3, 4, 5), (1, 2, 3, 4, 4, 6, 8)
LOGISTIC = {"model": "logistic", "saturation": "24 mW", "steepness": "150 /W", "midpoint": "14 mW"}
SINR_DB, HARVEST_DBM = (-5, 25), (-50, 0)
ERROR_MODELS = ("none", "radius", "relative", "ellipsoid")
SPREADS_DB = (0, 0, 20, 40, 60)
LOSSES = (0, 0.05, 0.2, 0.4, 0.6)
LATENCIES_MS = (0, 2, 10, 10, 30, 100, 300)
BANDWIDTHS = (None, None, None, 4.8e3, 19.2e3, 128e3, 1e7)  # bit/s
MARGIN_DB = 0.5
STANDINGS = INSIDE, NEAR_THE_EDGE, INFEASIBLE, UNDECIDED = (
    f"feasible by {MARGIN_DB} dB or more",
    "feasible by less",
    "infeasible",
    "no central solver could tell",
)
_UPDATE_BITS = 1100
_SLOW_ROUTE = 0.04  # seconds for an update; the default ten minutes grow in proportion beyond it


@dataclass(frozen=True, eq=False)
class Case:
    """A scenario with its channels, and `traits`: what was drawn, by name."""

    keys: dict
    channels: np.ndarray | None
    shapes: np.ndarray | None
    traits: dict

    def setup(self):
        return emulator.build(self.keys, channels=self.channels, error_shapes=self.shapes)

    def with_keys(self, keys, **traits):
        return replace(self, keys=self.keys | keys, traits=self.traits | traits)

    def with_sinr(self, decibels):
        if self.traits.get("has_no_floors"):
            return self
        target, decodes = f"{decibels:.3f} dB", self.traits.get("decodes")
        targets = [target if each else "none" for each in decodes] if decodes else target
        return self.with_keys({"system.sinr_target": targets}, sinr_db=round(decibels, 3))

    def verdict(self, margin_db=0.0):
        """Of the relaxation over every link, with every SINR target raised by the margin, and every cap lowered by it.

        Clarabel helps only where it is quick.
        """
        problem = replace(self.with_sinr(self.traits["sinr_db"] + margin_db).setup().posed, far=None).without_idle()
        if problem.hardware:
            lowered = tuple(each.with_caps_times(10 ** (-margin_db / 10)) for each in problem.hardware)
            problem = replace(problem, hardware=lowered)
        return Backend("fast", most_work=QUICK_WORK).central(links_of(problem)).solve().verdict

    def standing(self):
        """The case, without a reference where none can be found, and which of STANDINGS it has."""
        if self.verdict(MARGIN_DB) is Verdict.SOLVED:
            return self, INSIDE
        standing = {Verdict.SOLVED: NEAR_THE_EDGE, Verdict.INFEASIBLE: INFEASIBLE}.get(self.verdict(), UNDECIDED)
        return self.with_keys({"reference.solver": "none"} if standing == UNDECIDED else {}), standing

    def save(self, path: Path):
        """As a scenario file with its channels beside it."""
        table = self.setup().scenario.as_written()
        path.parent.mkdir(exist_ok=True)
        if self.channels is not None:
            table["channel"]["file"] = f"{path.stem}.npz"
            np.savez(path.with_suffix(".npz"), h=self.channels, **({} if self.shapes is None else {"B": self.shapes}))
        path.write_text(tomli_w.dumps(table), encoding="utf-8")


def _count(random, least, most):
    """Even on a log scale, since the cost of a run grows with about the fifth power of its size."""
    return int(math.exp(random.uniform(math.log(least), math.log(most + 1))))


def _pick(random, options):
    return options[random.integers(len(options))]


def _amplitudes(random, owners, spread_db):
    """Far receivers, weak Tx and faint cross links in a random mix, with `spread_db` between the extremes."""
    is_own = owners[:, None] == np.arange(owners.max() + 1)
    shapes = (len(is_own), 1), (1, is_own.shape[1]), is_own.shape
    rx, tx, link = (
        share * random.random(shape) for share, shape in zip(random.dirichlet([1] * 3), shapes, strict=True)
    )
    fading = rx + tx + link * ~is_own
    return 10 ** (-spread_db * (fading - fading.min()) / (np.ptp(fading) or 1) / 20)


def draw_problem(random, most_pairs=PAIRS[1]):
    pairs, antennas = _count(random, PAIRS[0], most_pairs), _count(random, *ANTENNAS)
    return _made_feasible(_draw_system(random, np.arange(pairs), antennas), random)


def draw_cells(random):
    """Up to three receivers a Tx, of any kind, with caps, split ranges and a logistic harvester."""
    transmitters, antennas = _pick(random, CELLS), _pick(random, CELL_ANTENNAS)
    served = random.integers(1, _pick(random, (1, 2, 3, 3)) + 1, transmitters).clip(max=antennas)
    owners = random.permutation(np.repeat(np.arange(transmitters), served))
    case = _draw_system(random, owners, antennas).with_keys({}, served=int(served.max()))
    harvest = case.traits["harvest"]
    if harvest != "0 mW" and random.random() < 0.5:
        kinds = random.integers(3, size=len(owners))
        targets = ["0 mW" if kind == 1 else harvest for kind in kinds]
        case = case.with_keys({"system.harvest_target": targets}, decodes=[bool(kind) for kind in kinds])
    if split_range := _pick(random, (None, [0.05, 0.95], [0.5, 0.5])):
        case = case.with_keys({"system.split_range": split_range})
    if random.random() < 0.3:
        case = case.with_keys({"system.harvester": LOGISTIC})
    case = _made_feasible(case.with_sinr(case.traits["sinr_db"]), random)
    caps = zip(("max_power", "max_antenna_power"), drawn_caps(random, case.setup().problem), strict=True)
    capped = {
        f"system.{key}": [f"{cap:.6g} mW" if cap < np.inf else "none" for cap in each]
        for key, each in caps
        if each.min() < np.inf
    }
    return case.with_keys(capped, caps=len(capped), antenna_caps="system.max_antenna_power" in capped)


def draw_objectives(random):
    """Pairs or cells with any objective but the plain power, and caps from 1 dB under the least power to 20 dB over."""
    is_cells = random.random() < 0.5
    case = draw_cells(random) if is_cells else draw_problem(random, most_pairs=8)
    problem, name = case.setup().problem, _pick(random, tuple(OBJECTIVES))
    harvests = any(rx.harvest for rx in problem.receivers)
    if ("harvest" in name and not harvests) or (name != "power" and not any(rx.sinr for rx in problem.receivers)):
        name = "max_min_harvest" if harvests else _pick(random, ("max_min_sinr", "sum_rate"))
    uncapped = case.with_keys({"system.max_power": "none", "system.max_antenna_power": "none"}).setup()
    least = Backend("fast", most_work=0).central(links := links_of(uncapped.posed)).solve()
    power = (least.power or 10 * sum(each.lone_power for each in links)) * 10 ** random.uniform(
        -0.1, 2 * (name != "power") + 0.1
    )
    cap = "max_total_power" if name == "power" else _pick(random, ("max_total_power", "max_power", "max_power"))
    keys = {
        "system.objective": name,
        f"system.{cap}": f"{min(power / (problem.pairs**0.5 if cap == 'max_power' else 1), 1e12):.6g} mW",
    }
    if name == "power" or (name.startswith("sum") and random.random() < 0.5):
        count = problem.pairs if name == "power" else len(problem.receivers)
        keys["system.weights"] = (10 ** random.uniform(-0.7, 0.7, count)).round(3).tolist()
    if name == "power" and random.random() < 0.5:
        del keys["system.max_total_power"]
    if name == "sum_rate" and random.random() < 0.6:
        keys["system.sinr_target"] = ["0 linear" if rx.sinr else "none" for rx in problem.receivers]
        case = case.with_keys({}, has_no_floors=True)
    if harvests and problem.antennas > 1 and not is_cells and problem.pairs <= 3 and random.random() < 0.3:
        keys["system.energy_beams"] = True
    return case.with_keys(keys, objective=name, total_cap="system.max_total_power" in keys)


def _draw_system(random, owners, antennas):
    pairs = int(owners.max()) + 1
    model, error = _pick(random, ("rayleigh", "geometric")), _pick(random, ERROR_MODELS)
    seed, spread_db = int(random.integers(2**31)), _pick(random, SPREADS_DB)
    harvest = "0 mW" if random.random() < 1 / 3 else f"{random.uniform(*HARVEST_DBM):.1f} dBm"
    keys = {"seed": seed, "system.pairs": pairs, "system.antennas": antennas}
    keys |= {} if owners.tolist() == list(range(pairs)) else {"system.serving": owners.tolist()}
    channels = emulator.build(keys | {"channel.model": model, "channel.far_links": "absent"}).problem.channels
    channels = channels * _amplitudes(random, owners, spread_db)[..., None]

    norms, share, shapes = np.linalg.norm(channels, axis=2), 10 ** random.uniform(-2.3, -0.8), None
    if error == "ellipsoid":
        # Every link needs a shape, so an absent one gets an error far too small to matter.
        lengths = share * np.maximum(norms, 1e-3 * norms[norms > 0].min())[..., None]
        lengths = lengths * random.uniform(0.2, 1, channels.shape)
        axes = np.linalg.qr(complex_gaussian(random, *channels.shape, antennas)).Q
        shapes = (axes / lengths[:, :, None, :] ** 2) @ axes.conj().swapaxes(2, 3)
    elif error == "radius":
        keys["channel.error_radius"] = float(share * norms[np.arange(len(owners)), owners].min())
    else:
        keys["channel.relative_error"] = share if error == "relative" else 0.0
    keys |= {"system.harvest_target": harvest, "reference.solver": "fast"}
    traits = {"pairs": pairs, "antennas": antennas, "model": model, "error": error, "spread_db": spread_db}
    return Case(keys, channels, shapes, traits | {"harvest": harvest}).with_sinr(random.uniform(*SINR_DB))


def _made_feasible(case, random):
    """An infeasible draw is mostly given a lower SINR target, so that few are wasted and many lie near the edge."""
    for _ in range(_pick(random, (0, 3, 3, 3, 3))):
        if case.verdict() is Verdict.SOLVED:
            break
        case = case.with_sinr(random.uniform(SINR_DB[0], case.traits["sinr_db"]))
    return case


def draw_far_problem(random, sizes=(5, 13)):
    """A small campus, in which most links are far."""
    pairs, harvest = int(random.integers(*sizes)), _pick(random, ("0 mW", "-30 dBm"))
    keys = {
        "seed": int(random.integers(2**31)),
        "system": {"pairs": pairs, "harvest_target": harvest},
        "channel": {"model": "geometric", "interference_range": _pick(random, ("15 m", "22 m", "34 m"))},
        "reference.solver": "fast",
    }
    return Case(keys, None, None, {"pairs": pairs}).with_sinr(random.uniform(0, 8))


LAYOUTS = {
    "street": {"path_loss": "umi", "frequency": "3.5 GHz", "spacing": "80 m", "receiver_distance": ["10 m", "30 m"]},
    "indoor": {"path_loss": "inh", "frequency": "915 MHz", "spacing": "20 m", "receiver_distance": ["2 m", "6 m"]},
}


def layout(name, pairs, antennas, seed, sinr_db):
    """With 3GPP's path loss. On the street the receivers only decode."""
    keys = {"seed": seed, "system.pairs": pairs, "system.antennas": antennas, "reference.solver": "fast"}
    keys |= {"system.harvest_target": "0 mW" if name == "street" else "-20 dBm", "channel.relative_error": 0.02}
    keys |= {"system.antenna_noise": "-100 dBm", "system.circuit_noise": "-90 dBm" if name == "street" else "-60 dBm"}
    keys |= {f"channel.{key}": value for key, value in LAYOUTS[name].items()}
    traits = {"pairs": pairs, "antennas": antennas, "harvest": keys["system.harvest_target"]}
    return Case(keys, None, None, traits | {"error": "relative", "spread_db": None}).with_sinr(sinr_db)


def draw_layouts(random):
    """Two in three have default keys. The rest have a range, cells, energy beams or a rule for serving too."""
    name, pairs, antennas = _pick(random, list(LAYOUTS)), _count(random, *PAIRS), _pick(random, (1, 2, 4, 4, 8))
    case = layout(name, pairs, antennas, int(random.integers(2**31)), random.uniform(0, 20))
    if random.random() < 1 / 3:
        more = {"channel.interference_range": _pick(random, ("15 m", "34 m", "100 m"))}
        more |= {"system.receivers_per_tx": 2} if antennas > 2 and pairs < 7 and random.random() < 0.5 else {}
        more |= {"system.serving": "strongest"} if pairs < 7 and random.random() < 0.3 else {}
        more |= {"system.energy_beams": True} if name == "indoor" and pairs * antennas < 25 else {}
        more |= {"system.max_power": "33 dBm"} if random.random() < 0.3 else {}
        case = case.with_keys(more, ranged=True, caps="system.max_power" in more)
    return _made_feasible(case, random)


def excess_of(result, setup):
    """Over the optimum of the whole problem, where single beams reach that; or under what `solve` reaches, where the
    objective is maximised."""
    if not result.goal.is_maximised:
        return result.design.excess if result.design and result.reference.rank_one else 0
    central, linear = result.design and result.reference.status != "off" and emulator.solve(setup), result.goal.linear
    return linear(central.objective) / linear(result.objective) - 1 if central and central.design else 0


def has_false_bound(result, excess):
    if not result.goal.is_maximised:
        optimum = result.reference.power_mw or np.inf
        return (result.proof.bound_mw or 0) > optimum * (1 + 1e-6) or (result.proof.infeasible and optimum < np.inf)
    is_refuted = result.proof.infeasible and result.reference.objective is not None
    return is_refuted or (result.proof.gap is not None and result.proof.gap < max(excess, 0) - 1e-5)


def is_needlessly_dear(result, excess):
    """By over 2%, although nothing was cut short. A local optimum may be."""
    is_whole = result.status == "converged" and not any(
        "cut short" in note or "ran out" in note for note in result.notes
    )
    return bool(is_whole and excess > 0.02 and "local optimum" not in result.reason)


def loss_of_a_hop(loss, hops):
    """So that a route of that many hops loses that much."""
    return round(1 - (1 - loss) ** (1 / hops), 4)


def with_network(case, random):
    """The loss is that of the longest route. Only stop.max_time leaves its default, and only on a slow network."""
    pairs, schedule = case.traits["pairs"], _pick(random, ("async", "lockstep"))
    latency, loss, bandwidth = (_pick(random, each) for each in (LATENCIES_MS, LOSSES, BANDWIDTHS))
    topology = _pick(random, ("complete", "complete", "complete", "ring", "star", "line"))
    hops = {"complete": 1, "ring": pairs // 2, "star": min(2, pairs - 1), "line": pairs - 1}[topology] or 1
    links = {"latency": f"{latency} ms", "jitter": f"{latency / 2} ms", "loss": loss_of_a_hop(loss, hops)}
    keys = {"network": links | {"topology": topology}, "agents.schedule": schedule}
    seconds_a_route = hops * latency / 1e3
    if bandwidth:
        keys["network"]["bandwidth"] = f"{bandwidth} bit/s"
        seconds_a_route += (1 if hops == 1 else pairs**2 / 4) * _UPDATE_BITS / bandwidth
    if seconds_a_route > _SLOW_ROUTE:
        keys["stop.max_time"] = f"{10 * seconds_a_route / _SLOW_ROUTE:.0f} min"
    traits = {"schedule": schedule, "topology": topology, "latency_ms": latency, "loss": loss, "bandwidth": bandwidth}
    return case.with_keys(keys, **traits)


def able(case, algorithm):
    """That algorithm, or `prices` where it does not take the objective."""
    name = case.traits.get("objective", "power")
    is_able = name == "power" or algorithm == "gather" or (algorithm == "resilient" and name.startswith("max_min"))
    return algorithm if is_able else "prices"


def draw_case(seed, draw=draw_problem):
    random = np.random.default_rng([seed, 11])
    return with_network(draw(random), random)
