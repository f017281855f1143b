"""`Madad`: every query, declared once. Its command, routes, `what-if`, `report` and `bundle` follow from the method.

To add one, write the function that computes a `Result` from an `Engine`, and a method here like `timeline`.
"""

import copy
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

import pandas as pd

from madad import importers
from madad.api import evidence, recording, research
from madad.api import parameters as p
from madad.api.answer import Answer, Tables
from madad.api.declaration import Help, command, query
from madad.api.export import EXPORTED, Destination, export
from madad.api.funds import on_the_day
from madad.api.key_files import FileOrText
from madad.api.open_ledger import Day, Moment, OpenLedger, Viewpoint
from madad.api.overview import overview
from madad.api.question import Question
from madad.api.research import Variant
from madad.api.subjects import Asked, knowledge, subject
from madad.backtests.audit.status import status
from madad.backtests.funds import later
from madad.backtests.funds.advertisement import check_advertisement
from madad.backtests.research.backtest import TABLES
from madad.backtests.research.measures import Terms
from madad.domain.errors import InputError
from madad.domain.kinds.derivatives import CONTRACTS
from madad.domain.messages import Call, Message
from madad.domain.times import as_day, optional_day, optional_moment
from madad.importers import Given
from madad.importers.advertisement import read_advertisement
from madad.ledger.store import Progress
from madad.output import screens
from madad.output.screens import SUMMARY_ONLY, Screen
from madad.projections.answers import fund_tables, index_tables, log_tables, security_history
from madad.projections.answers.eligibility import eligibility
from madad.projections.answers.result import Result
from madad.projections.answers.saved_baskets import SavedWeights
from madad.projections.answers.settlement_price import settlement
from madad.projections.answers.standard_table import chosen_funds, standard_table
from madad.projections.engine import Engine
from madad.projections.funds.book import Book
from madad.projections.index.plugins import Select, Weigh

_NO_CACHE, _WRITES = ("no_cache",), ("no_cache", "output")


