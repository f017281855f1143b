"""A bundle's stated answer, and every way in which it differs from the recomputed one."""

import json
import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import msgspec
import pandas as pd

from madad.domain.errors import counted
from madad.output.files import as_records

Row: TypeAlias = Mapping[str, Any]
# Two processors may differ in the last bits of a sum or a logarithm. No figure is published to ten digits.
_LAST_BITS = 1e-10
_LONGEST_QUOTE = 60


class StatedAnswer(msgspec.Struct, forbid_unknown_fields=True):
    ok: bool
    summary: list[str]
    rows: list[dict[str, Any]]

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "StatedAnswer":
        return cls(frame.attrs["ok"], frame.attrs["summary"], as_records(frame))


def differences(stated: StatedAnswer, found: StatedAnswer) -> Iterator[str]:
    """For a bundle of this engine, where nothing may differ."""
    if len(stated.rows) != len(found.rows):
        yield f"The bundle states {counted(len(stated.rows), 'row')}, and its events give {len(found.rows):,}."
    else:
        for number, (old, new) in enumerate(zip(stated.rows, found.rows, strict=True), 1):
            yield from cell_differences(f"Row {number}", old, new, new | old, "the events give")
    yield from verdict_difference(stated, found)
    if stated.summary != found.summary:
        yield "The bundle states another summary than its events give."


def verdict_difference(stated: StatedAnswer, found: StatedAnswer) -> Iterator[str]:
    if stated.ok != found.ok:
        yield "The bundle states another verdict than its events give."


def cell_differences(place: str, old: Row, new: Row, columns: Iterable[str], but: str) -> Iterator[str]:
    for column in columns:
        if column not in new:
            yield f"{place} states a column {quoted(column)}, and {but} none."
        elif column not in old:
            yield f"{place} states no {column}, and {but} {quoted(new[column])}."
        elif not agree(old[column], new[column]):
            yield f"{place} states {column} {quoted(old[column])}, and {but} {quoted(new[column])}."


def agree(stated: object, found: object) -> bool:
    """JSON has one type of number, and true is not 1."""
    if isinstance(stated, bool) or isinstance(found, bool):
        return stated is found
    if isinstance(stated, float) and isinstance(found, float):
        return math.isclose(stated, found, rel_tol=_LAST_BITS, abs_tol=1e-12)
    return stated == found


def quoted(value: object) -> str:
    """Short and on one line, since a stranger may have written it."""
    text = "empty" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."


def paired(stated: Sequence[Row], found: Sequence[Row], keys: Iterable[Sequence[str]]) -> dict[int, int]:
    """For each stated row that has one, the found row with the same key. Each key is tried on the rows still left."""
    pairs: dict[int, int] = {}
    for key in keys:
        taken = set(pairs.values())
        waiting: dict[str, deque[int]] = defaultdict(deque)
        for at, row in enumerate(found):
            if at not in taken:
                waiting[repr([row.get(column) for column in key])].append(at)
        for at, row in enumerate(stated):
            if at not in pairs and (candidates := waiting[repr([row.get(column) for column in key])]):
                pairs[at] = candidates.popleft()
    return pairs
