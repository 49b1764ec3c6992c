"""Brings each Tx's latest word to the root, without waiting for the tree to be complete."""

from collections.abc import Iterable, Iterator
from typing import Generic, Protocol, TypeVar

from emulator.protocol.tree import Tree


class Word(Protocol):
    @property
    def agent(self) -> int: ...

    @property
    def boot(self) -> int: ...

    @property
    def serial(self) -> int: ...


_Word = TypeVar("_Word", bound=Word)


class Uplink(Generic[_Word]):
    def __init__(self, tree: Tree) -> None:
        self.heard: dict[int, tuple[_Word, ...]] = {}  # by peer; its own under its own index
        self._tree = tree
        self._used: set[int] = set()

    @property
    def peer(self) -> int:
        """The next on the way to the root. Until it knows better, a Tx takes its lowest peer for the root."""
        tree = self._tree
        return tree.peers[0] if tree.peers and tree.peers[0] <= tree.order.root else tree.parent

    def latest(self) -> dict[int, _Word]:
        words = (word for each in self.heard.values() for word in each)
        return {word.agent: word for word in sorted(words, key=lambda word: (word.agent, word.boot, word.serial))}

    def statements(self, words: Iterable[_Word]) -> Iterator[tuple[int, tuple[_Word, ...]]]:
        """A peer that is no longer on the way is told that nobody lies beyond this Tx."""
        peer, told = self.peer, tuple(words)
        if told and peer != self._tree.index:
            self._used.add(peer)
            yield peer, told
        yield from ((former, ()) for former in sorted(self._used - {peer}))
