"""The projections as tidy tables: one row for each fact, over all indices and funds."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from madad.domain.derivatives.rules import VTA35
from madad.domain.errors import NoAnswerError
from madad.domain.notes import Note
from madad.domain.numbers import round_half_up
from madad.projections.answers import index_tables, volatility_tables
from madad.projections.answers.result import as_dates
from madad.projections.engine import Engine
from madad.projections.funds.calculation import DECIMALS, Calculation
from madad.projections.funds.caveats import strays
from madad.projections.funds.missing import missing_inputs
from madad.projections.index.membership import Roster
from madad.projections.index.reasons import reason
from madad.projections.index.span_notes import index_notes

_DAY, _TEXT = "datetime64[s]", "string"
COLUMNS: dict[str, dict[str, str]] = {
    "levels": {"index_name": _TEXT, "date": _DAY, "level": "float", "unrounded": "float", "basis": _TEXT},
    "weights": {"index_name": _TEXT, "date": _DAY, "security": _TEXT}
    | dict.fromkeys(("weight", "shares", "free_float", "liquidity", "weight_factor"), "float"),
    "members": {"index_name": _TEXT, "security": _TEXT, "first_day": _DAY, "last_day": _DAY, "rule": _TEXT},
    "prices": {"date": _DAY, "security": _TEXT, "close": "float", "base": "float"},
    "fund_returns": {"fund": _TEXT, "date": _DAY, "nominal": "float", "note": _TEXT},
    "notes": {"subject": _TEXT, "date": _DAY, "note": _TEXT},
}


@dataclass
class ExportTables:
    engine: Engine
    lists: Sequence[str]
    first: date
    last: date
    left_out: list[Note] = field(default_factory=list)
    """Each index or universe that a table made so far lacks, and why."""
    _noted: dict[tuple[str, date | None, str], None] = field(default_factory=dict)
    """The rows of the table `notes`, in order and each once. So that table is to be made last."""

    def table(self, name: str) -> pd.DataFrame:
        parts = [each for each in getattr(self, f"_{name}")() if len(each)]
        whole = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=list(COLUMNS[name]))
        return whole[list(COLUMNS[name])].astype(COLUMNS[name])

    def _levels(self) -> Iterator[pd.DataFrame]:
        return self._for_each([name for name in self.lists if not self.engine.is_universe(name)], self._levels_of)

    def _weights(self) -> Iterator[pd.DataFrame]:
        indices = [name for name in self.lists if name != VTA35 and not self.engine.is_universe(name)]
        return self._for_each(indices, self._weights_of)

    def _members(self) -> Iterator[pd.DataFrame]:
        return self._for_each([name for name in self.lists if name != VTA35], self._spells_of)

    def _levels_of(self, name: str) -> Iterator[pd.DataFrame]:
        if name == VTA35:
            result = volatility_tables.levels(self.engine.volatility, None, None, False)
        else:
            result = index_tables.levels(self.engine, name, None, None)
        self._note(name, result.notes)
        yield result.frame[result.frame["date"].between(pd.Timestamp(self.first), pd.Timestamp(self.last))]

    def _weights_of(self, name: str) -> Iterator[pd.DataFrame]:
        market, returns = self.engine.market, self.engine.returns(name)
        start, end = returns.extent()
        first, last = max(start, self.first), min(end, self.last)
        for stretch in returns.stretches(first, last):
            for row, why in stretch.no_weights.items():
                self._note(name, [Note("no_weights", "no weights: {why}", day=market.prices.days[row], why=why)])
            has_weights = ~np.isin(np.arange(stretch.rows.start, stretch.rows.stop), list(stretch.no_weights))
            basket, days = stretch.basket, market.prices.dates[stretch.rows][has_weights]
            decimals = [returns.rules(day).weight_decimals for day in days.tolist()]
            weights = [round_half_up(*each) for each in zip(stretch.weights[has_weights], decimals, strict=True)]
            of_members = {
                "security": market.securities.ids[basket.members],
                **vars(basket.parameters),
                "weight_factor": basket.factor,
            }
            yield pd.DataFrame(
                {"date": np.repeat(days, len(basket.members)), "weight": np.ravel(weights)}
                | {column: np.tile(values, len(days)) for column, values in of_members.items()}
            )
        if first <= last:
            self._note(name, index_notes(self.engine, name, first, last)[0])

    def _spells_of(self, name: str) -> Iterator[pd.DataFrame]:
        """A row for each unbroken membership. Its last day is empty while it lasts."""
        market, rosters = self.engine.market, self.engine.members(name).rosters
        spells: list[dict[str, object]] = []
        lasting: dict[int, dict[str, object]] = {}
        for start, roster in zip(rosters.starts, rosters.values, strict=True):
            if start > min([self.last, *market.prices.days[-1:]]):
                break
            members: set[int] = set()
            if isinstance(roster, Roster):
                members.update(np.flatnonzero(roster.mask).tolist())
                for security in sorted(members - lasting.keys()):
                    rule, _ = reason(market, roster.cause_for(security), security)
                    spell = {"security": market.securities.names[security], "first_day": start, "last_day": None}
                    lasting[security] = {**spell, "rule": rule}
                    spells.append(lasting[security])
            else:
                self._note(name, [Note("no_members", "no members: {why}", day=start, why=roster.message)])
            for security in lasting.keys() - members:
                lasting.pop(security)["last_day"] = market.calendar.before(start)
        frame = pd.DataFrame(spells, columns=list(COLUMNS["members"])[1:]).astype({"last_day": _DAY})
        yield frame[~(frame["last_day"] < pd.Timestamp(self.first))]

    def _prices(self) -> Iterator[pd.DataFrame]:
        market = self.engine.market
        prices, span = market.prices, market.prices.span(self.first, self.last)
        row, security = np.nonzero(~np.isnan(prices.close[span]))
        cells = row + span.start, security
        self._note("prices", market.anomalies)
        yield pd.DataFrame(
            {
                "date": prices.dates[cells[0]],
                "security": market.securities.ids[security],
                "close": prices.close[cells],
                "base": round_half_up(prices.base[cells], 5),
            }
        )

    def _fund_returns(self) -> Iterator[pd.DataFrame]:
        book = self.engine.funds
        is_within = (book.prices.dates >= np.datetime64(self.first)) & (book.prices.dates <= np.datetime64(self.last))
        fund, days = book.prices.fund[is_within], book.prices.dates[is_within]
        distinct, at = np.unique(days, return_inverse=True)
        is_1999 = np.array([book.text(day, None) == "1999" for day in distinct.tolist()], dtype=np.bool_)[at]
        if len(days):
            calculation = Calculation(book, fund, days, days, is_1999)
            measured = calculation.measure("nominal")
            notes = list(measured.why)
            for place in np.flatnonzero(calculation.before_day != calculation.eve).tolist():
                notes[place] = notes[place] or missing_inputs(calculation, place, "nominal")
            percent = round_half_up(measured.percent, DECIMALS)
            self._note("funds", strays(book))
            yield pd.DataFrame({"fund": book.ids[fund], "date": days, "nominal": percent, "note": notes})

    def _notes(self) -> Iterator[pd.DataFrame]:
        subjects, days, texts = zip(*self._noted, strict=True) if self._noted else ((), (), ())
        yield pd.DataFrame({"subject": subjects, "date": as_dates(days), "note": texts})

    def _for_each(self, names: Sequence[str], of: Callable[[str], Iterator[pd.DataFrame]]) -> Iterator[pd.DataFrame]:
        for name in names:
            try:
                yield from [each.assign(index_name=name) for each in of(name)]
            except NoAnswerError as error:
                self._note(name, [Note("left_out", "left out: {why}", why=error.message)])
                self.left_out.append(Note("left_out", "{index} is left out: {why}", index=name, why=error.message))

    def _note(self, subject: str, notes: Iterable[Note]) -> None:
        in_range = (note for note in notes if not note.day or self.first <= note.day <= self.last)
        self._noted |= {(subject, note.day, note.text): None for note in in_range}
