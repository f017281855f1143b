"""The RFC 6962 Merkle tree over the log.

Beside each leaf the ledger keeps one more hash, its peak: the root of the largest complete subtree that
ends at that leaf. The root at any size then needs only the logarithm of that size in stored hashes.
"""

from collections.abc import Iterator, Sequence
from hashlib import sha256

EMPTY_ROOT = sha256().digest()


def leaf_hash(*parts: bytes) -> bytes:
    digest = sha256(b"\x00")
    for part in parts:
        digest.update(part)
    return digest.digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


def peak_positions(size: int) -> list[int]:
    """The positions whose peaks make up a tree of this size, from left to right."""

    def from_the_right(end: int) -> Iterator[int]:
        while end:
            yield end
            end &= end - 1

    return list(from_the_right(size))[::-1]


class Frontier:
    """The peaks of a tree: all that is needed to give its root and to extend it."""

    def __init__(self, size: int = 0, peaks: Sequence[bytes] = ()) -> None:
        self.size = size
        self._peaks = list(peaks)

    def append(self, leaf: bytes) -> bytes:
        """Add a leaf, and return its peak."""
        self.size += 1
        peak, width = leaf, self.size
        while width % 2 == 0:
            peak, width = node_hash(self._peaks.pop(), peak), width // 2
        self._peaks.append(peak)
        return peak

    @property
    def root(self) -> bytes:
        if not self._peaks:
            return EMPTY_ROOT
        root = self._peaks[-1]
        for peak in reversed(self._peaks[:-1]):
            root = node_hash(peak, root)
        return root
