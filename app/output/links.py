"""The words on a page that lead somewhere. An answer lists them, so no sentence is read to find them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Target:
    address: str
    label: str
    """What the link says in place of the words."""
    aside: str = ""
    """It follows the link in prose, and is the link's title in a table."""


class Links:
    def __init__(self) -> None:
        self._targets: dict[str, Target] = {}
        self._lengths: dict[str, set[int]] = {}
        """By their first word. A page has thousands of citations, but they begin alike and have few lengths."""

    def add(self, words: str, target: Target) -> None:
        self._targets[words] = target
        # A bare number may stand anywhere for anything, so only `starting` finds one.
        if not words.isdigit():
            self._lengths.setdefault(words.partition(" ")[0], set()).add(len(words))

    def starting(self, text: str) -> str | None:
        """The address of the words that the text starts with."""
        end = self._end(text, 0, range(1, len(text) + 1))
        return self._targets[text[:end]].address if end else None

    def within(self, text: str) -> Iterator[tuple[int, int, Target]]:
        """Where in the text each starts and ends, in order."""
        found = {}
        for first_word, lengths in self._lengths.items():
            start = text.find(first_word)
            while start >= 0:
                if end := self._end(text, start, lengths):
                    found[start] = end
                start = text.find(first_word, start + 1)
        reached = 0
        for start, end in sorted(found.items()):
            if start >= reached:
                yield start, end, self._targets[text[start:end]]
                reached = end

    def _end(self, text: str, start: int, lengths: Iterable[int]) -> int | None:
        """Of the longest whole words there: "Event 1" is not in "Event 12"."""
        ends = (start + length for length in lengths if start + length <= len(text))
        whole = (end for end in ends if text[start:end] in self._targets and not text[end : end + 1].isalnum())
        return max(whole, default=None)
