"""From imported batches, or a request to retract, to the events that should be appended."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import islice, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from madad.domain.errors import InputError, counted, refuse_import
from madad.domain.events import Batch, Event, Operation, Source, Target
from madad.domain.messages import Message
from madad.domain.notes import Note
from madad.domain.numbers import Ints, Mask
from madad.domain.schema import MOMENT, Kind, Known
from madad.domain.times import NEVER, Micros, end_of, moment, shown, start_of
from madad.ledger import columns
from madad.ledger.revisions import Key, Reviser, Row, key_of, withdrawal
from madad.ledger.store import Head, Store
from madad.ledger.view import Log

ROWS_PER_EVENT = 65_536


@dataclass(frozen=True)
class Author:
    """Who is writing to the ledger, why, and when."""

    actor: str
    reason: str | None
    now: Micros
    known_at: Micros | None = None
    supposes: bool = False
    """Whether this is a what-if, whose corrections were known as early as what they correct."""

    def __post_init__(self) -> None:
        if self.known_at is not None and self.known_at > self.end_of_today:
            raise InputError(Message("{@known_at:{time}} is in the future.", time=shown(self.known_at)))

    @property
    def end_of_today(self) -> Micros:
        return end_of(moment(self.now).date())


@dataclass(frozen=True)
class Retraction(Event):
    """A retraction as planned. Its rows also repeat the statements that apply again, so they are no count."""

    rows_withdrawn: int = 0


@dataclass
class Plan:
    head: Head
    author: Author
    events: list[Event] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)

    def add(self, batch: Batch, operation: Operation, retracts: Target | None = None) -> None:
        who, rows = self.author, batch.rows.select(batch.kind.schema.names)
        if len(rows) > ROWS_PER_EVENT and not retracts:
            # Each event then covers its own days, and a question about a few days reads one of them.
            days = columns.days(rows[batch.kind.dated_by])
            rows = rows.take(np.argsort(days, kind="stable")) if (days[1:] < days[:-1]).any() else rows
        for start in range(0, len(rows), ROWS_PER_EVENT):
            position, part = self.head.size + len(self.events) + 1, rows.slice(start, ROWS_PER_EVENT)
            self.events.append(
                Event(position, batch.kind, operation, who.now, who.actor, who.reason, batch.source, part, retracts)
            )


def plan_import(store: Store, head: Head, batches: Sequence[Batch], author: Author) -> Plan:
    """First statements are recorded, repeats are dropped, and different values become corrections."""
    plan = Plan(head, author)
    faults: list[str | Message] = []
    numbers: dict[Kind, list[int]] = defaultdict(list)
    for number, batch in enumerate(batches):
        numbers[batch.kind].append(number)
    sources = [batch.source for batch in batches]
    parts: dict[tuple[bool, int], list[pa.Table]] = defaultdict(list)
    for kind, of_kind in numbers.items():
        incoming = _incoming(batches, of_kind, author)
        faults += _known_in_future(incoming, sources, author)
        span = day_span(kind, incoming)
        held = Log(store, head, days={kind: span}).rows(kind)
        reviser = Reviser(kind, sources, -NEVER if author.supposes else author.now, has_reason=bool(author.reason))
        for operation, rows in _sort_out(reviser, held, incoming):
            source = rows["source"].to_numpy()
            bounds = np.flatnonzero(np.diff(source, prepend=-1, append=-1))
            for start, stop in pairwise(bounds):
                parts[operation is Operation.CORRECTED, source[start]].append(rows.slice(start, stop - start))
        faults += reviser.faults
        plan.warnings += reviser.warnings
        if reviser.twice:
            template, repeats = "{rows} given twice and counted once: {places:3}.", counted(len(reviser.twice), "row")
            plan.warnings.append(Note("rows_given_twice", template, rows=repeats, places=reviser.twice))
    if faults:
        raise refuse_import(faults)
    for (corrected, number), tables in sorted(parts.items()):
        batch = Batch(batches[number].kind, sources[number], pa.concat_tables(tables))
        plan.add(batch, Operation.CORRECTED if corrected else Operation.RECORDED)
    return plan


def day_span(kind: Kind, rows: pa.Table) -> tuple[date, date]:
    days = columns.days(rows[kind.dated_by])
    return days.min().item(), days.max().item()


def _incoming(batches: Sequence[Batch], numbers: list[int], author: Author) -> pa.Table:
    """One kind's rows, each with the number of its batch and the time at which it would naturally be known."""
    kind = batches[numbers[0]].kind
    rows = pa.concat_tables([batches[number].rows for number in numbers])
    if author.known_at is not None:
        rows = columns.replace(rows, "known_at", rows["known_at"].fill_null(pa.scalar(author.known_at, MOMENT)))
    source = np.repeat(np.array(numbers, np.int32), [len(batches[number].rows) for number in numbers])
    natural = np.minimum(_natural_times(kind, rows), author.now)
    return rows.append_column("source", pa.array(source)).append_column("natural", pa.array(natural))


