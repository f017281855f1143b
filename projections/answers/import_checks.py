"""What an import is checked for that takes the rest of the ledger: the calendar, the rules and the prices around it."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import islice

import numpy as np

from madad.domain.calendar import TradingCalendar
from madad.domain.decisions import MOVES
from madad.domain.errors import MadadError, counted, refuse_import, suggestion
from madad.domain.events import Event
from madad.domain.kinds.filings import SECURITIES, TRADING_STATUS
from madad.domain.kinds.governance import AMENDMENTS, DECISIONS
from madad.domain.kinds.market import CALENDAR, CORPORATE_ACTIONS, EXCHANGE_RATES, PRICES
from madad.domain.kinds.publications import COMPOSITION
from madad.domain.messages import Message
from madad.domain.names import BUILT_IN
from madad.domain.notes import Note
from madad.domain.rulefile import ALWAYS
from madad.domain.schema import Kind, Row
from madad.domain.tase.rules import EXCHANGE
from madad.ledger import columns
from madad.ledger.store import Head, Store
from madad.ledger.view import Log, View
from madad.projections.answers.index_tables import no_effect_note
from madad.projections.answers.no_effect import NoEffect, idle_on_removals
from madad.projections.engine import Engine
from madad.projections.market import Market
from madad.projections.market.actions import Actions
from madad.projections.market.anomalies import anomalies
from madad.projections.market.prices import Prices, TooManyCellsError
from madad.projections.market.rates import Rates

_NEIGHBOURING_DAYS = timedelta(14)
_REACH_OF_A_MOVE = timedelta(275)
OF_NO_EFFECT = ("unknown_security", "unknown_issuer", "decision_names_variant", "no_such_power", "no_effect")
"""The codes of the warnings that say a decision does nothing. No answer would show those by itself."""


def check_events(store: Store, head: Head, events: Sequence[Event]) -> list[Note]:
    """Refuse events that cannot stand, and return warnings about those that look wrong."""
    market = Market(View(Log(store, head, pending=events)))
    engine, faults = Engine(market), list[str | Message]()
    for event in events:
        if event.kind.on_calendar or event.kind in (CALENDAR, DECISIONS, COMPOSITION):
            faults += _outside_calendar(market, event)
    kinds = {event.kind for event in events}
    if not faults and kinds & {AMENDMENTS, DECISIONS, CALENDAR}:
        faults += market.rulebook.faults() or [*_governance_faults(engine, events), *_schedule_faults(engine)]
    if faults:
        raise refuse_import(faults)
    warnings = list(islice(_unannounced_amendments(events), 1))
    if DECISIONS in kinds:
        warnings += _unknown_subjects(engine, events)
    if kinds & {DECISIONS, TRADING_STATUS}:
        warnings += _idle_decisions(market, events)
    warnings += _closed_days(market, events)
    return warnings + _price_doubts(store, head, events, market.calendar)


def _rows(events: Sequence[Event], *kinds: Kind) -> Iterator[tuple[Event, str, Row]]:
    """Each row that states a fact of these kinds, with its event and with its file and line in words."""
    for event in (each for each in events if each.kind in kinds):
        for row in event.rows.to_pylist():
            if not row["withdrawn"]:
                yield event, event.source.name + (f" line {row['line']}" if row["line"] else ""), row


def _outside_calendar(market: Market, event: Event) -> list[str]:
    calendar, days = market.calendar, columns.days(event.rows[event.kind.dated_by])
    outside = np.flatnonzero((days < calendar.array[0]) | (days > calendar.array[-3]))
    return [
        f"{event.source.name} line {event.rows['line'][int(at)]}: {days[at]} is outside the trading calendar, "
        f"which covers {calendar.days[0]} to {calendar.days[-3]}."
        for at in outside[:20]
    ]


def _governance_faults(engine: Engine, events: Sequence[Event]) -> Iterator[str | Message]:
    market = engine.market
    for event, where, row in _rows(events, DECISIONS, AMENDMENTS):
        if event.kind is AMENDMENTS and row["scope"] in BUILT_IN:
            if not (row["reason"] or event.reason):
                template = "{where}: an amendment of {scope} needs its reason. Give one in the file, or with {@reason}."
                yield Message(template, where=where, scope=row["scope"])
            if row["date"] <= ALWAYS:
                yield f"{where}: an amendment of {row['scope']} needs the date from which it applies (since)."
        is_tases = not row.get("issuer") and engine.family(row.get("index") or row.get("scope") or "").follows_tase
        if row["announced"] and not row["exceptional"] and is_tases:
            takes_effect = min(row["date"], row.get("new_date") or date.max)
            notice = market.calendar.distance(row["announced"], takes_effect)
            needed = market.rulebook.exchange(row["date"]).notice_days
            if notice < needed:
                yield (
                    f"{where}: announced on {row['announced']} and in force on {takes_effect} is "
                    f"{counted(max(notice, 0), 'trading day')} of notice, and section 10 asks for {needed}. "
                    "If the notice was shortened, set exceptional to yes."
                )
        if row.get("decision") == "weight_cap":
            cap, ceiling = (
                row["weight_cap"],
                market.rulebook.in_force(row["index"], row["date"]).get("weight_cap_ceiling"),
            )
            if ceiling and float(cap) > ceiling.value:
                yield f"{where}: weight_cap {cap} is above the ceiling of {row['index']}, {ceiling.value}."


def _schedule_faults(engine: Engine) -> Iterator[str | Message]:
    try:
        for each in engine.market.decisions.named(*MOVES):
            name = each.index or EXCHANGE
            if (holder := engine.market.rulebook.holder(name)) != name:
                yield f"The decision move_update of {each.date} names {name}, whose dates are those of {holder}."
            elif each.index and engine.family(name).follows_tase:
                yield (
                    f"The decision move_update of {each.date} names {name}, "
                    "but TASE moves an update for all its indices."
                )
            else:
                engine.family(name).schedule(name, each.date, each.date + _REACH_OF_A_MOVE)
    except MadadError as error:
        yield error.message


def _unannounced_amendments(events: Sequence[Event]) -> Iterator[Note]:
    for _, where, row in _rows(events, AMENDMENTS):
        if row["scope"] in BUILT_IN and not row["announced"]:
            template = "{where}: the amendment gives no date announced, so its notice is not checked."
            yield Note("amendment_not_announced", template, where=where)


def _unknown_subjects(engine: Engine, events: Sequence[Event]) -> Iterator[Note]:
    """A decision about a misspelt index or security, or one that no rule provides for, would apply to nothing."""
    market = engine.market
    known = {name for kind in (SECURITIES, PRICES) for name in market.view.statements(kind).distinct("security")}
    for _, where, row in _rows(events, DECISIONS):
        security, issuer, index = row["security"], row["issuer"], row["index"]
        if security and security not in known:
            template = "{where}: the ledger has no listing and no prices of {id} yet."
            yield Note("unknown_security", template, where=where, id=security)
        if issuer and issuer not in market.securities.issuer_numbers:
            yield Note(
                "unknown_issuer", "{where}: the ledger knows no issuer {issuer} yet.", where=where, issuer=issuer
            )
        if index and (holder := market.rulebook.holder(index)) != index:
            template = "{where}: {index} holds whatever {holder} does, so this has no effect. Name {holder}."
            yield Note("decision_names_variant", template, where=where, index=index, holder=holder)
        if index and index not in market.rulebook.scopes:
            template, hint = "{where}: {index} has no rulebook yet.{hint}", suggestion(index, market.rulebook.scopes)
            yield Note("unknown_index", template, where=where, index=index, hint=hint)
        elif index and row["decision"] not in (*engine.family(index).powers, "special_case"):
            template = "{where}: the methodology of {index} has no {decision}, so this has no effect."
            yield Note("no_such_power", template, where=where, index=index, decision=row["decision"])


def _idle_decisions(market: Market, events: Sequence[Event]) -> Iterator[Note]:
    """The rest of what has no effect takes the reviews to find, and `status` lists it."""
    securities = {row["security"] for _, _, row in _rows(events, DECISIONS, TRADING_STATUS)}
    if {"postpone_removal", "revoke_removal"} & set(market.view.current(DECISIONS).distinct("decision")):
        for decision, reason in idle_on_removals(market):
            if decision.security is not None and market.securities.names[decision.security] in securities:
                yield _as_sentence(no_effect_note(NoEffect.of(market, decision, reason)))


def _closed_days(market: Market, events: Sequence[Event]) -> Iterator[Note]:
    template = (
        "{source}: {kind} for {days:4}, when the exchange was closed. If it did trade, import a calendar amendment."
    )
    for event in events:
        if event.kind.on_calendar:
            days = np.unique(columns.days(event.rows[event.kind.dated_by]))
            closed = days[market.calendar.array[np.searchsorted(market.calendar.array, days)] != days]
            if len(closed):
                yield Note(
                    "rows_on_closed_days", template, source=event.source.name, kind=event.kind.title, days=closed
                )


def _as_sentence(note: Note) -> Note:
    """An import's warnings end in a full stop, and a query's notes do not."""
    return Note(note.code, note.message.template + ".", day=note.day, security=None, **note.message.fields)


def _price_doubts(store: Store, head: Head, events: Sequence[Event], calendar: TradingCalendar) -> list[Note]:
    """Only the days around the new prices are read, so that an append costs the same in a ledger of any length."""
    priced = [event for event in events if event.kind in (PRICES, CORPORATE_ACTIONS)]
    if not priced:
        return []
    days = np.concatenate([np.unique(columns.days(event.rows["date"])) for event in priced])
    first, last = days.min().item(), days.max().item()
    span = first - _NEIGHBOURING_DAYS, last + _NEIGHBOURING_DAYS
    near = dict.fromkeys((PRICES, CORPORATE_ACTIONS, EXCHANGE_RATES), span)
    view = View(Log(store, head, pending=events, days=near, only_those_days=True))
    closes, stated = view.statements(PRICES), view.statements(CORPORATE_ACTIONS)
    names = sorted({*closes.distinct("security"), *stated.distinct("security"), *stated.distinct("other_security")})
    actions = Actions(stated, {name: number for number, name in enumerate(names)}, calendar)
    try:
        prices = Prices(closes, names, calendar, actions, Rates(view.statements(EXCHANGE_RATES)))
    except TooManyCellsError as error:
        return [Note("too_many_prices", "{why}", why=error.message)]
    securities = {name for event in priced for name in event.rows["security"].unique().to_pylist()}
    return [
        _as_sentence(note)
        for note in anomalies(prices, actions)
        if note.day
        and first <= note.day <= calendar.after(last)
        and calendar.is_open(note.day)
        and names[note.security or 0] in securities
    ]
