"""The reasons for giving up that all algorithms have in common."""

from emulator.protocol.messages import Abort
from solvers.design.recovery import Method, sources_of
from solvers.links import Links

NO_DESIGN = "the relaxation was solved, but no beam directions that were tried can meet the targets"
BY_THE_DEADLINE = Abort("not_converged", "the Tx had no certified design by stop.deadline")


def no_design(method: Method, may_draw: bool) -> Abort:
    """With only those remedies that would widen the search."""
    searched, remedies = sources_of(method, may_draw), []
    if searched != sources_of("best", may_draw):
        remedies.append('design.method = "best"')
    if "gaussian" in searched:
        remedies.append("more design.candidates")
    return Abort("no_design", f"{NO_DESIGN}; try {' or '.join([*remedies, 'a lower system.sinr_target'])}")


def hopeless(links: Links) -> str | None:
    """Why no power can serve its own receivers, where that is plain at once."""
    if links.saturated:
        return f"the harvester of Rx {links.saturated[0]} saturates below its target"
    if links.swallowed:
        receiver = f"Rx {links.swallowed[0]}" if len(links.view.receivers) > 1 else "its receiver"
        return f"the error can cancel the whole channel of Tx {links.view.index} to {receiver}"
    return None
