"""Auditing an index or a fund. The options are those of the other questions."""

from dataclasses import replace

import pandas as pd

from madad.api.core import Day, Moment, optional_day, optional_moment
from madad.api.overview import overview
from madad.api.records import Records
from madad.api.subjects import Asked, subject
from madad.backtests.audit.restate import restatement
from madad.domain.errors import InputError
from madad.domain.times import as_day
from madad.ledger.view import Knowledge
from madad.projections.answers.result import Result


class Audits(Records):
    def overview(
        self,
        on: Day | None = None,
        *,
        show: str = "subjects",
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """Every index and fund with how its publications fare up to a day; with `show="breaks"`, what is open."""
        engine = self._engine(known_at, position)
        return self._answer(overview(engine, optional_day(on, "--on"), show), engine.market.view)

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
        """Each published figure beside the recomputed one. `attrs["ok"]` says whether all match.

        `attrs["coverage"]` says how much was checked, what was taken on trust, and what was corrected afterwards.
        """
        engine = self._engine(known_at, position, derive, hindsight)
        result, _ = subject(engine, name, Asked(text=text)).audit(
            optional_day(start, "--from"), optional_day(end, "--to")
        )
        return self._answer(result, engine.market.view)

    def _corrections(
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
        """Each correction that the same `reproduce` counts, for a report or a page."""
        engine = self._engine(known_at, position, derive, hindsight)
        _, covered = subject(engine, name, Asked(text=text)).audit(
            optional_day(start, "--from"), optional_day(end, "--to")
        )
        return self._answer(Result(covered.corrections, links=covered.links), engine.market.view)

    def explain(
        self,
        name: str | int,
        on: Day,
        *,
        security: str | int | None = None,
        at: str | None = None,
        start: Day | None = None,
        text: str | None = None,
        derive: str | None = None,
        hindsight: bool = False,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """A day's level by member, one security's tests and weight, or a fund's return from `start` to the day.

        For VTA35, `at` is a time of day. The prose is in `attrs["summary"]`.
        """
        engine = self._engine(known_at, position, derive, hindsight)
        asked = Asked(None if security is None else str(security), optional_day(start, "--from"), text, at)
        return self._answer(subject(engine, name, asked).explain(as_day(on, "--on")), engine.market.view)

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
        engine, author = self._engine(known_at, position, derive, hindsight), self._author(actor, reason, known_at)
        batches, notes = subject(engine, name, Asked(start=optional_day(start, "--from"), text=text)).publication(
            as_day(on, "--on")
        )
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
        materiality: float = 0,
        series: bool = False,
        start: Day | None = None,
        end: Day | None = None,
        derive: str | None = None,
        hindsight: bool = False,
        position: int | None = None,
    ) -> pd.DataFrame:
        """The figures that differ between what was known at `was` and at `now`, with the events that moved each.

        Those that moved by more than `materiality` basis points are marked. With `series`, every level or return is
        listed, changed or not.
        """
        if self._real:
            raise InputError("A what-if has no past knowledge of its own to restate.")
        if was is None and was_position is None:
            raise InputError("Say what to compare with: --was for a time, or --was-position for a position.")
        optional_moment(now, "--now")
        engine, days = (
            self._engine(now, position, derive, hindsight),
            (optional_day(start, "--from"), optional_day(end, "--to")),
        )
        view, which = engine.market.view, subject(engine, name)
        if was_position is not None and not 0 <= was_position <= view.log.head.size:
            raise InputError(f"--was-position {was_position} is not from 0 to {view.log.head.size}.")
        earlier = Knowledge(view.log.head.size if was_position is None else was_position, optional_moment(was, "--was"))
        return self._answer(
            restatement(which.name, which.figures(earlier, *days), view, earlier, materiality, series), view
        )
