"""Measured delays: the logs of ping, fping and irtt, and tables.

A log is read by its shape, not its words: sequence numbers, times and addresses look alike in every language.
"""

from dataclasses import replace

from emulator.errors import InputError
from emulator.formats.text import check_lines
from emulator.formats.traces.delay_table import read_delay_table
from emulator.formats.traces.fping import read_fping
from emulator.formats.traces.irtt import read_irtt_json
from emulator.formats.traces.lines import log_lines
from emulator.formats.traces.numbered_log import read_numbered_log
from emulator.formats.traces.probes import Hints, Probes
from emulator.formats.traces.windows_ping import read_windows_ping

__all__ = ["Hints", "Probes", "read_probes"]

_LONGEST_LINE = 500


def read_probes(text: str, hints: Hints) -> Probes:
    check_lines(text)
    whole = log_lines(text := hints.kept(text))
    lines = [line[:_LONGEST_LINE] for line in whole]
    log = read_irtt_json(text) or read_fping(whole, hints) or read_numbered_log(lines) or read_windows_ping(lines)
    probes = log or read_delay_table(text, hints)
    if not probes.delays:
        raise InputError("holds no probes; expected the output of ping, fping or irtt, or a table of delays")
    if log is None:
        return probes
    hints.refuse(f"{log.form}'s log", "columns", "rows", "missing")
    given = {"column": None if log.column else hints.column, "unit": hints.unit, "kind": hints.kind}
    idle = [
        f"{log.form}'s log tells all, so {hints.prefix}{name} has no effect" for name, each in given.items() if each
    ]
    return replace(log, notes=(*log.notes, *idle))
