"""Inclusion and consistency proofs, as RFC 6962 defines them and RFC 9162 checks them."""

from collections.abc import Sequence
from functools import cache

from madad.ledger.merkle import EMPTY_ROOT, node_hash

HASH_BYTES = len(EMPTY_ROOT)


class Tree:
    """The tree over some leaf hashes. Leaves are counted from 0, so an event's index is its position less one."""

    def __init__(self, leaves: Sequence[bytes]) -> None:
        self._leaves = leaves
        self._hash = cache(self._subtree)

    def root(self, size: int | None = None) -> bytes:
        size = len(self._leaves) if size is None else size
        return self._hash(0, size) if size else EMPTY_ROOT

    def inclusion(self, index: int) -> list[bytes]:
        start, end, path = 0, len(self._leaves), []
        while end - start > 1:
            middle = _split(start, end)
            path.append(self._hash(middle, end) if index < middle else self._hash(start, middle))
            start, end = (start, middle) if index < middle else (middle, end)
        return path[::-1]

    def consistency(self, earlier_size: int) -> list[bytes]:
        if not earlier_size:
            return []
        start, end, path = 0, len(self._leaves), []
        while end != earlier_size:
            middle = _split(start, end)
            path.append(self._hash(middle, end) if earlier_size <= middle else self._hash(start, middle))
            start, end = (start, middle) if earlier_size <= middle else (middle, end)
        # A subtree that starts at 0 is the earlier tree itself, whose root the checker has.
        return ([self._hash(start, end)] if start else []) + path[::-1]

    def _subtree(self, start: int, end: int) -> bytes:
        if end - start == 1:
            return self._leaves[start]
        middle = _split(start, end)
        return node_hash(self._hash(start, middle), self._hash(middle, end))


def _split(start: int, end: int) -> int:
    """After the largest power of two that is less than the number of leaves."""
    return start + (1 << (end - start - 1).bit_length() - 1)


def is_included(leaf: bytes, index: int, size: int, proof: Sequence[bytes], root: bytes) -> bool:
    if not 0 <= index < size or any(len(each) != HASH_BYTES for each in (leaf, *proof)):
        return False
    climbed = _climb(leaf, index, size - 1, proof)
    return climbed is not None and climbed[1] == root


def is_consistent(earlier_size: int, earlier_root: bytes, size: int, root: bytes, proof: Sequence[bytes]) -> bool:
    """Whether the later tree extends the earlier one. Nothing is proven about an empty tree."""
    if not 0 < earlier_size <= size:
        return False
    if earlier_size == size:
        return not proof and earlier_root == root
    path = [earlier_root, *proof] if earlier_size.bit_count() == 1 else proof
    if not proof or any(len(each) != HASH_BYTES for each in path):
        return False
    node, last = earlier_size - 1, size - 1
    while node % 2:
        node, last = node // 2, last // 2
    return _climb(path[0], node, last, path[1:]) == (earlier_root, root)


def _climb(start: bytes, node: int, last: int, siblings: Sequence[bytes]) -> tuple[bytes, bytes] | None:
    """The root of the tree that ends at this node, and of the one that ends at `last`. None if the path misfits."""
    of_the_left = of_all = start
    for sibling in siblings:
        if not last:
            return None
        if node % 2 or node == last:
            of_the_left, of_all = node_hash(sibling, of_the_left), node_hash(sibling, of_all)
            while node and not node % 2:
                node, last = node // 2, last // 2
        else:
            of_all = node_hash(of_all, sibling)
        node, last = node // 2, last // 2
    return None if last else (of_the_left, of_all)
