"""Questions about indices and universes.

Every one takes `known_at`, which hides what became known later, and `position`, which hides what was
appended later. `derive` ("members", "parameters" or "factors") derives from that layer on even where the
ledger holds it as published. `hindsight` lets reviews see what became known after their record dates.
"""

import pandas as pd

from madad.api.core import Core, Day, Moment, optional_day
from madad.api.subjects import subject
from madad.domain.names import index_name
from madad.domain.times import as_day
from madad.projections.answers import index_tables, saved_baskets, security_history


class Questions(Core):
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
        return self._answer(subject(engine, name).universe(as_day(on, "--on"), all), engine.market.view)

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
        day = as_day(on, "--on")
        is_usual = self._cache and not (self._real or derive or hindsight) and known_at is None
        if is_usual and not self._has_answered:
            # Whoever asks twice is better served by loading the market once.
            self._has_answered = True
            if quick := saved_baskets.weights(
                self._store, self._store.head(position), index_name(str(index).strip()), day
            ):
                return self._answer(*quick)
        engine = self._engine(known_at, position, derive, hindsight)
        which = subject(engine, index)
        result = which.weights(day)
        if is_usual and (key := (which.name, engine.market.view.log.head)) not in self._saved:
            self._saved.add(key)
            saved_baskets.save(engine, which.name)
        return self._answer(result, engine.market.view)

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
        result = subject(engine, index).levels(optional_day(start, "--from"), optional_day(end, "--to"), intraday)
        return self._answer(result, engine.market.view)

    def timeline(
        self,
        security: str | int,
        on: Day | None = None,
        *,
        kind: str | None = None,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """What was filed and decided about a security up to a day, and when it joined and left each list."""
        engine = self._engine(known_at, position)
        return self._answer(
            security_history.timeline(engine, str(security), optional_day(on, "--on"), kind), engine.market.view
        )

    def calendar(
        self, index: str, start: Day, end: Day, *, known_at: Moment | None = None, position: int | None = None
    ) -> pd.DataFrame:
        """The record, update and effective dates of the index's updates."""
        engine = self._engine_or_built_in(known_at, position)
        return self._answer(
            subject(engine, index).calendar(as_day(start, "--from"), as_day(end, "--to")), engine.market.view
        )

    def rules(
        self, index: str, on: Day, *, known_at: Moment | None = None, position: int | None = None
    ) -> pd.DataFrame:
        """The parameters in force, each with its date and its section."""
        engine = self._engine_or_built_in(known_at, position)
        return self._answer(index_tables.rules(engine, engine.named(index), as_day(on, "--on")), engine.market.view)
