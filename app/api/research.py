"""Trying other rules and other events. Nothing here writes to the ledger."""

import copy
import os
from collections import OrderedDict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import product
from math import prod
from typing import Any, Self, TypeAlias

import pandas as pd

from madad import importers
from madad.api.core import Core, Day, Moment, optional_day
from madad.api.question import Question, as_list, written
from madad.backtests.research import sweep
from madad.backtests.research import what_if as whatif
from madad.backtests.research.backtest import TABLES, Backtest, layer_to_derive
from madad.backtests.research.history import History, computable_range, days_covered
from madad.backtests.research.measures import Terms
from madad.backtests.research.volatility import backtest_volatility
from madad.backtests.research.what_if import Change
from madad.domain.derivatives.rules import VTA35
from madad.domain.errors import InputError, NoAnswerError, counted
from madad.domain.events import Target
from madad.domain.names import index_name
from madad.domain.notes import Note
from madad.domain.rulefile import ALWAYS, write_value
from madad.domain.times import shown
from madad.ledger.store import Progress
from madad.projections.answers.result import Result
from madad.projections.engine import Engine
from madad.projections.index.plugins import Plugin, Select, Weigh
from madad.projections.index.span_notes import index_notes

Sources: TypeAlias = "importers.Given | Sequence[importers.Given] | None"
MOST_VARIANTS = 100_000


