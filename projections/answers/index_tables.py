"""Members, weights, levels, dates and rules as tables."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from madad.domain.errors import InputError, NoAnswerError, counted
from madad.domain.kinds.governance import AMENDMENTS
from madad.domain.messages import Message
from madad.domain.notes import Note
from madad.domain.numbers import round_half_up
from madad.domain.rulefile import write_value
from madad.ledger.view import Citation
from madad.projections.answers.no_effect import NoEffect, idle_on_removals
from madad.projections.answers.result import Result, as_dates, as_times
from madad.projections.engine import Engine
from madad.projections.index.intraday import Intraday
from madad.projections.index.levels import Levels
from madad.projections.index.membership import Roster
from madad.projections.index.reasons import reason
from madad.projections.index.returns import Returns
from madad.projections.index.span_notes import index_notes
from madad.projections.index.stretches import Stretch
from madad.projections.market import Market
from madad.projections.market.removals import Exit


def list_notes(engine: Engine, name: str, day: date) -> list[Note]:
    roster = engine.roster(name, day)
    notes = [*engine.notes(name, roster, day), *engine.awaiting(name, roster, day)]
    return notes + _unanswered_removals(engine.market, roster, day)


def _unanswered_removals(market: Market, roster: Roster, day: date) -> list[Note]:
    """The decisions that meant to keep a share which is out of the list all the same."""
    return [
        no_effect_note(NoEffect.of(market, decision, reason))
        for decision, reason in idle_on_removals(market)
        if decision.security is not None
        and decision.date <= day
        and isinstance(roster.cause_for(decision.security), Exit)
    ]


def no_effect_note(idle: NoEffect) -> Note:
    template = "the {fact} of {subject} on {date} has no effect: {why}"
    return Note("no_effect", template, fact=idle.fact, subject=idle.subject, date=idle.day, why=idle.reason)


def notes_by_day(notes: Iterable[Note]) -> dict[date | None, str]:
    texts = defaultdict(list)
    for note in notes:
        texts[note.day].append(note.text)
    return {day: "; ".join(each) for day, each in texts.items()}


def universe(engine: Engine, name: str, day: date, include_left_out: bool) -> Result:
    market, roster = engine.market, engine.roster(name, day)
    shown = np.arange(len(market.securities)) if include_left_out else np.flatnonzero(roster.mask)
    shown = shown[np.argsort(~roster.mask[shown], kind="stable")]
    reasons = [reason(market, roster.cause_for(security), security) for security in shown.tolist()]
    frame = pd.DataFrame(
        {
            "security": market.securities.ids[shown],
            "name": market.securities.attribute("name", day)[shown],
            "status": np.where(roster.mask[shown], "in", "out"),
            "rule": [text for text, _ in reasons],
            "section": [section for _, section in reasons],
        }
    )
    summary = [f"{name} on {day}: {counted(int(roster.mask.sum()), 'member')}."]
    return Result(frame, list_notes(engine, name, day), summary, {"members": roster.basis})


def weights(engine: Engine, name: str, day: date) -> Result:
    stretch = engine.returns(name).day(day)
    return weights_table(engine.returns(name), stretch, weight_notes(engine, name, stretch))


def weight_notes(engine: Engine, name: str, stretch: Stretch) -> list[Note]:
    basket, day = stretch.basket, engine.market.prices.days[stretch.rows.start]
    notes = engine.returns(name).opening_notes(stretch, engine.notes(name, basket.roster, day, basket))
    return [*notes, *engine.awaiting(name, basket.roster, day, basket)]


def weights_table(returns: Returns, stretch: Stretch, notes: list[Note]) -> Result:
    """`stretch` is one day."""
    market, name, basket = returns.market, returns.name, stretch.basket
    day = market.prices.days[stretch.rows.start]
    decimals = returns.rules(day).weight_decimals
    frame = pd.DataFrame(
        {
            "security": market.securities.ids[basket.members],
            "weight": round_half_up(stretch.weights[0], decimals),
            "shares": basket.parameters.shares,
            "free_float": basket.parameters.free_float,
            "liquidity": basket.parameters.liquidity,
            "weight_factor": basket.factor,
            "base": round_half_up(stretch.base[0], 5),
            "name": market.securities.attribute("name", day)[basket.members],
        }
    ).sort_values("weight", ascending=False, kind="stable", ignore_index=True)
    summary = [f"{name} at the open on {day}: {counted(len(frame), 'member')}."]
    return Result(frame, notes, summary, {**basket.layers}, {"weight": decimals})


def levels(engine: Engine, name: str, first: date | None, last: date | None) -> Result:
    """A row for every trading day of the range. The level of a gap is NaN."""
    chain = Levels(engine.returns(name))
    notes = [] if first else chain.leading_notes()
    first, last = chain.range(first, last)
    gaps, (values, anchors) = chain.returns.gaps(first, last), chain.chain
    calendar, prices = engine.market.calendar, engine.market.prices
    days, rows = calendar.between(first, last), prices.span(first, last)
    exact = np.full(len(days), np.nan)
    offset = days.index(prices.days[rows.start]) if rows.start < rows.stop else 0
    exact[offset : offset + rows.stop - rows.start] = values[rows]
    opening_day = chain.returns.extent()[0]
    starts = {anchor.day: anchor for anchor, _ in groupby(anchors[rows]) if anchor}
    own_notes, layers = index_notes(engine, name, first, last)
    notes += own_notes + chain.anchor_notes(first, last) + chain.departure_notes(last)
    missing = [days[at] for at in np.flatnonzero(np.isnan(exact))]
    for day in missing:
        notes.append(Note("gap", "gap: {why}", day=day, why=gaps.get(day, "no published close to chain from")))
    for day, why in gaps.items():
        if day in starts and day > opening_day:
            notes.append(
                Note("level_not_computed", "the level is {anchor}: {why}", day=day, anchor=starts[day], why=why)
            )
    by_day, decimals = notes_by_day(notes), chain.returns.rules(last).level_decimals
    basis = np.array(["computed", "gap"], dtype=np.object_)[np.isnan(exact).astype(np.int8)]
    for day, anchor in starts.items():
        if first <= day:
            basis[days.index(day)] = anchor.kind
    frame = pd.DataFrame(
        {
            "date": calendar.array[calendar.place(first) :][: len(days)].astype("datetime64[s]"),
            "level": round_half_up(exact, decimals),
            "unrounded": exact,
            "basis": basis,
            "note": [by_day.get(day, "") for day in days] if by_day else "",
        }
    )
    origin = next(filter(None, anchors[rows]), None)
    summary = [f"{name}, {first} to {last}" + (f", chained from {origin}." if origin else ".")]
    is_whole = not missing and all(day == opening_day for day in gaps)
    notes.sort(key=lambda note: note.day or date.min)
    return Result(frame, notes, summary, layers, {"level": decimals, "unrounded": 8}, is_whole)


def intraday_levels(engine: Engine, name: str, first: date | None, last: date | None) -> Result:
    chain = Levels(engine.returns(name))
    intraday = Intraday(chain)
    days = intraday.days(first, last)
    ticks = [tick for day in days for tick in intraday.ticks(day, intraday.previous_close(day))]
    if not ticks:
        raise NoAnswerError(f"No intraday prices of the members of {name} are on record for those days. Import them.")
    exact = np.array([tick.level for tick in ticks])
    decimals = chain.returns.rules(days[-1]).level_decimals
    frame = pd.DataFrame(
        {
            "time": as_times(tick.time for tick in ticks),
            "level": round_half_up(exact, decimals),
            "unrounded": exact,
            "phase": [tick.phase for tick in ticks],
        }
    )
    notes, layers = index_notes(engine, name, days[0], days[-1])
    notes = [note for note in notes if (note.day is None or note.day in days) and not note.is_of_the_close]
    notes += intraday.notes
    notes += [note for note in chain.anchor_notes(days[0], days[-1]) if note.day is None]
    return Result(frame, notes, [], layers, {"level": decimals, "unrounded": 8})


def calendar(engine: Engine, name: str, first: date, last: date) -> Result:
    for day in (first, last):
        engine.market.calendar.require_covered(day)
    if first > last:
        raise InputError(Message("{@start:{first}} is after {@end:{last}}.", first=first, last=last))
    family, holder = engine.family(name), engine.market.rulebook.holder(name)
    updates = family.schedule(holder, first, last)
    columns: dict[str, Any] = {
        column: as_dates(getattr(each, column) for each in updates)
        for column in ("record_date", "update_date", "effective_date", *family.further_dates)
    }
    columns["kind"] = [family.kind_of(holder, each) for each in updates]
    return Result(pd.DataFrame(columns | {"note": [family.remark_on(each) for each in updates]}))


def rules(engine: Engine, name: str, day: date) -> Result:
    """The scope's own parameters, then those of the universes and the exchange that it rests on."""
    market, rulebook, family = engine.market, engine.market.rulebook, engine.family(name)
    if not rulebook.in_force(name, market.calendar.require_covered(day)):
        raise NoAnswerError(f"{name} has no rules on {day}: it is computed from its recorded compositions.")
    shared = family.rule_scopes(rulebook.holder(name))
    scopes = [name, rulebook.holder(name), *shared] if shared else [name]
    settings = [each for scope in dict.fromkeys(scopes) for each in rulebook.in_force(scope, day).values()]
    rows: list[tuple[str, str, date, str, str, Citation | str]] = []
    for each in settings:
        source: Citation | str = "built in" if each in market.edition.settings else "supposed"
        if each.statement is not None:
            source = market.view.cite(market.view.current(AMENDMENTS), [each.statement])[0]
        value = each.value if isinstance(each.value, str) else write_value(each.value)
        section = rulebook.section(each.scope, each.parameter, day)
        rows.append((each.parameter, value, each.since, section, each.scope, source))
    decided = market.decisions.named("weight_cap") if "weight_cap" in family.powers else []
    caps = {each.security: each for each in decided if each.index == name and each.in_force(day)}
    for security, cap in caps.items():
        if security is not None:
            parameter = f"weight_cap of {market.securities.names[security]}"
            rows.append(
                (parameter, write_value(cap.weight_cap), cap.date, cap.section, name, market.cite_decision(cap))
            )
    frame = pd.DataFrame(rows, columns=["parameter", "value", "since", "section", "scope", "source"])
    result = Result(frame.assign(since=as_dates(frame["since"]), source=frame["source"].map(str)))
    result.cite(source for *_, source in rows if isinstance(source, Citation))
    return result
