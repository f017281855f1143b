"""One security's life in order of date: what was filed and decided about it, and where it was a member."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from madad.domain.derivatives.rules import VTA35
from madad.domain.errors import InputError, NoAnswerError, counted, suggestion
from madad.domain.kinds import KINDS, filings, market, publications
from madad.domain.messages import Call, Message
from madad.domain.notes import Note
from madad.domain.schema import Kind
from madad.domain.times import NEVER, Micros
from madad.ledger.view import Citation
from madad.projections.answers import catalogue
from madad.projections.answers.result import Result, as_dates, as_times
from madad.projections.engine import Engine
from madad.projections.index.membership import Roster
from madad.projections.index.reasons import reason
from madad.projections.market import Market


class Entry(NamedTuple):
    day: date
    kind: str
    detail: str
    known_at: Micros | None
    """None for a change of membership, which is worked out and not recorded."""
    source: Citation | str
    explained_by: Call | None = None
    """The query that explains it, if asked on its day."""


_EVERY_DAY = (market.PRICES, market.INTRADAY_PRICES, publications.PUBLISHED_WEIGHTS, publications.COMPOSITION)
_STANDING = (
    filings.SECURITIES,
    filings.ISSUERS,
    filings.CAPITAL,
    filings.FREE_FLOAT,
    publications.PUBLISHED_PARAMETERS,
)
"""These stand until they change, so a daily file's repeat of one is no news."""


def timeline(engine: Engine, given: str, last: date | None, kind: str | None) -> Result:
    if kind not in (None, "membership", *KINDS):
        template = '{@kind:"{given}"} is neither membership nor a kind of event.{hint}'
        raise InputError(Message(template, given=kind, hint=suggestion(str(kind), KINDS)))
    market = engine.market
    day = last or market.calendar.last
    security, notes = market.securities.find(given, last), list[Note]()
    entries = [*_facts(market, security, day), *_prices(market, security, day), *_memberships(engine, security, notes)]
    entries = [each for each in entries if each.day <= day and kind in (None, each.kind)]
    entries.sort(key=lambda each: each.day)
    days, kinds, details, known, sources, _ = zip(*entries, strict=True) if entries else ((),) * 6
    frame = pd.DataFrame(
        {
            "date": as_dates(days),
            "kind": kinds,
            "detail": details,
            "known_at": as_times(each or 0 for each in known).where([each is not None for each in known]),
            "source": tuple(map(str, sources)),
        }
    )
    name = market.securities.attribute("name", day)[security]
    heading = market.securities.names[security] + (f" ({name})" if name else "")
    facts = {"security": market.securities.names[security], "name": name}
    notes = [note for note in notes if not note.day or note.day <= min([day, *market.prices.days[-1:]])]
    result = Result(frame, notes, [f"{heading}: {counted(len(frame), 'item')}."], facts=facts)
    result.cite(each.source for each in entries if isinstance(each.source, Citation))
    result.links |= {each.detail: each.explained_by for each in entries if each.explained_by}
    return result


def _facts(market: Market, security: int, day: date) -> Iterator[Entry]:
    """The statements that name the security, and those that are about its issuer."""
    name, issuer = market.securities.names[security], market.securities.attribute("issuer", day)[security]
    for kind in KINDS.values():
        owners = {"security": name, "other_security": name}
        if issuer and "issuer" in kind.key:
            owners["issuer"] = issuer
        columns = owners.keys() & kind.by_name.keys()
        if kind in _EVERY_DAY or not columns:
            continue
        statements = market.view.statements(kind)
        is_about = np.any([statements.numbered(each, {owners[each]: 0}) == 0 for each in columns], axis=0)
        entries = sorted(_entries(market, kind, np.flatnonzero(is_about), {*owners.items()}), key=lambda each: each.day)
        if kind in _STANDING:
            entries = [next(repeats) for _, repeats in groupby(entries, lambda each: each.detail)]
        yield from entries


def _prices(facts: Market, security: int, day: date) -> Iterator[Entry]:
    """The first close, the last, and any that was corrected."""
    prices = facts.prices
    own = np.flatnonzero((prices.security == security) & (prices.statements.dates <= np.datetime64(day)))
    dates = prices.statements.dates[own]
    if len(own):
        telling = [dates.min(), dates.max(), *dates[prices.statements.until[own] != NEVER]]
        implied = {("security", facts.securities.names[security])}
        yield from _entries(facts, market.PRICES, own[np.isin(dates, telling)], implied)


def _entries(market: Market, kind: Kind, places: np.ndarray, implied: set[tuple[str, str]]) -> Iterator[Entry]:
    """`implied` are the columns and values that go without saying, such as the security's own id."""
    statements = market.view.statements(kind)
    rows = statements.table.select([field.name for field in kind.fields]).take(places).to_pylist()
    for at, row, source in zip(places, rows, market.view.cite(statements, places), strict=True):
        stated = (each for each in row.items() if each[1] is not None and each[0] != kind.dated_by)
        detail = ", ".join(f"{name} {_written(value)}" for name, value in stated if (name, value) not in implied)
        if statements.until[at] != NEVER:
            detail += " (since replaced or retracted)"
        yield Entry(statements.dates[at].item(), kind.name, detail, int(statements.known[at]), source)


def _written(value: object) -> str:
    """An amount that was given in shekels is held with an exponent."""
    with suppress(ValueError):
        if isinstance(value, str) and value.endswith("e2"):
            return np.format_float_positional(float(value), trim="-")
    return str(value)


def _memberships(engine: Engine, security: int, notes: list[Note]) -> Iterator[Entry]:
    market = engine.market
    for name in catalogue.lists(engine):
        if name == VTA35 or market.rulebook.holder(name) != name:
            continue
        try:
            rosters, was_in = engine.members(name).rosters, False
        except NoAnswerError:
            continue  # Only its levels are on record.
        for start, roster in zip(rosters.starts, rosters.values, strict=True):
            if not isinstance(roster, Roster):
                template = "the members of {index} are not known from here: {why}"
                notes.append(Note("members_not_known", template, day=start, index=name, why=roster.message))
            elif roster.mask[security] != was_in:
                was_in = not was_in
                why, section = reason(market, roster.cause_for(security), security)
                detail = f"{'joins' if was_in else 'leaves'} {name}: {why}"
                if section:
                    detail += f" (section {section})"
                explain = Call("explain", name, on=start, security=market.securities.names[security])
                yield Entry(start, "membership", detail, None, roster.basis, explain)
