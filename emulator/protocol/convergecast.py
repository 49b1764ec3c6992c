"""The way up the tree: an agent keeps the latest that each peer has sent it, and passes on what they add up to."""

from collections.abc import Callable, Iterable, Iterator
from typing import Generic, Protocol, TypeVar

from emulator.protocol.tree import Tree


class Word(Protocol):
    @property
    def agent(self) -> int: ...

    @property
    def boot(self) -> int: ...

    @property
    def serial(self) -> int: ...


_Message = TypeVar("_Message")
_Word = TypeVar("_Word", bound=Word)


class Convergecast(Generic[_Message]):
    def __init__(self, tree: Tree) -> None:
        self.heard: dict[int, _Message] = {}  # by peer
        self._tree = tree

    def complete(self, is_current: Callable[[_Message], bool]) -> dict[int, _Message] | None:
        """The current messages, once every child has sent one."""
        current = {peer: message for peer, message in self.heard.items() if is_current(message)}
        return current if self._tree.knows_its_children() and self._tree.children <= current.keys() else None


class EagerConvergecast(Convergecast[tuple[_Word, ...]]):
    """Passes on each agent's latest word without waiting for the tree. Its own stands under its own index."""

    def __init__(self, tree: Tree) -> None:
        super().__init__(tree)
        self._used: set[int] = set()

    @property
    def peer(self) -> int:
        """The next on the way to the root. Until it knows better, an agent takes its lowest peer for the root."""
        tree = self._tree
        return tree.peers[0] if tree.peers and tree.peers[0] <= tree.order.root else tree.parent

    def latest(self) -> dict[int, _Word]:
        words = (word for each in self.heard.values() for word in each)
        return {word.agent: word for word in sorted(words, key=lambda word: (word.agent, word.boot, word.serial))}

    def statements(self, words: Iterable[_Word]) -> Iterator[tuple[int, tuple[_Word, ...]]]:
        """A peer that is no longer on the way is told that nobody lies beyond this agent."""
        peer, told = self.peer, tuple(words)
        if told and peer != self._tree.index:
            self._used.add(peer)
            yield peer, told
        yield from ((former, ()) for former in sorted(self._used - {peer}))
