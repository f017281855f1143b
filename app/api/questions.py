"""Questions about indices and universes.

Every one takes `known_at`, which hides what became known later, and `position`, which hides what was
appended later. `derive` ("members", "parameters" or "factors") derives from that layer on even where the
ledger holds it as published. `hindsight` lets reviews see what became known after their record dates.
"""

from dataclasses import replace

import pandas as pd

from madad.api.core import Day, Moment, optional_day, optional_moment
from madad.api.publishing import index_publication
from madad.api.records import Records
from madad.backtests.explain_level import explain_level
from madad.backtests.explain_security import explain_security
from madad.backtests.reproduce import reproduce
from madad.backtests.restate import index_figures, restatement
from madad.domain.errors import InputError
from madad.domain.tase.rules import UNIVERSES
from madad.domain.times import as_day
from madad.ledger.view import Knowledge
from madad.projections import tables


class Questions(Records):
    def universe(
        self,
        name: str,
        on: Day,
        *,
        all: bool = False,
        derive: str | None = None,
        hindsight: bool = False,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """The members of a universe or an index; with `all`, also those left out and the rule that did it."""
        engine = self._engine(known_at, position, derive, hindsight)
        return self._answer(
            tables.universe(engine, engine.market.index(name), as_day(on, "--on"), all), engine.market.view
        )

    def weights(
        self,
        index: str,
        on: Day,
        *,
        derive: str | None = None,
        hindsight: bool = False,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """Each member's weight in percent at the day's open, with the parameters behind it."""
        engine = self._engine(known_at, position, derive, hindsight)
        return self._answer(tables.weights(engine, engine.market.index(index), as_day(on, "--on")), engine.market.view)

    def levels(
        self,
        index: str,
        start: Day | None = None,
        end: Day | None = None,
        *,
        intraday: bool = False,
        derive: str | None = None,
        hindsight: bool = False,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """The closing level of each trading day; with `intraday`, the theoretical, opening and real-time index."""
        engine = self._engine(known_at, position, derive, hindsight)
        table = tables.intraday_levels if intraday else tables.levels
        result = table(engine, engine.market.index(index), optional_day(start, "--from"), optional_day(end, "--to"))
        return self._answer(result, engine.market.view)

    def calendar(
        self, index: str, start: Day, end: Day, *, known_at: Moment | None = None, position: int | None = None
    ) -> pd.DataFrame:
        """The record, update and effective dates of the index's updates."""
        market = self._market_or_built_in(known_at, position)
        return self._answer(
            tables.calendar(market, market.index(index), as_day(start, "--from"), as_day(end, "--to")),
            market.view,
        )

    def rules(
        self, index: str, on: Day, *, known_at: Moment | None = None, position: int | None = None
    ) -> pd.DataFrame:
        """The parameters in force, each with its date and its section."""
        market = self._market_or_built_in(known_at, position)
        return self._answer(tables.rules(market, market.index(index), as_day(on, "--on")), market.view)

    def reproduce(
        self,
        name: str,
        start: Day | None = None,
        end: Day | None = None,
        *,
        derive: str | None = None,
        hindsight: bool = False,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """Each published figure beside the recomputed one. `attrs["ok"]` says whether all match."""
        engine = self._engine(known_at, position, derive, hindsight)
        result = reproduce(engine, engine.market.index(name), optional_day(start, "--from"), optional_day(end, "--to"))
        return self._answer(result, engine.market.view)

    def explain(
        self,
        name: str,
        on: Day,
        *,
        security: str | int | None = None,
        derive: str | None = None,
        hindsight: bool = False,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """The day's level by member, or one security's tests and weight. The prose is in `attrs["summary"]`."""
        engine, day = self._engine(known_at, position, derive, hindsight), as_day(on, "--on")
        index = engine.market.index(name)
        if security is None and index in UNIVERSES:
            raise InputError(f"{index} is a universe, so it has no level to explain. Name a share with --security.")
        result = (
            explain_level(engine, index, day)
            if security is None
            else explain_security(engine, index, day, str(security))
        )
        return self._answer(result, engine.market.view)

    def publish(
        self,
        name: str,
        on: Day,
        *,
        actor: str | None = None,
        reason: str | None = None,
        dry_run: bool = False,
        derive: str | None = None,
        hindsight: bool = False,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """Record the day's figures as a publication, with the position and the engine's version.

        With `known_at` the figures are those known then, and the publication is dated then.
        """
        engine, author = (
            self._engine(known_at, position, derive, hindsight),
            self._author(actor, reason, known_at),
        )
        batches, notes = index_publication(engine, engine.market.index(name), as_day(on, "--on"))
        result, head = self._record(batches, replace(author, known_at=author.known_at or author.now), dry_run)
        result.notes += notes
        return self._answer(result, head)

    def restate(
        self,
        name: str,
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
        engine = self._engine(now, position, derive, hindsight)
        view, index = engine.market.view, engine.market.index(name)
        if was_position is not None and not 0 <= was_position <= view.log.head.size:
            raise InputError(f"--was-position {was_position} is not from 0 to {view.log.head.size}.")
        earlier = Knowledge(view.log.head.size if was_position is None else was_position, optional_moment(was, "--was"))
        figures = index_figures(engine, index, earlier, optional_day(start, "--from"), optional_day(end, "--to"))
        return self._answer(restatement(index, figures, view, earlier), view)