def _natural_times(kind: Kind, rows: pa.Table) -> Ints:
    if kind.known is Known.ITS_TIME:
        return columns.moments(rows[kind.dated_by])

    def edges(column: pa.ChunkedArray, at_end: bool) -> Ints:
        codes, days = columns.encode(column)
        return np.array([end_of(day) if at_end else start_of(day) for day in days.to_pylist()], np.int64)[codes]

    if kind.known is Known.MID_NEXT_MONTH:
        months = columns.days(rows[kind.dated_by]).astype("datetime64[M]")
        return edges(pa.chunked_array([(months + 1).astype("datetime64[D]") + 14]), at_end=True)
    natural = edges(rows[kind.dated_by], at_end=kind.known is Known.END_OF_DAY)
    if kind.known is Known.ANNOUNCEMENT:
        return np.minimum(natural, edges(pc.coalesce(rows["announced"], rows[kind.dated_by]), at_end=True))
    return natural


def _known_in_future(incoming: pa.Table, sources: Sequence[Source], author: Author) -> list[str]:
    late = incoming.filter(pc.greater(incoming["known_at"], pa.scalar(author.end_of_today, MOMENT)))
    places = late.select(["source", "line"]).to_pylist()
    return [f"{sources[row['source']].name} line {row['line']}: known_at is in the future." for row in places]


def _sort_out(reviser: Reviser, held: pa.Table, incoming: pa.Table) -> Iterator[tuple[Operation, pa.Table]]:
    """New facts and plain repeats are told apart in bulk. Only the rest goes row by row to the reviser."""
    kind = reviser.kind
    both = pa.concat_tables([held.select(kind.key), incoming.select(kind.key)])
    codes = columns.key_codes(both, kind.key)
    facts = columns.key_codes(both, kind.whole_list) if kind.whole_list else codes
    held_facts, new_facts = facts[: len(held)], facts[len(held) :]
    doubled = columns.repeated(codes[len(held) :])
    if kind.whole_list:
        # A list is doubled if one of its rows is, or if it is stated by two sources or for two times.
        statements = columns.key_codes(incoming, (*kind.whole_list, "source", "known_at"))
        stated_lists = new_facts[np.unique(statements, return_index=True)[1]]
        doubled = np.isin(new_facts, np.r_[new_facts[doubled], stated_lists[columns.repeated(stated_lists)]])
    met = doubled | np.isin(new_facts, held_facts)
    fresh = incoming.filter(pa.array(~met)) if met.any() else incoming
    known = pc.coalesce(fresh["known_at"], fresh["natural"].cast(MOMENT))
    schema = incoming.schema
    yield Operation.RECORDED, columns.replace(fresh, "known_at", known)
    if not met.any():
        return
    if not kind.whole_list and len(held):
        met &= doubled | ~_repeats(kind, held, held_facts, incoming, new_facts)
    touched = held.filter(pa.array(np.isin(held_facts, new_facts[met])))
    reviser.settle(_as_rows(touched), _as_rows(incoming.filter(pa.array(met))))
    for operation, rows in reviser.accepted.items():
        rows.sort(key=lambda row: int(row["source"]))
        yield operation, pa.Table.from_pylist(rows, schema)


def _repeats(kind: Kind, held: pa.Table, held_codes: Ints, incoming: pa.Table, codes: Ints) -> Mask:
    """The rows that say, to the letter, what the only statement on record says, and do not date it earlier."""
    order = np.argsort(held_codes, kind="stable")
    at = order[np.minimum(np.searchsorted(held_codes[order], codes), len(order) - 1)]
    same: Mask = (held_codes[at] == codes) & ~columns.repeated(held_codes)[at]
    same &= ~columns.flags(pc.less(incoming["known_at"], held["known_at"].take(at)))
    for name in (value.name for value in kind.values):
        old, new = held[name].take(at), incoming[name]
        unsaid = new.is_null() if kind.accumulates else pc.and_(new.is_null(), old.is_null())
        same &= columns.flags(pc.equal(old, new)) | columns.flags(unsaid)
    return same


