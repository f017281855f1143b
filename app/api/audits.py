"""Auditing an index or a fund. The options are those of the other questions."""

from dataclasses import replace
from datetime import date

import pandas as pd

from madad.api.core import Day, Moment, optional_day, optional_moment
from madad.api.publishing import fund_publication, index_publication
from madad.api.records import Records
from madad.backtests.explain_level import explain_level
from madad.backtests.explain_security import explain_security
from madad.backtests.funds import audit as funds
from madad.backtests.reproduce import reproduce
from madad.backtests.restate import index_figures, restatement
from madad.domain.errors import InputError
from madad.domain.funds.periods import Period
from madad.domain.tase.rules import UNIVERSES
from madad.domain.times import as_day
from madad.ledger.view import Knowledge
from madad.projections.engine import Engine
from madad.projections.funds.book import Book


def _subject(engine: Engine, given: str | int, command: str, **options: object) -> tuple[str, str]:
    """An option that the subject has no use for is refused, so that nobody believes it applied."""
    kind, name = engine.subject(given)
    if kind == "cpi" and command != "reproduce":
        raise InputError("The CPI's published changes can only be reproduced.")
    idle = ("text", "from") if kind != "fund" else ("security", "derive", "hindsight")
    used = {"derive": engine.derive, "hindsight": engine.hindsight, **options}
    if wrong := next((option for option in idle if used.get(option)), None):
        raise InputError(f"--{wrong} does not apply to {command} for {'a fund' if kind == 'fund' else name}.")
    return kind, name


def _periods(book: Book, fund: int, start: Day | None, day: date, text: str) -> list[Period]:
    return [Period(as_day(start, "--from"), day)] if start else funds.usual_periods(book, fund, day, text)


class Audits(Records):
    def reproduce(
        self,
        name: str | int,
        start: Day | None = None,
        end: Day | None = None,
        *,
        text: str | None = None,
        derive: str | None = None,
        hindsight: bool = False,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """Each published figure beside the recomputed one. `attrs["ok"]` says whether all match."""
        engine, days = (
            self._engine(known_at, position, derive, hindsight),
            (optional_day(start, "--from"), optional_day(end, "--to")),
        )
        kind, name = _subject(engine, name, "reproduce", text=text)
        if kind == "fund":
            result = funds.reproduce_fund(engine.funds, engine.funds.fund(name), *days, text)
        else:
            result = funds.reproduce_cpi(engine.funds, *days) if kind == "cpi" else reproduce(engine, name, *days)
        return self._answer(result, engine.market.view)

    def explain(
        self,
        name: str | int,
        on: Day,
        *,
        security: str | int | None = None,
        start: Day | None = None,
        text: str | None = None,
        derive: str | None = None,
        hindsight: bool = False,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """A day's level by member, one security's tests and weight, or a fund's return from `start` to the day.

        The prose is in `attrs["summary"]`.
        """
        engine, day = self._engine(known_at, position, derive, hindsight), as_day(on, "--on")
        kind, name = _subject(engine, name, "explain", security=security, text=text, **{"from": start})
        if kind == "fund":
            book, fund, text = engine.funds, engine.funds.fund(name), engine.funds.text(day, text)
            result = funds.explain_fund(book, fund, _periods(book, fund, start, day, text)[0], text)
        elif security is not None:
            result = explain_security(engine, name, day, str(security))
        elif name in UNIVERSES:
            raise InputError(f"{name} is a universe, so it has no level to explain. Name a share with --security.")
        else:
            result = explain_level(engine, name, day)
        return self._answer(result, engine.market.view)

    def publish(
        self,
        name: str | int,
        on: Day,
        *,
        start: Day | None = None,
        text: str | None = None,
        actor: str | None = None,
        reason: str | None = None,
        dry_run: bool = False,
        derive: str | None = None,
        hindsight: bool = False,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """Record the day's figures as a publication, with the position and the engine's version.

        For a fund these are the returns for the day and for the year so far, or else from `start`. With
        `known_at` the figures are those known then, and the publication is dated then.
        """
        engine, author, day = (
            self._engine(known_at, position, derive, hindsight),
            self._author(actor, reason, known_at),
            as_day(on, "--on"),
        )
        kind, name = _subject(engine, name, "publish", text=text, **{"from": start})
        if kind == "fund":
            book, fund, text = engine.funds, engine.funds.fund(name), engine.funds.text(day, text)
            batches, notes = fund_publication(book, fund, _periods(book, fund, start, day, text), text)
        else:
            batches, notes = index_publication(engine, name, day)
        result, head = self._record(batches, replace(author, known_at=author.known_at or author.now), dry_run)
        result.notes += notes
        return self._answer(result, head)

    def restate(
        self,
        name: str | int,
        was: Moment | None = None,
        now: Moment | None = None,
        *,
        was_position: int | None = None,
        start: Day | None = None,
        end: Day | None = None,
        derive: str | None = None,
        hindsight: bool = False,
        position: int | None = None,
    ) -> pd.DataFrame:
        """The figures that differ between what was known at `was` and at `now`, with the events that moved each."""
        if was is None and was_position is None:
            raise InputError("Say what to compare with: --was for a time, or --was-position for a position.")
        optional_moment(now, "--now")
        engine, days = (
            self._engine(now, position, derive, hindsight),
            (optional_day(start, "--from"), optional_day(end, "--to")),
        )
        view, (kind, name) = engine.market.view, _subject(engine, name, "restate")
        if was_position is not None and not 0 <= was_position <= view.log.head.size:
            raise InputError(f"--was-position {was_position} is not from 0 to {view.log.head.size}.")
        earlier = Knowledge(view.log.head.size if was_position is None else was_position, optional_moment(was, "--was"))
        figures = (
            funds.fund_figures(engine.funds, name, earlier, *days)
            if kind == "fund"
            else index_figures(engine, name, earlier, *days)
        )
        return self._answer(restatement(name, figures, view, earlier), view)