class Research(Core):
    def what_if(
        self,
        set: Mapping[str, Any] | None = None,
        *,
        rules: Sources = None,
        events: Sources = None,
        without: Iterable[int | str] = (),
        start: Day | None = None,
    ) -> Self:
        """The same ledger under other rules or events, read-only. Ask it anything: every answer says what was supposed.

        The keys of `set` name their scope, as in `TA-35.weight_cap`.
        """
        engine = self._engine_or_built_in(None, None)
        changes = self._changes(engine, None, set, rules, events, without, optional_day(start, "--from"))
        other = copy.copy(self)
        other._markets, other._real, other._supposed = OrderedDict(), self, changes
        return other

    def backtest(
        self,
        index: str,
        set: Mapping[str, Any] | None = None,
        *,
        rules: Sources = None,
        events: Sources = None,
        without: Iterable[int | str] = (),
        select: Select | None = None,
        weigh: Weigh | None = None,
        start: Day | None = None,
        end: Day | None = None,
        against: str | None = None,
        show: str = "levels",
        cost_bps: float = Terms.cost_bps,
        tracking: float = Terms.tracking,
        participation: float = Terms.participation,
        confidence: float = Terms.confidence,
        seed: int = Terms.seed,
        rulebook_hash: str | None = None,
        derive: str | None = None,
        hindsight: bool = False,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """The index beside its variant, with the changes in force from `start`.

        `show` picks the table: levels, measures, reviews, securities or changes. `attrs` hold the `measures`, the
        days of its `coverage`, the `tables` that apply, the `rulebook` hash and the command to `rerun` it.
        """
        if show not in TABLES:
            raise InputError(f'--show "{show}" is not one of: {", ".join(TABLES)}.')
        terms, days = Terms(cost_bps, tracking, participation, confidence, seed), _days(start, end)
        engine, without = self._engine(known_at, position, derive, hindsight), list(without)
        name = _name(engine, index)
        changes = self._changes(engine, name, set, rules, events, without, days[0])
        for label, plugin in (
            ("selection", select and Plugin(select=select)),
            ("weighting", weigh and Plugin(weigh=weigh)),
        ):
            changes += [Change(f"the {label} function", plugin=(name, days[0] or ALWAYS, plugin))] if plugin else []
        if name == VTA35:
            if show != "levels" or against or derive or hindsight:
                raise InputError("VTA35 holds no securities, so a backtest gives its levels alone.")
            result = backtest_volatility(engine, changes, *days)
        else:
            is_own_baseline = not against or _name(engine, against) == name
            engine, notes = self._deriving_enough(engine, name, changes if is_own_baseline else [])
            published = self._engine(known_at, position, None, hindsight)
            run = Backtest.kept_on(published, engine, name, changes, days, terms, against)
            result = run.result(show)
            result.facts["coverage"], left_out = days_covered([run.baseline, run.variant], *days, published)
            result.notes[:0] = notes + left_out
        found = result.facts["rulebook"]
        if rulebook_hash and not found.startswith(rulebook_hash.lower()):
            raise InputError(f"These rules have the hash {found}, not {rulebook_hash}: this is not the same run.")
        options = {
            "rules": rules,
            "events": events,
            "without": without,
            "against": against,
            "rulebook_hash": found[:16],
        }
        command = self._rerun(
            "backtest", name, engine, set, days, terms, options | {"show": None if show == "levels" else show}
        )
        result.facts["rerun"] = None if select or weigh else command
        return self._answer(result, engine.market.view)

    def sweep(
        self,
        index: str,
        grid: Mapping[str, Iterable[Any]],
        set: Mapping[str, Any] | None = None,
        *,
        start: Day | None = None,
        end: Day | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        cost_bps: float = Terms.cost_bps,
        tracking: float = Terms.tracking,
        participation: float = Terms.participation,
        confidence: float = Terms.confidence,
        seed: int = Terms.seed,
        derive: str | None = None,
        hindsight: bool = False,
        known_at: Moment | None = None,
        position: int | None = None,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """One row for each combination of the grid's values. An impossible one has its `reason`."""
        terms, days = Terms(cost_bps, tracking, participation, confidence, seed), _days(start, end)
        axes = {
            key: list(each) if isinstance(each, Iterable) and not isinstance(each, str) else [each]
            for key, each in grid.items()
        }
        if not axes or not 0 < prod(map(len, axes.values())) <= MOST_VARIANTS:
            raise InputError(f"A sweep takes 1 to {MOST_VARIANTS:,} variants. Give --grid NAME=V1,V2.")
        if workers is not None and (workers < 1 or scheduler):
            raise InputError("--workers is a count of local processes, from 1, and does not go with --scheduler.")
        engine = self._engine(known_at, position, derive, hindsight)
        name, rulebook = engine.named(index), engine.market.rulebook
        fixed, points = self._changes(engine, name, set, None, None, (), days[0]), list(product(*axes.values()))
        variants = [
            [*fixed, *(whatif.setting_change(rulebook, name, *each, days[0]) for each in zip(axes, point, strict=True))]
            for point in points
        ]
        whatif.require_known(rulebook, variants[0])
        engine, notes = self._deriving_enough(engine, name, variants[0])
        baseline = History(engine, name, *computable_range(engine, name, *days))
        covered, left_out = days_covered([baseline], *days, self._engine(known_at, position, None, hindsight))
        notes += left_out
        runner, rows = sweep.Runner(baseline, terms), {}
        finishing = (
            _cluster().on_cluster(sweep.Job.of(baseline, terms), variants, scheduler)
            if scheduler
            else sweep.on_local_cores(runner, variants, workers or _cores())
        )
        for at, row in finishing:
            rows[at] = row
            if progress:
                progress("Variants", len(rows), len(variants))
        columns = ["status", "return_difference", "return_difference_low", "return_difference_high", "tracking_error"]
        columns += [*runner.measures, "warnings", "rulebook", "reason"]
        found = pd.DataFrame([rows[at] for at in range(len(points))], columns=columns).astype({"warnings": "Int64"})
        shown_points = [[write_value(v) if isinstance(v, list | tuple | dict) else v for v in each] for each in points]
        own, layers = index_notes(engine, name, baseline.first, baseline.last)
        summary = (
            f"{name}, {baseline.first} to {baseline.last}: {counted(len(points), 'variant')}, "
            f"{(found['status'] != 'ok').sum()} impossible. "
            f"The baseline returns {runner.measures['total_return']:.2f}%."
        )
        grids = [f"{key}={','.join(map(written, values))}" for key, values in axes.items()]
        facts = {
            "baseline": runner.measures,
            "coverage": covered,
            "baseline_rulebook": whatif.rulebook_hash(rulebook),
            "rerun": self._rerun("sweep", name, engine, set, days, terms, {"grid": grids}),
        }
        frame = pd.DataFrame(shown_points, columns=list(axes)).join(found)
        decimals = dict.fromkeys(columns[1:-3], 4)
        return self._answer(Result(frame, notes + own, [summary], layers, decimals, facts=facts), engine.market.view)

    def _changes(
        self,
        engine: Engine,
        scope: str | None,
        values: Mapping[str, Any] | None,
        rules: Sources,
        events: Sources,
        without: Iterable[int | str],
        since: date | None,
    ) -> list[Change]:
        rulebook, options = engine.market.rulebook, importers.Options()
        batches = importers.read(as_list(rules), options).batches if as_list(rules) else []
        changes = [each for batch in batches for each in whatif.rulebook_changes(rulebook, batch, since)]
        if values:
            rulebook = whatif.amended(rulebook, [s for each in changes for s in each.settings], check=False)
            changes += [whatif.setting_change(rulebook, scope, *each, since) for each in values.items()]
        for source in as_list(events):
            read = tuple(importers.read([source], options).batches)
            author = replace(self._author("what-if", "supposed", None), supposes=True)
            changes.append(Change(f"the events of {read[0].source.name}", batches=read, author=author))
        return changes + [Change(f"no event {each}", without=(_target(each),)) for each in without]

    def _deriving_enough(self, engine: Engine, name: str, changes: Sequence[Change]) -> tuple[Engine, list[Note]]:
        is_reviewed = name in engine.market.rulebook.scopes
        layer = layer_to_derive(engine, name, changes) if is_reviewed else None
        if layer is None:
            return engine, []
        text = (
            f"published {layer} would hide the change, so both sides derive them: "
            "the baseline is not the published index"
        )
        return engine.asking(layer, engine.hindsight), [Note.legacy(text)]

    def _rerun(
        self,
        command: str,
        name: str,
        engine: Engine,
        values: Mapping[str, Any] | None,
        days: tuple[date | None, date | None],
        terms: Terms,
        options: dict[str, Any],
    ) -> str | None:
        """None where an input is no file, and so cannot be named on a command line."""
        view = engine.market.view
        every = {
            "index": name,
            "set": values,
            **dict(zip(("start", "end"), days, strict=True)),
            **{key: value for key, value in vars(terms).items() if value != getattr(Terms, key)},
            "derive": next(iter(engine.derive), None),
            "hindsight": engine.hindsight or None,
            "known_at": None if view.known_at is None else shown(view.known_at),
            "position": view.log.head.size,
            **options,
        }
        return None if self._real else Question(command, every).command()


def _days(start: Day | None, end: Day | None) -> tuple[date | None, date | None]:
    return optional_day(start, "--from"), optional_day(end, "--to")


def _name(engine: Engine, given: str) -> str:
    """It may be an index that only the supposed rules define."""
    try:
        return engine.named(str(given))
    except NoAnswerError:
        return index_name(str(given).strip())


def _target(given: int | str) -> Target:
    position, _, row = str(given).partition(":")
    try:
        return Target(int(position), (int(row),) if row else None)
    except ValueError:
        raise InputError(f'--without "{given}" is neither a position, such as 12, nor a row, such as 12:3.') from None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _cluster() -> Any:
    try:
        from madad.backtests.research import cluster
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it: pip install ".[cluster]".') from None
    return cluster