def _as_rows(table: pa.Table) -> list[Row]:
    return list(columns.replace(table, "known_at", table["known_at"].cast(pa.int64())).to_pylist())


def plan_retraction(store: Store, head: Head, targets: Sequence[Target], author: Author) -> Plan:
    """Withdraw statements. The previous value of each of their facts applies again."""
    plan = Plan(head, author)
    for target in targets:
        found = list(store.read(head, positions=[target.position])) if 0 < target.position <= head.size else []
        if not found:
            raise InputError(f"There is no event {target.position}: the ledger ends at {head.size}.")
        event = found[0].event()
        if event.operation is Operation.RETRACTED:
            raise InputError(f"Event {target.position} is a retraction. To state its facts again, import them.")
        if any(not 1 <= row <= len(event.rows) for row in target.rows or ()):
            raise InputError(f"Event {target.position} has rows 1 to {len(event.rows)} only.")
        stored = store.read(head, kind=event.kind, days=day_span(event.kind, event.rows))
        related = [each.event() for each in stored] + [each for each in plan.events if each.kind is event.kind]
        plan.warnings += _lists_that_rest_on(event, [each for each in related if Target(each.position) not in targets])
        rows, planned = _undoing(event, target, related, author), len(plan.events)
        batch = Batch(event.kind, event.source, pa.Table.from_pylist(rows, event.kind.schema))
        plan.add(batch, Operation.RETRACTED, target)
        counts = (row.get("undoes", 0) for row in rows)
        plan.events[planned:] = [
            Retraction(**vars(each), rows_withdrawn=sum(islice(counts, len(each.rows))))
            for each in plan.events[planned:]
        ]
    return plan


def _lists_that_rest_on(event: Event, related: list[Event]) -> Iterator[Note]:
    """A corrected list holds only the rows that changed, so it loses the others with the event that stated them."""

    def lists_in(each: Event) -> set[Key]:
        return {key_of(row, event.kind.whole_list) for row in each.rows.select(event.kind.whole_list).to_pylist()}

    if not event.kind.whole_list:
        return
    retracted = {each.retracts.position for each in related if each.retracts and not each.retracts.rows}
    for later in related:
        stands = later.operation is Operation.CORRECTED and later.position not in retracted
        if stands and later.position > event.position and lists_in(later) & lists_in(event):
            template = (
                "event {correction} corrects a list of event {event} and holds only the rows that changed, "
                "so that list may now be incomplete. Import the whole list again, with {@reason}."
            )
            yield Note("list_may_be_incomplete", template, correction=later.position, event=event.position)


def _undoing(event: Event, target: Target, related: list[Event], author: Author) -> list[Row]:
    """For each fact a withdrawal, which `undoes` some rows of the target, and then whatever else was said of it."""
    kind, sizes = event.kind, {each.position: len(each.rows) for each in related}

    def addresses(of: Target) -> set[tuple[int, int]]:
        return {(of.position, row) for row in of.rows or range(1, sizes.get(of.position, 0) + 1)}

    gone = set().union(*(addresses(each.retracts) for each in related if each.retracts))
    going = addresses(target) - gone
    if not going:
        raise InputError(f"That part of event {target.position} is retracted already.")
    rows = _as_rows(event.rows)
    facts = {key_of(rows[row - 1], kind.key): rows[row - 1] for _, row in sorted(going)}
    undone = Counter(key_of(rows[row - 1], kind.key) for _, row in going)
    gone |= going
    surviving: dict[Key, list[Row]] = defaultdict(list)
    latest = min(row["known_at"] for row in facts.values())
    for each in related:
        for number, row in enumerate(_as_rows(each.rows), 1):
            if (key := key_of(row, kind.key)) in facts:
                latest = max(latest, row["known_at"])
                if not each.retracts and (each.position, number) not in gone:
                    surviving[key].append(row)
    if author.known_at is not None and author.known_at < latest:
        raise InputError(f"A retraction cannot be known before {shown(latest)}, when its facts were last stated.")
    known = max(author.now, latest) if author.known_at is None else author.known_at
    undoing = []
    for key, fact in facts.items():
        undoing.append(withdrawal(kind, fact) | {"undoes": undone[key]})
        undoing += sorted(surviving[key], key=lambda row: int(row["known_at"]))
    return [row | {"known_at": known, "line": None} for row in undoing]
