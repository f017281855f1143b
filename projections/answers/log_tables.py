"""The log itself as tables."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from madad.domain.errors import InputError, counted, listed, suggestion
from madad.domain.events import Event
from madad.domain.kinds import KINDS
from madad.domain.messages import Call, Message
from madad.domain.numbers import round_half_up
from madad.domain.times import ISRAEL
from madad.ledger import codec, columns
from madad.ledger.planning import Retraction
from madad.ledger.store import FORMAT_VERSION
from madad.ledger.view import View
from madad.projections.answers.result import Result, as_dates, as_times

_MICROS_A_DAY = 86_400_000_000


def event_frame(entries: Iterable[tuple[str, codec.Header]]) -> pd.DataFrame:
    """Each entry is an event's topic, which is its kind and its operation with a dot between, and its header."""
    pairs = list(entries)
    topics, headers = [topic.split(".") for topic, _ in pairs], [header for _, header in pairs]
    backdated = np.array([max(each.recorded_at - each.known_from, 0) / _MICROS_A_DAY for each in headers])
    return pd.DataFrame(
        {
            "position": np.array([each.position for each in headers], dtype=np.int64),
            "kind": [topic[0] for topic in topics],
            "operation": [topic[1] for topic in topics],
            "known_at": as_times(each.known_at for each in headers),
            "recorded_at": as_times(each.recorded_at for each in headers),
            "actor": [each.actor for each in headers],
            "backdated_days": round_half_up(backdated, 1),
            "rows": np.array([each.rows for each in headers], dtype=np.int64),
            "first_day": as_dates(each.first_day for each in headers),
            "last_day": as_dates(each.last_day for each in headers),
            "source": [each.source.name for each in headers],
            "reason": [each.reason for each in headers],
            "retracts": pd.array(
                [each.retracts.position if each.retracts else None for each in headers], dtype="Int64"
            ),
            "known_from": as_times(each.known_from for each in headers),
            "sha256": [each.source.sha256 for each in headers],
        }
    )


def appended(events: Sequence[Event], verb: str) -> Result:
    counts = [each.rows_withdrawn if isinstance(each, Retraction) else len(each.rows) for each in events]
    rows = Counter[str]()
    for event, count in zip(events, counts, strict=True):
        rows[f"{event.kind.title} {event.operation}"] += count
    if events:
        first, last = events[0].position, events[-1].position
        where = f"position {first}" if first == last else f"positions {first} to {last}"
        summary = [
            f"{verb} {counted(len(events), 'event')} at {where}.",
            *(f"  {count:>9,} {what}" for what, count in rows.items()),
        ]
    else:
        summary = ["Nothing new: the ledger holds all of this already."]
    frame = event_frame((event.topic, codec.header_for(event)) for event in events)
    return Result(frame.assign(rows=np.array(counts, dtype=np.int64)), summary=summary)


def log(view: View, kind: str | None) -> Result:
    if kind is not None and kind not in KINDS:
        hint = suggestion(kind, KINDS) or Message(" `{status}` lists them.", status=Call("status"))
        raise InputError(Message('{@kind:"{given}"} is not a kind of event.{hint}', given=kind, hint=hint))
    stored = view.log.store.read(view.log.head, kind=KINDS[kind] if kind else None)
    entries = ((each.topic, each.header()) for each in stored)
    return Result(
        event_frame(entry for entry in entries if view.known_at is None or entry[1].known_from <= view.known_at)
    )


def event_rows(view: View, position: int) -> Result:
    head = view.log.head
    if not 1 <= position <= head.size:
        raise InputError(f"There is no event {position}: the ledger ends at {head.size}.", parameter="event")
    event = next(view.log.store.read(head, positions=[position])).event()
    rows = event.rows.add_column(0, "row", pa.array(np.arange(1, len(event.rows) + 1)))
    if view.known_at is not None:
        rows = rows.filter(pa.array(columns.moments(rows["known_at"]) <= view.known_at))
    filled = [name for name in rows.column_names if rows[name].null_count < len(rows) or not len(rows)]
    frame = rows.select(filled).to_pandas(date_as_object=False)
    for name in frame.select_dtypes("datetimetz"):
        frame[name] = frame[name].dt.tz_convert(ISRAEL.key)
    why = f" Reason: {event.reason}" if event.reason else ""
    source = f"{event.source.name} ({event.source.format}, SHA-256 {event.source.sha256})"
    return Result(
        frame,
        summary=[f"Event {position}: {event.kind.title} {event.operation} by {event.actor} from {source}.{why}"],
        facts={"written_numbers": [field.name for field in event.kind.fields if field.is_number]},
        links={f"Event {position}": Call("log", event=position)},
    )


def status(view: View) -> Result:
    held = {kind: facts for kind in KINDS.values() if len(facts := view.current(kind))}
    frame = pd.DataFrame(
        {
            "kind": [kind.name for kind in held],
            "facts": np.array([len(facts) for facts in held.values()], dtype=np.int64),
            "events": np.array([len(view.log.rows(kind)["position"].unique()) for kind in held], dtype=np.int64),
            "first_day": as_dates(facts.dates.min() for facts in held.values()),
            "last_day": as_dates(facts.dates.max() for facts in held.values()),
        }
    )
    head = view.log.head
    summary = [
        f"{view.log.store.database.name}: {counted(head.size, 'event')}, format {FORMAT_VERSION}, "
        f"root {head.root.hex()}."
    ]
    for column, heading in (("index", "Indices"), ("scope", "Rules amended or defined")):
        names = {name for kind, facts in held.items() if column in kind.by_name for name in facts.distinct(column)}
        if names:
            summary.append(f"{heading}: {listed(sorted(names), 20)}.")
    return Result(frame, summary=summary)
