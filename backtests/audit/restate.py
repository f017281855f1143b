"""What changed between two states of knowledge, and which events changed it."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from madad.backtests.audit.republished import publications
from madad.domain.errors import InputError, NoAnswerError, counted
from madad.domain.kinds import KINDS
from madad.domain.messages import Call, Message
from madad.domain.notes import Note
from madad.domain.numbers import Floats, round_half_up
from madad.domain.times import NEVER, shown
from madad.ledger import columns
from madad.ledger.view import Knowledge, View
from madad.projections.answers.result import Result, as_dates
from madad.projections.engine import Engine
from madad.projections.index.levels import Levels
from madad.projections.index.span_notes import index_notes

_SHOWN_CAUSES = 10


@dataclass(frozen=True)
class Figures:
    """Some figures that can be worked out from any view, always in the same order."""

    labels: Callable[[np.ndarray], pd.DataFrame]
    """The date, figure and security at some places."""
    of: Callable[[View], Floats]
    """NaN where the view gives no answer."""
    notes: Sequence[Note] = ()
    layers: Mapping[str, str] = field(default_factory=dict)


def learned_between(view: View, was: Knowledge) -> list[int]:
    """The events that hold something known in the view and not before, in the order in which they became known."""
    if was.known_at is not None and view.known_at is not None and was.known_at > view.known_at:
        template = "{@was:{was}} is after {@now:{now}}."
        raise InputError(Message(template, was=shown(was.known_at), now=shown(view.known_at)))
    first_known: dict[int, int] = {}
    for kind in KINDS.values():
        rows = view.log.rows(kind)
        known, position = columns.moments(rows["known_at"]), rows["position"].to_numpy()
        is_new = (position > was.position) | (known > (NEVER if was.known_at is None else was.known_at))
        is_new &= known <= (NEVER if view.known_at is None else view.known_at)
        first_known |= pd.Series(known[is_new]).groupby(position[is_new]).min().to_dict()  # type: ignore[arg-type]
    return sorted(first_known, key=lambda position: (first_known[position], position))


def _moves(
    figures: Figures, view: View, was: Knowledge, events: Sequence[int], before: Floats, after: Floats
) -> Iterator[tuple[int, np.ndarray, Floats]]:
    """For each event that changed a figure: the places, and by how much.

    The events are learned one after another. A run of them that changes nothing is passed over whole.
    """

    def halves(start: int, stop: int, first: Floats, last: Floats) -> Iterator[tuple[int, np.ndarray, Floats]]:
        changed = np.flatnonzero(_differs(first, last))
        if len(changed) and stop - start == 1:
            yield events[start], changed, last[changed] - first[changed]
        elif len(changed):
            middle = (start + stop) // 2
            between = figures.of(view.rewound(was, events[:middle]))
            yield from halves(start, middle, first, between)
            yield from halves(middle, stop, between, last)

    return halves(0, len(events), before, after)


def _differs(first: Floats, second: Floats) -> np.ndarray:
    return np.asarray((first != second) & ~(np.isnan(first) & np.isnan(second)))


def restatement(
    name: str, figures: Figures, view: View, was: Knowledge, materiality: float = 0
) -> Callable[[bool], Result]:
    """Replay the events once, for a table of the changed figures or, given True, of every level or return.

    `materiality` is in basis points: of a level, and for weights and returns hundredths of a percentage point.
    """
    if not 0 <= materiality < np.inf:
        raise InputError(Message("{@materiality} is a number of basis points, zero or more."))
    events = learned_between(view, was)
    before, after = figures.of(view.rewound(was)), figures.of(view)
    changed = np.flatnonzero(_differs(before, after))
    causes: dict[int, list[str]] = {place: [] for place in changed.tolist()}
    moved = Counter[int]()
    for position, places, amounts in _moves(figures, view, was, events, before, after):
        for place, amount in zip(places.tolist(), round_half_up(amounts, 5).tolist(), strict=True):
            # A figure that one event moved and another moved back is not restated.
            if place in causes:
                causes[place].append(_cause(position, amount))
                moved[position] += 1

    def table(as_series: bool) -> Result:
        listed = changed
        if as_series:
            listed = np.flatnonzero(~np.isnan(before) | ~np.isnan(after))
            listed = listed[(figures.labels(listed)["figure"] != "weight").to_numpy()]
        labels, difference = figures.labels(listed), round_half_up(after[listed] - before[listed], 5)
        basis_points_a_unit = np.where(labels["figure"] == "level", 10_000 / np.fmax(before[listed], 1e-9), 100)
        basis_points = np.abs(difference) * basis_points_a_unit
        frame = labels.assign(
            **publications(view, name, labels),
            was=before[listed],
            now=after[listed],
            difference=difference,
            # A figure that appeared or vanished has no difference, and is always material.
            material=np.isin(listed, changed) & ~(round_half_up(basis_points, 8) <= materiality),
            events=["; ".join(causes.get(place, ())) for place in listed.tolist()],
        )
        counts = figures.labels(changed)["figure"].value_counts()
        kinds = [counted(int(count), str(figure)) for figure, count in counts.items()]
        summary = [f"{name}: {' and '.join(kinds) or 'nothing'} restated.", *_event_lines(view, moved)]
        if materiality:
            summary[0] += f" Over {materiality:g} basis points: {frame['material'].sum():,} of those listed."
        result = Result(frame, [*figures.notes], summary, {**figures.layers}, facts={"events": list(moved)})
        for position in moved:
            # The summary says "Event 12", and the column `events` gives the bare number.
            result.links |= dict.fromkeys((f"Event {position}", str(position)), Call("log", event=position))
        return result

    return table


def _cause(position: int, amount: float) -> str:
    """The amount is NaN where the figure appeared or vanished."""
    if np.isnan(amount):
        return str(position)
    return f"{position} ({np.format_float_positional(amount, sign=True, trim='-')})"


def _event_lines(view: View, moved: Mapping[int, int]) -> Iterator[str]:
    """`moved` has how many figures each event moved, by its position."""
    first = list(moved)[:_SHOWN_CAUSES]
    headers = view.log.headers(first)
    for position in first:
        header = headers[position]
        why = f": {header.reason}" if header.reason else ""
        yield (
            f"Event {position} ({header.source.name}, by {header.actor}, "
            f"known {shown(header.known_from)[:16]}) moved {counted(moved[position], 'figure')}{why}"
        )
    if len(moved) > len(first):
        yield f"... and {len(moved) - len(first):,} more events."


def index_figures(engine: Engine, name: str, was: Knowledge, first: date | None, last: date | None) -> Figures:
    """The level and the weights of each day that had inputs then. A day that came later is news, not a restatement."""

    def engine_for(view: View) -> Engine:
        return engine if view is engine.market.view else Engine(engine.market.over(view), engine.method)

    earlier = engine_for(engine.market.view.rewound(was))
    try:
        start, end = Levels(earlier.returns(name)).range(None, None)
    except NoAnswerError as error:
        template = "As it was known then ({@was}, {@was_position}) there is nothing to restate. {why}"
        raise NoAnswerError(Message(template, why=error.message)) from None
    days = engine.market.calendar.between(max(first or start, start), min(last or end, end))
    if not days:
        raise NoAnswerError(f"As it was known then, {name} had inputs from {start} to {end} only.")
    ids = list(dict.fromkeys([*engine.market.securities.names, *earlier.market.securities.names]))

    def of(view: View) -> Floats:
        is_as_it_was = view.earlier and not view.learned
        try:
            return _level_and_weights(earlier if is_as_it_was else engine_for(view), name, days, ids).ravel()
        except NoAnswerError:
            # Half-learned knowledge may not add up to an answer. The two ends must.
            if not view.learned:
                raise
            return np.full(len(days) * (1 + len(ids)), np.nan)

    def labels(places: np.ndarray) -> pd.DataFrame:
        rows, cols = np.divmod(places, 1 + len(ids))
        securities = np.array([None, *ids], dtype=np.object_)[cols]
        figure = np.where(cols == 0, "level", "weight")
        return pd.DataFrame({"date": as_dates(days)[rows], "figure": figure, "security": securities})

    then, _ = index_notes(earlier, name, days[0], days[-1])
    notes, layers = index_notes(engine, name, days[0], days[-1])
    now = set(map(str, notes))
    notes += [note.prefixed("as it was known,") for note in then if str(note) not in now]
    return Figures(labels, of, notes, layers)


def _level_and_weights(engine: Engine, name: str, days: Sequence[date], ids: Sequence[str]) -> Floats:
    """A row for each day: its level, then the weight of each of `ids`, rounded as published. A gap is NaN."""
    returns, market = engine.returns(name), engine.market
    levels, rules = Levels(returns).chain[0], returns.rules(days[-1])
    row_of = {day: row for row, day in enumerate(days)}
    column_of = {security: column for column, security in enumerate(ids, 1)}
    to_column = np.array([column_of.get(security, -1) for security in market.securities.names])
    cells = np.full((len(days), 1 + len(ids)), np.nan)
    for stretch in returns.stretches(days[0], days[-1]):
        for at, row in enumerate(range(stretch.rows.start, stretch.rows.stop)):
            place = row_of.get(market.prices.days[row])
            if place is None:
                continue
            if row not in stretch.no_weights:
                cells[place] = 0.0
                cells[place, to_column[stretch.basket.members]] = stretch.weights[at]
            cells[place, 0] = round_half_up(levels[row], rules.level_decimals)
    cells[:, 1:] = round_half_up(cells[:, 1:], rules.weight_decimals)
    return cells