class Madad:
    """A ledger and everything that can be asked of it. Get one from `madad.open`.

    Every query returns a DataFrame. Its `attrs` hold the `position` and `root` that it was read at, `known_at`,
    `engine`, the `layers` that were published or derived, the `notes` and `coded_notes`, the `summary` and `ok`.

    `known_at` hides what became known later, and `position` what was appended later. `derive` ("members",
    "parameters" or "factors") derives from that layer on even where the ledger holds it as published. `hindsight` lets
    reviews see what became known after their record dates. For a fund, `text` is "current" or "1999"; by default, the
    one in force.
    """

    def __init__(
        self, ledger: str | os.PathLike[str] | None = None, *, actor: str | None = None, cache: bool = True
    ) -> None:
        self._ledger = OpenLedger.at(ledger, actor, cache)

    def __repr__(self) -> str:
        return f"madad.open({self._ledger.store.database.name!r})"

    @classmethod
    def _over(cls, ledger: OpenLedger) -> Self:
        book = cls.__new__(cls)
        book._ledger = ledger
        return book

    # Indices and universes

    @query("Figures", "/indices/{index}/weights")
    def weights(
        self,
        index: p.Index,
        on: p.On,
        *,
        derive: p.Derive = None,
        hindsight: p.Hindsight = False,
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """Give each member's weight at the day's open, in percent.

        The parameters behind each weight are beside it.
        """
        at, day = Viewpoint(known_at, position, derive, hindsight), as_day(on, "on")
        return self._ledger.answer(at, lambda engine: subject(engine, index).weights(day), SavedWeights(index, day))

    @query(
        "Figures",
        "/indices/{index}/levels",
        screen=Screen(screens.without("unrounded"), 60, fails="if a trading day is a gap"),
    )
    def levels(
        self,
        index: p.Index,
        start: p.From = None,
        end: p.To = None,
        *,
        intraday: Annotated[bool, Help(None, "The values within each day.")] = False,
        derive: p.Derive = None,
        hindsight: p.Hindsight = False,
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """Give the index's levels.

        The close of each trading day; with `intraday`, the theoretical, opening and real-time index.
        """
        at, days = Viewpoint(known_at, position, derive, hindsight), p.days(start, end)
        return self._ledger.answer(at, lambda engine: subject(engine, index).levels(*days, intraday))

    @query("Figures", "/indices/{name}/universe", "/universes/{name}")
    def universe(
        self,
        name: Annotated[str, Help("NAME", "Tamar, Rimon or an index.", is_subject=True)],
        on: p.On,
        *,
        all: Annotated[bool, Help(None, "Also those left out, with the rule that did it.")] = False,
        derive: p.Derive = None,
        hindsight: p.Hindsight = False,
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """List the members of a universe or an index.

        With `all`, also those left out and the rule that did it.
        """
        at = Viewpoint(known_at, position, derive, hindsight)
        return self._ledger.answer(at, lambda engine: subject(engine, name).universe(as_day(on, "on"), all))

    @query("Figures", "/indices/{index}/calendar", lacks=_NO_CACHE)
    def calendar(
        self,
        index: p.Index,
        start: p.FirstDay,
        end: p.LastDay,
        *,
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """List the record, update and effective dates of the index's updates."""
        engine = self._ledger.engine_or_built_in(Viewpoint(known_at, position))
        result = subject(engine, index).calendar(as_day(start, "start"), as_day(end, "end"))
        return self._ledger.stamped(result, engine.market.view)

    @query("Figures", "/indices/{index}/rules", lacks=_NO_CACHE)
    def rules(self, index: p.Index, on: p.On, *, known_at: p.KnownAt = None, position: p.Position = None) -> Answer:
        """Show the rules in force on a day, each with its date and section."""
        engine = self._ledger.engine_or_built_in(Viewpoint(known_at, position))
        result = index_tables.rules(engine, engine.named(index), as_day(on, "on"))
        return self._ledger.stamped(result, engine.market.view)

    # Audits

    @query(
        "Audit",
        "/indices/{name}/reproduce",
        "/funds/{name}/reproduce",
        screen=Screen(screens.exceptions, 40, fails="on a break or a gap"),
        report=True,
    )
    def reproduce(
        self,
        name: p.IndexOrFund,
        start: p.From = None,
        end: p.To = None,
        *,
        text: p.Text = None,
        derive: p.Derive = None,
        hindsight: p.Hindsight = False,
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """Recompute every published figure.

        Each is beside the recomputed one, and `attrs["ok"]` says whether all match. `attrs["coverage"]` says how much
        was checked, what was taken on trust, and what was corrected afterwards.
        """
        at, days = Viewpoint(known_at, position, derive, hindsight), p.days(start, end)
        return self._ledger.answer(at, lambda engine: subject(engine, name, Asked(text=text)).audit(*days))

    @query("Audit", "/indices/{name}/explain", "/funds/{name}/explain")
    def explain(
        self,
        name: p.IndexOrFund,
        on: p.On,
        *,
        security: Annotated[
            str | int | None, Help("ID", "Why this share is in or out, and why its weight. A number, symbol or ISIN.")
        ] = None,
        at: Annotated[str | None, Help("HH:MM:SS", "For VTA35: the time of day. By default the last.")] = None,
        start: p.PeriodFrom = None,
        text: p.Text = None,
        derive: p.Derive = None,
        hindsight: p.Hindsight = False,
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """Show a figure's formula, inputs and rule sections, down to the source rows.

        A day's level by member, one security's tests and weight, or a fund's return from `start` to the day.
        For VTA35, `at` is a time of day. The prose is in `attrs["summary"]`, and the steps in `attrs["tree"]`.
        """
        viewpoint = Viewpoint(known_at, position, derive, hindsight)
        asked = Asked(None if security is None else str(security), optional_day(start, "start"), text, at)
        return self._ledger.answer(viewpoint, lambda engine: subject(engine, name, asked).explain(as_day(on, "on")))

    @query(
        "Audit",
        "/indices/{name}/restate",
        "/funds/{name}/restate",
        screen=Screen(most_rows=40),
        what_if=False,
        report=True,
    )
    def restate(
        self,
        name: p.IndexOrFund,
        was: Annotated[Moment | None, Help("TIME", "The earlier state of knowledge.")] = None,
        now: Annotated[Moment | None, Help("TIME", "The later one: by default everything.", synonym="known_at")] = None,
        *,
        was_position: Annotated[int | None, Help("N", "The earlier state as a position in the log.")] = None,
        materiality: Annotated[float, Help("BASIS_POINTS", "Mark the changes larger than this.")] = 0,
        series: Annotated[bool, Help(None, "List every level or return, changed or not.")] = False,
        start: p.From = None,
        end: p.To = None,
        derive: p.Derive = None,
        hindsight: p.Hindsight = False,
        position: p.Position = None,
    ) -> Answer:
        """Show what changed between two states of knowledge, and which events changed it.

        The figures that differ between `was` and `now`. Those that moved by more than `materiality` basis points are
        marked. With `series`, every level or return is listed, changed or not.
        """
        if self._ledger.real:
            raise InputError("A what-if has no past knowledge of its own to restate.")
        if was is None and was_position is None:
            raise InputError(Message("Say what to compare with: {@was} for a time, or {@was_position} for a position."))
        optional_moment(now, "now")  # Refused here, it is refused under its own name.

        def compute(engine: Engine) -> Tables:
            which = subject(engine, name)
            earlier = knowledge(engine, optional_moment(was, "was"), was_position)
            return which.restate(earlier, *p.days(start, end), materiality, series)

        return self._ledger.answer(Viewpoint(now, position, derive, hindsight), compute)

    @command("Audit", screen=SUMMARY_ONLY, lacks=_WRITES)
    def publish(
        self,
        name: p.IndexOrFund,
        on: p.On,
        *,
        start: p.PeriodFrom = None,
        text: p.Text = None,
        actor: p.Actor = None,
        reason: p.Reason = None,
        dry_run: p.DryRun = False,
        derive: p.Derive = None,
        hindsight: p.Hindsight = False,
        known_at: Annotated[
            Moment | None, Help("TIME", "Publish the figures as known then, and date the publication then.")
        ] = None,
        position: p.Position = None,
    ) -> Answer:
        """Record a day's figures as a publication, with the position and the engine's version.

        For a fund these are the returns for the day and for the year so far, or else from `start`. With
        `known_at` the figures are those known then, and the publication is dated then.
        """
        engine = self._ledger.engine(Viewpoint(known_at, position, derive, hindsight))
        author = self._ledger.author(actor, reason, known_at)
        which = subject(engine, name, Asked(start=optional_day(start, "start"), text=text))
        batches, notes = which.publication(as_day(on, "on"))
        dated = replace(author, known_at=author.known_at or author.now)
        result, head = recording.record(self._ledger, batches, dated, dry_run)
        result.notes += notes
        return self._ledger.stamped(result, head)

    # Research

    def what_if(
        self,
        set: p.Set = None,
        *,
        rules: p.Rules = None,
        events: p.Events = None,
        without: p.Without = (),
        start: p.Since = None,
    ) -> Self:
        """The same ledger under other rules or events, read-only. Ask it anything: every answer says what was supposed.

        The keys of `set` name their scope, as in `TA-35.weight_cap`.
        """
        engine, variant = self._ledger.engine_or_built_in(), Variant(set, rules, events, list(without))
        changes = variant.changes(self._ledger, engine, None, optional_day(start, "start"))
        return self._over(self._ledger.supposing(changes))

    @query("Research", "/indices/{index}/backtest", screen=Screen(screens.measures, 60), what_if=False, report=True)
    def backtest(
        self,
        index: p.Index,
        set: p.Set = None,
        *,
        rules: p.Rules = None,
        events: p.Events = None,
        without: p.Without = (),
        select: Select | None = None,
        weigh: Weigh | None = None,
        start: p.Since = None,
        end: p.To = None,
        against: Annotated[str | None, Help("INDEX", "Another index as the baseline.")] = None,
        show: Annotated[
            str,
            Help("|".join(TABLES), "By default the measures on a screen, and else the levels.", shows_default=False),
        ] = "levels",
        cost_bps: p.Cost = Terms.cost_bps,
        tracking: p.Tracking = Terms.tracking,
        participation: p.Participation = Terms.participation,
        confidence: p.Confidence = Terms.confidence,
        seed: p.Seed = Terms.seed,
        rulebook_hash: Annotated[str | None, Help("HASH", "Refuse to run under any other rules.")] = None,
        derive: p.Derive = None,
        hindsight: p.Hindsight = False,
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """Replay an index under other rules or events, and compare the two histories.

        The changes are in force from `start`. `show` picks the table: levels, measures, reviews, securities or changes.
        `attrs` hold the `measures`, the days of its `coverage`, the `tables` that apply, the `rulebook` hash and the
        command to `rerun` it.
        """
        at = Viewpoint(known_at, position, derive, hindsight)
        terms = Terms(cost_bps, tracking, participation, confidence, seed)
        variant = Variant(set, rules, events, list(without), select, weigh)
        study = research.Study(self._ledger, at, index, variant, p.days(start, end), terms)
        return study.backtest(against, show, rulebook_hash)

    @command("Research", screen=Screen(screens.variants))
    def sweep(
        self,
        index: p.Index,
        grid: p.Grid,
        set: p.Set = None,
        *,
        start: p.Since = None,
        end: p.To = None,
        workers: Annotated[int | None, Help("N", "Local processes: by default one for each core.")] = None,
        scheduler: Annotated[str | None, Help("URL", "A Dask scheduler to run on.")] = None,
        cost_bps: p.Cost = Terms.cost_bps,
        tracking: p.Tracking = Terms.tracking,
        participation: p.Participation = Terms.participation,
        confidence: p.Confidence = Terms.confidence,
        seed: p.Seed = Terms.seed,
        derive: p.Derive = None,
        hindsight: p.Hindsight = False,
        known_at: p.KnownAt = None,
        position: p.Position = None,
        progress: Progress | None = None,
    ) -> Answer:
        """Backtest every combination of some parameters' values.

        There is one row for each. An impossible one has its `reason`.
        """
        at = Viewpoint(known_at, position, derive, hindsight)
        terms = Terms(cost_bps, tracking, participation, confidence, seed)
        study = research.Study(self._ledger, at, index, Variant(set), p.days(start, end), terms)
        return study.sweep(grid, workers, scheduler, progress)

    # Funds

    @query("Funds", "/funds/{fund}/returns")
    def returns(
        self,
        fund: p.Fund,
        start: p.FirstDay,
        end: p.LastDay,
        *,
        text: p.Text = None,
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """Give a fund's nominal, real and dollar return for a period, in percent.

        The period runs from the start of one day to the end of the other.
        """

        def compute(engine: Engine) -> Result:
            book, last = engine.funds, as_day(end, "end")
            return fund_tables.returns(book, book.fund(fund), as_day(start, "start"), last, book.text(last, text))

        return self._ledger.answer(Viewpoint(known_at, position), compute)

    @query("Funds", "/funds/{fund}/periods")
    def periods(
        self,
        fund: p.Fund,
        on: p.PublishedOn,
        *,
        medium: p.Medium = "print",
        text: p.Text = None,
        report_end: p.ReportEnd = None,
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """List the periods whose returns may be published on a day, and what must come with each."""
        day, report_day = as_day(on, "on"), optional_day(report_end, "report_end")

        def compute(book: Book) -> Result:
            return fund_tables.periods(book, book.fund(fund), day, medium, text, report_day)

        return on_the_day(self._ledger, Viewpoint(known_at, position), day, compute, later.in_periods)

    @query("Funds", "/returns-table")
    def returns_table(
        self,
        *funds: Annotated[
            str | int,
            Help("[FUND]...", Message("By default all, or those of {@heading}."), is_subject=True, is_optional=True),
        ],
        on: p.PublishedOn,
        heading: Annotated[str | None, Help("TEXT", "All funds with this characterising heading.")] = None,
        medium: p.Medium = "print",
        years: Annotated[int, Help("N", "How many calendar years to go back.")] = 3,
        text: p.Text = None,
        report_end: p.ReportEnd = None,
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """Write a table of returns that may lawfully be published on a day.

        It is for some funds, for a heading, or for all.
        """
        day, report_day = as_day(on, "on"), optional_day(report_end, "report_end")

        def compute(book: Book) -> Result:
            return standard_table(book, chosen_funds(book, funds, heading, day), day, medium, text, years, report_day)

        return on_the_day(self._ledger, Viewpoint(known_at, position), day, compute, later.in_returns)

    @query(
        "Funds",
        "/check-publication",
        screen=Screen(screens.only("section", "fund", "finding"), fails="on a violation"),
        report=True,
    )
    def check_publication(
        self,
        advertisement: Annotated[
            Given,
            Help("FILE", "The advertisement, as TOML or a table.", is_subject=True, typed=Path, name="file"),
        ],
        *,
        text: p.Text = None,
        date_order: p.DateOrder = None,
        decimal: p.Decimal = None,
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """Check an advertisement's figures, periods and warnings.

        There is a row for every violation. The figures are recomputed as known on its day.
        """
        read = read_advertisement(advertisement, importers.Options(date_order=date_order, decimal=decimal))

        def compute(book: Book) -> Result:
            return check_advertisement(book, read, text)

        return on_the_day(self._ledger, Viewpoint(known_at, position), read.date, compute, later.in_findings)

    @query("Funds", "/funds/{fund}/compare")
    def compare(
        self,
        fund: p.Fund,
        start: p.FirstDay,
        end: p.LastDay,
        *,
        index: Annotated[str | None, Help("NAME", "By default the index that the fund tracks.")] = None,
        text: p.Text = None,
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """Set a fund's return beside an index's, with the tracking error."""

        def compute(engine: Engine) -> Result:
            book, first, last = engine.funds, as_day(start, "start"), as_day(end, "end")
            return fund_tables.comparison(book, engine, book.fund(fund), index, first, last, book.text(last, text))

        return self._ledger.answer(Viewpoint(known_at, position), compute)

    # Derivatives

    @query("Derivatives", "/contracts/{contract}/settlement")
    def settlement(
        self,
        contract: Annotated[str, Help("CONTRACT", f"One of: {', '.join(CONTRACTS)}.", is_subject=True)],
        on: Annotated[Day, Help("DATE", Message("The exercise or expiration date; with {@expiry}, the trading day."))],
        *,
        underlying: Annotated[str | int | None, Help("NAME", "The index, share or bond.")] = None,
        expiry: Annotated[Day | None, Help("DATE", "For a future's daily price: when the series expires.")] = None,
        derive: p.Derive = None,
        hindsight: p.Hindsight = False,
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """Give a contract's settlement price, with the steps and the source rows behind it.

        `on` is an exercise or expiration date. With a later `expiry`, it is a future's daily price.
        """
        at, named = Viewpoint(known_at, position, derive, hindsight), None if underlying is None else str(underlying)
        day, expires = as_day(on, "on"), optional_day(expiry, "expiry")
        return self._ledger.answer(at, lambda engine: settlement(engine, contract, day, expires, named))

    @query("Derivatives", "/securities/{security}/eligibility")
    def eligibility(
        self,
        security: Annotated[str | int, Help("SECURITY", "A share or a government bond.", is_subject=True)],
        on: p.On,
        *,
        ongoing: Annotated[bool, Help(None, "It underlies options already: may new ones be issued?")] = False,
        derive: p.Derive = None,
        hindsight: p.Hindsight = False,
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """Test whether a share or a government bond may underlie options.

        With `ongoing`, whether new options may be issued on it. The verdict is in `attrs["eligible"]`.
        """
        at = Viewpoint(known_at, position, derive, hindsight)
        return self._ledger.answer(at, lambda engine: eligibility(engine, str(security), as_day(on, "on"), ongoing))

    # Across all indices and funds

    @query("Audit", "/overview", screen=Screen(fails="if a publication is not reproduced"))
    def overview(
        self,
        on: p.UpTo = None,
        *,
        show: Annotated[str, Help("subjects|breaks", "Each index and fund, or each open break.")] = "subjects",
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """Audit every index and fund in the ledger.

        Each has how its publications fare up to a day; with `show="breaks"`, the rows are what is open.
        """
        at = Viewpoint(known_at, position)
        return self._ledger.answer(at, lambda engine: overview(engine, optional_day(on, "on"), show))

    @query(
        "Figures",
        "/securities/{security}/timeline",
        screen=Screen(screens.only("date", "kind", "detail")),
        lacks=_NO_CACHE,
    )
    def timeline(
        self,
        security: Annotated[str | int, Help("SECURITY", "Its number, symbol or ISIN.", is_subject=True)],
        on: p.UpTo = None,
        *,
        kind: Annotated[str | None, Help("KIND", "Such as membership or capital.")] = None,
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """List a security's filings, actions and decisions, and when it joined and left each index."""
        at, last = Viewpoint(known_at, position), optional_day(on, "on")
        return self._ledger.answer(at, lambda engine: security_history.timeline(engine, str(security), last, kind))

    # The ledger itself

    @command("Start", screen=SUMMARY_ONLY, lacks=_WRITES)
    def import_(
        self,
        *sources: Annotated[
            p.Files,
            Help("PATH...", "Files or folders.", is_subject=True, typed=list[Path], name="paths"),
        ],
        index: Annotated[str | None, Help("NAME", "The index, for a file that names none.")] = None,
        fund: Annotated[str | None, Help("ID", "The fund, for a file that names none.")] = None,
        known_at: Annotated[Moment | None, Help("TIME", "When this became known, for rows that do not say.")] = None,
        actor: p.Actor = None,
        reason: p.Reason = None,
        dry_run: p.DryRun = False,
        date_order: p.DateOrder = None,
        decimal: p.Decimal = None,
        progress: Progress | None = None,
    ) -> Answer:
        """Append files to the ledger, all or nothing. Each format is recognised from its content.

        It takes folders and DataFrames too, and returns the events that this made. A different value for a fact
        already held is a correction, and needs a `reason`.
        """
        author = self._ledger.author(actor, reason, known_at)
        options = importers.Options(index, fund, date_order, decimal)
        return recording.import_(self._ledger, sources, options, author, dry_run, progress)

    @command("The ledger", "/status", lacks=_NO_CACHE)
    def status(
        self,
        *,
        show: Annotated[
            str, Help("TABLE", "kinds, or no-effect for the accepted facts that change nothing, and why.")
        ] = "kinds",
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """Show what the ledger holds, and which of it has no effect.

        The rows are by kind; with `show="no-effect"`, they are the accepted facts that change nothing, and why.
        Those are in `attrs["no_effect"]` either way.
        """
        return self._ledger.answer(Viewpoint(known_at, position), lambda engine: status(engine, show))

    @command("The ledger", "/log", "/events/{event}", screen=Screen(screens.events, 60), lacks=_NO_CACHE)
    def log(
        self,
        *,
        kind: Annotated[str | None, Help("KIND", "Only events of this kind, such as prices.")] = None,
        event: Annotated[int | None, Help("N", "Show the rows of this event.")] = None,
        known_at: p.KnownAt = None,
        position: p.Position = None,
    ) -> Answer:
        """List the events: what, who, when it became known and when it was recorded.

        With `event`, the rows of that one.
        """
        if kind is not None and event is not None:
            raise InputError(Message("{@kind} chooses among events, and {@event} shows one. Give one of them."))
        view = self._ledger.engine(Viewpoint(known_at, position)).market.view
        result = log_tables.log(view, kind) if event is None else log_tables.event_rows(view, event)
        return self._ledger.stamped(result, view)

    @command("The ledger", screen=SUMMARY_ONLY, lacks=_WRITES)
    def retract(
        self,
        *positions: Annotated[
            int, Help("POSITION...", Message("The events, as `{log}` numbers them.", log=Call("log")), is_subject=True)
        ],
        reason: Annotated[str, Help("TEXT", "Why.")],
        rows: Annotated[
            Iterable[int] | None,
            Help(
                "N",
                Message("Only this row, as `{log}` numbers it. Repeatable.", log=Call("log", event="")),
                typed=list[int],
            ),
        ] = None,
        known_at: Annotated[Moment | None, Help("TIME", "When the retraction became known: by default now.")] = None,
        actor: p.Actor = None,
        dry_run: p.DryRun = False,
    ) -> Answer:
        """Withdraw what an event said. The retraction is an event too; nothing is deleted.

        It takes whole events, or some `rows` of one. Afterwards the previous value of each fact applies again.
        """
        return recording.retract(self._ledger, positions, rows, self._ledger.author(actor, reason, known_at), dry_run)

    @command("The ledger", screen=SUMMARY_ONLY, lacks=_WRITES)
    def copy(
        self,
        destination: Annotated[
            str | os.PathLike[str], Help("PATH|URL", "A new place, or an earlier copy.", is_subject=True)
        ],
        *,
        position: p.Position = None,
        progress: Progress | None = None,
    ) -> Answer:
        """Back up the ledger, or move it between SQLite and PostgreSQL, with the same root.

        An earlier copy is brought up to date.
        """
        return evidence.copy_to(self._ledger, os.fspath(destination), position, progress)

    # For other people

    def report(self, output: str | os.PathLike[str], query: str, /, *arguments: Any, **options: Any) -> pd.DataFrame:
        """Ask a query, and write it up as one .html file or an .xlsx workbook. No cache is used.

        As in `report("audit.html", "reproduce", "TA-125")`. The error for a query with no report lists the others.
        """
        from madad.api import reports

        question = Question.of(query, arguments, options, lambda each: each.in_report)
        return reports.write(self._ask, self._ledger, question, output).for_python()

    def _ask(self, question: Question, ledger: OpenLedger) -> Answer:
        """As `ask`, but the table is a subclass's own if it overrides the query."""
        answer = ask(question, ledger)
        if getattr(type(self), question.name) is getattr(Madad, question.name):
            return answer
        book = copy.copy(self)
        book._ledger = ledger
        subjects, options = question.as_call()
        return replace(answer, frame=getattr(book, question.name)(*subjects, **options))

    @command("Hand over", lacks=("format", "output"))
    def export(
        self,
        destination: Annotated[
            str | os.PathLike[str], Help("FOLDER|URL", "Such as tables, or sqlite:///tables.db.", is_subject=True)
        ],
        *,
        tables: Annotated[
            Iterable[str] | None, Help("NAME", f"By default all of: {', '.join(EXPORTED)}.", typed=list[str])
        ] = None,
        indices: Annotated[
            Iterable[str] | None, Help("NAME", "For levels, weights and members: by default all.", typed=list[str])
        ] = None,
        start: p.From = None,
        end: p.To = None,
        format: Annotated[str | None, Help("parquet|csv", "For a folder: by default parquet.")] = None,
        replace: Annotated[bool, Help(None, "Overwrite tables of the same names.")] = False,
        derive: p.Derive = None,
        hindsight: p.Hindsight = False,
        known_at: p.KnownAt = None,
        position: p.Position = None,
        progress: Progress | None = None,
    ) -> Answer:
        """Write levels, weights, members, prices and returns as tidy tables, stamped with their position.

        They go to a folder, as "parquet" or "csv", or to a SQLAlchemy URL. `notes` and `about` always come too.
        """
        at = Viewpoint(known_at, position, derive, hindsight)
        target = Destination(os.fspath(destination), format, replace)
        return export(self._ledger, at, target, tables, indices, p.days(start, end), progress)

    @command("Evidence", screen=Screen(fails="on tampering"))
    def verify(
        self,
        checkpoint: Annotated[FileOrText | None, Help("FILE", "A checkpoint that you kept.", typed=Path)] = None,
        *,
        public_key: Annotated[
            FileOrText | None, Help("FILE|KEY", "Require the checkpoint's signature by it.", synonym="key")
        ] = None,
    ) -> Answer:
        """Check the events against their hashes and the cache against the events.

        The rows are the signs of tampering, so there are none if the ledger is whole. With an earlier `checkpoint`, a
        truncation or a rewrite is found too; with a `public_key`, a false signature.
        """
        return evidence.check(self._ledger, checkpoint, public_key)

    def checkpoint(self, key: FileOrText | None = None, *, position: int | None = None) -> str:
        """The ledger's name, size and root, signed if a private `key` is given. Keep it outside the database."""
        return evidence.checkpoint(self._ledger, key, position)

    def bundle(
        self,
        output: str | os.PathLike[str],
        query: str,
        /,
        *arguments: Any,
        whole: bool = False,
        key: FileOrText | None = None,
        checkpoint: FileOrText | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Ask a query, and write its answer to a file with all that `madad.check_bundle` needs to recompute it.

        As in `bundle("audit.zip", "reproduce", "TA-125")`. With `whole` it holds every event, so that none can have
        been withheld. It is made at the position of an existing `checkpoint`, if one is given.
        """
        question = Question.of(query, arguments, options)
        return evidence.bundle(ask, self._ledger, question, output, whole, key, checkpoint).for_python()


def ask(question: Question, ledger: OpenLedger) -> Answer:
    """For the other front doors: the whole answer, and no warning."""
    subjects, options = question.as_call()
    return question.declared.method(Madad._over(ledger), *subjects, **options)


def ledger_of(book: Madad) -> OpenLedger:
    """For Madad's own packages and scripts. It is no attribute, since every public one is kept for ever."""
    return book._ledger
