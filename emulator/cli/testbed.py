"""The commands for a testbed of several hosts: `split` and `agent`."""

import asyncio
import hmac
import ipaddress
import json
import os
import secrets
import socket
import sys
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from emulator.cli.commands import print_notes
from emulator.errors import InputError, printable
from emulator.family import LoneAgent, Setup, family_of, read_scenario
from emulator.formats.text import read_text
from emulator.protocol.events import Became, Commitment, GaveUp, Solved
from emulator.results.folder import Folder
from emulator.runtime.udp.node import LOOPBACK, Address, UdpNode, open_socket, run_loop
from emulator.wording import Terms

_SHORTEST_KEY = 16
_POLL = 0.05


def split(setup: Setup, out: Path) -> None:
    try:
        if out.is_dir() and any(out.iterdir()):
            raise InputError(f"--out {out}: it is not empty; choose another folder")
        written = setup.family.split(setup, out, secrets.token_hex(8))
        with open(out / "key", "x", encoding="ascii", opener=partial(os.open, mode=0o600)) as file:
            file.write(secrets.token_hex(32) + "\n")
    except OSError as error:
        raise InputError(f"--out {out}: cannot write there ({error.strerror}); choose another folder") from None
    print_notes(setup.notes)
    print(f"wrote the key and {written} in {printable(str(out))}")


def load_lone_agent(name: str, node: int | None, overrides: dict[str, object]) -> tuple[LoneAgent, Terms]:
    try:
        table, folder = read_scenario(name)
        family = family_of(table)
        return family.lone_agent(table, folder, node, overrides), family.terms
    except InputError as error:
        raise error.within(name) from None


def agent(
    lone: LoneAgent,
    terms: Terms,
    listen: str,
    peers: list[str],
    key_file: Path | None,
    linger: float,
    folder: Folder | None,
) -> int:
    """Prints its outcome as JSON, and gives the exit status."""
    own, addresses = _address("--listen", listen), _peer_addresses(peers)
    key, name = _key(key_file, [own, *addresses.values()]), f"{terms.agent} {lone.index}"
    for peer in lone.table_shapes:
        if peer not in addresses:
            raise InputError(f"--peer: {name} needs to reach {terms.agent} {peer}; add --peer {peer}=HOST:PORT")
        if (":" in addresses[peer][0]) != (":" in own[0]):
            raise InputError(f"--peer {peer}: one of it and --listen is IPv6; use one family for both")
    try:
        opened = open_socket(own)
    except OSError as error:
        raise InputError(
            f"--listen {listen}: {error.strerror}; choose another port, or an address of this host"
        ) from None

    watch = _Watch()
    reachable = {peer: addresses[peer] for peer in lone.table_shapes}
    run_key = hmac.digest(key, lone.run.encode(), "sha256")
    node = UdpNode(lone.index, reachable, run_key, tuple(reachable), np.random.default_rng(), watch.note)
    node.admits = lambda packet: lone.vetting.refusal(packet.payload, lone.table_shapes[packet.sender])
    print(f"{name} listens on {own[0]} port {opened.getsockname()[1]}", file=sys.stderr, flush=True)
    try:
        run_loop(_serve(node, opened, lone, watch, linger))
    except KeyboardInterrupt:
        watch.ending = "interrupted", f"Interrupted before the {terms.agent} had an outcome."
    outcome = watch.outcome(lone, terms) | {"rejected": dict(sorted(node.session.rejected.items()))}
    text = json.dumps(outcome, indent=2) + "\n"
    if folder:
        with folder.writing():
            (folder.staging / "result.json").write_text(text, encoding="utf-8")
            saved = folder.publish(outcome["status"] == "interrupted")
        if folder.diversion:
            print(f"saved in {printable(str(saved))}, since {folder.diversion}", file=sys.stderr)
    print(text, end="")
    return {"committed": 0, "interrupted": 130}.get(str(outcome["status"]), 1)


class _Watch:
    def __init__(self) -> None:
        self.solves = 0
        self.iterate: object = None
        self.result: Commitment | GaveUp | None = None
        self.ending = (
            "not_converged",
            "The time ran out at stop.max_time; check that every peer runs with the same key.",
        )

    def note(self, event: object) -> None:
        if isinstance(event, Solved):
            self.solves, self.iterate = self.solves + 1, event.iterate
        elif isinstance(event, Commitment | GaveUp):
            self.result = event
        elif isinstance(event, Became):
            self.result = None  # a proposal has overruled its abort

    def outcome(self, lone: LoneAgent, terms: Terms) -> dict[str, object]:
        status, reason = self.ending
        doubt, notes, figures = lone.describe(self.result if isinstance(self.result, Commitment) else self.iterate)
        if isinstance(self.result, GaveUp):
            status, reason = self.result.abort.status, self.result.abort.reason
        elif doubt:
            status, reason = "not_converged", doubt
        elif self.result:
            status, reason = "committed", f"Every {terms.agent} of its group has accepted this {terms.decision}."
        outcome = {"format": 1, "node": lone.index, "status": status, "reason": reason, "notes": notes}
        return {**outcome, **figures, "solves": self.solves}


async def _serve(node: UdpNode, opened: socket.socket, lone: LoneAgent, watch: _Watch, linger: float) -> None:
    """With an outcome it stays until its peers have been quiet for `linger`: one of them may still lack it."""
    end = node.now() + lone.scenario.stop.max_time
    settings = replace(lone.settings, end_time=end, deadline=node.now() + lone.settings.deadline)
    if lone.stops_at_deadline and settings.deadline < end:
        end, watch.ending = settings.deadline, ("stopped", "At stop.deadline it kept the point that it had.")
    task = asyncio.create_task(node.serve(opened, lone.agent(settings)))
    while node.now() < end and not (watch.result and node.now() - node.last_delivery >= linger):
        if (await asyncio.wait([task], timeout=_POLL))[0]:
            break
    task.cancel()
    with suppress(asyncio.CancelledError):
        await task


def _peer_addresses(peers: list[str]) -> dict[int, Address]:
    addresses = {}
    for peer in peers:
        index, _, address = peer.partition("=")
        if not (index.isascii() and index.isdigit() and len(index) < 6 and address):
            raise InputError(f"--peer {peer}: expected INDEX=HOST:PORT, such as --peer 1=127.0.0.1:9001")
        addresses[int(index)] = _address("--peer", address)
    return addresses


def _address(option: str, text: str) -> Address:
    """PORT alone is on loopback."""
    host, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) < 6 and int(port) < 2**16):
        raise InputError(f"{option} {text}: expected PORT or HOST:PORT, such as 127.0.0.1:9000")
    try:
        found = socket.getaddrinfo(host.strip("[]") or LOOPBACK, port, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError):
        raise InputError(f"{option} {text}: no such host; give its IP address") from None
    return str(min(found, key=lambda each: each[0] != socket.AF_INET)[4][0]), int(port)


def _key(path: Path | None, addresses: list[Address]) -> bytes:
    if path is None:
        for host, _ in addresses:
            if not ipaddress.ip_address(host).is_loopback:
                raise InputError(
                    f"--key-file: {host} is not a loopback address, so a key is required; split writes one"
                )
        return b""
    try:
        key = read_text(path, 2**20).strip().encode()
    except InputError as error:
        raise error.within(f"--key-file {path}") from None
    if len(key) < _SHORTEST_KEY:
        raise InputError(f"--key-file {path}: a key needs at least {_SHORTEST_KEY} characters; split writes one")
    return key
