"""Trying other rules and other events. Nothing here writes to the ledger."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import product
from math import prod
from typing import Any

import pandas as pd

from madad import importers
from madad.api import release_1
from madad.api.answer import Answer, Tables
from madad.api.open_ledger import OpenLedger, Viewpoint
from madad.api.parameters import Days, Events, Rules, Set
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
from madad.domain.messages import Message
from madad.domain.names import index_name
from madad.domain.notes import Note
from madad.domain.rulefile import ALWAYS, write_value
from madad.domain.times import shown
from madad.ledger.store import Progress
from madad.projections.answers.result import Result
from madad.projections.engine import Engine
from madad.projections.index.plugins import Plugin, Select, Weigh
from madad.projections.index.span_notes import index_notes

MOST_VARIANTS = 100_000


@dataclass(frozen=True)
class Variant:
    """What a researcher supposes, as it was given."""

    values: Set = None
    rules: Rules = None
    events: Events = None
    without: Sequence[int | str] = ()
    select: Select | None = None
    weigh: Weigh | None = None

    def changes(self, ledger: OpenLedger, engine: Engine, scope: str | None, since: date | None) -> list[Change]:
        """`scope` is the index that the functions are for, and the values that name no scope."""
        rulebook, options, changes = engine.market.rulebook, importers.Options(), list[Change]()
        if files := as_list(self.rules):
            for batch in importers.read(files, options).batches:
                changes += whatif.rulebook_changes(rulebook, batch, since)
        if self.values:
            # A value may belong to an index that only those files define.
            rulebook = whatif.amended(rulebook, [s for each in changes for s in each.settings], check=False)
            changes += [whatif.setting_change(rulebook, scope, *each, since) for each in self.values.items()]
        for source in as_list(self.events):
            read = tuple(importers.read([source], options).batches)
            author = replace(ledger.author("what-if", "supposed"), supposes=True)
            changes.append(Change(f"the events of {read[0].source.name}", batches=read, author=author))
        changes += [Change(f"no event {each}", without=(_target(each),)) for each in self.without]
        since = since or ALWAYS
        if scope and self.select:
            changes.append(Change("the selection function", plugin=(scope, since, Plugin(select=self.select))))
        if scope and self.weigh:
            changes.append(Change("the weighting function", plugin=(scope, since, Plugin(weigh=self.weigh))))
        return changes


@dataclass(frozen=True)
class Study:
    """An index and a variant of it over some days: what a backtest and a sweep have in common."""

    ledger: OpenLedger
    at: Viewpoint
    index: str
    variant: Variant
    days: Days
    terms: Terms

    def backtest(self, against: str | None, show: str, rulebook_hash: str | None) -> Answer:
        if show not in TABLES:
            raise InputError(Message('{@show:"{given}"} is not one of: {known}.', given=show, known=TABLES))
        engine = self.ledger.engine(self.at)
        name = _name(engine, self.index)
        changes = self.variant.changes(self.ledger, engine, name, self.days[0])
        if name == VTA35:
            if show != "levels" or against or self.at.derive or self.at.hindsight:
                raise InputError("VTA35 holds no securities, so a backtest gives its levels alone.")
            run = None
        else:
            is_own_baseline = not against or _name(engine, against) == name
            engine, notes = _deriving_enough(engine, name, changes if is_own_baseline else [])
            run = Backtest(engine, name, changes, self.days, self.terms, against)
            covered, left_out = days_covered([run.baseline, run.variant], *self.days, self._as_published())

        def table(which: str) -> Result:
            if run:
                result = run.result(which)
                result.facts["coverage"] = covered
                result.notes[:0] = notes + left_out
            else:
                result = backtest_volatility(engine, changes, *self.days)
            options = {
                "rules": self.variant.rules,
                "events": self.variant.events,
                "without": self.variant.without,
                "against": against,
                "rulebook_hash": result.facts["rulebook"][:16],
                "show": None if which == "levels" else which,
            }
            result.facts["rerun"] = self._rerun("backtest", name, engine, options)
            return result

        asked = table(show)
        found = asked.facts["rulebook"]
        if rulebook_hash and not found.startswith(rulebook_hash.lower()):
            if not release_1.rulebook_hash(whatif.varied(engine, changes).market).startswith(rulebook_hash.lower()):
                why = f"These rules have the hash {found}, not {rulebook_hash}: this is not the same run."
                raise InputError(why, parameter="rulebook_hash")
            template = "that hash is release 1's. The built-in rules have since been corrected, so figures may differ"
            asked.notes.append(Note("hash_of_release_1", template))
        others = {each: partial(table, each) for each in asked.facts["tables"] if each != show}
        return self.ledger.stamped(Tables(asked, others), engine.market.view)

    def sweep(
        self, grid: Mapping[str, Iterable[Any]], workers: int | None, scheduler: str | None, progress: Progress | None
    ) -> Answer:
        if not isinstance(grid, Mapping):
            raise InputError(Message("{@grid} maps each parameter to a list of its values."))
        axes = {
            key: list(each) if isinstance(each, Iterable) and not isinstance(each, str) else [each]
            for key, each in grid.items()
        }
        if not axes or not 0 < prod(map(len, axes.values())) <= MOST_VARIANTS:
            template = "A sweep takes 1 to {most:,} variants. Give {@grid:NAME=V1,V2}."
            raise InputError(Message(template, most=MOST_VARIANTS))
        if workers is not None and (workers < 1 or scheduler):
            template = "{@workers} is a count of local processes, from 1, and does not go with {@scheduler}."
            raise InputError(Message(template))
        engine, since = self.ledger.engine(self.at), self.days[0]
        name, rulebook = engine.named(self.index), engine.market.rulebook
        fixed, points = self.variant.changes(self.ledger, engine, name, since), list(product(*axes.values()))
        variants = [
            [*fixed, *(whatif.setting_change(rulebook, name, *each, since) for each in zip(axes, point, strict=True))]
            for point in points
        ]
        whatif.require_known(rulebook, variants[0])
        engine, notes = _deriving_enough(engine, name, variants[0])
        baseline = History(engine, name, *computable_range(engine, name, *self.days))
        covered, left_out = days_covered([baseline], *self.days, self._as_published())
        runner, rows = sweep.Runner(baseline, self.terms), {}
        if scheduler:
            finishing = _cluster().on_cluster(sweep.Job.of(baseline, self.terms), variants, scheduler)
        else:
            finishing = sweep.on_local_cores(runner, variants, workers or _cores())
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
            "rerun": self._rerun("sweep", name, engine, {"grid": grids}),
        }
        frame = pd.DataFrame(shown_points, columns=list(axes)).join(found)
        result = Result(frame, notes + left_out + own, [summary], layers, dict.fromkeys(columns[1:-3], 4), facts=facts)
        return self.ledger.stamped(result, engine.market.view)

    def _as_published(self) -> Engine:
        return self.ledger.engine(replace(self.at, derive=None))

    def _rerun(self, query: str, name: str, engine: Engine, options: Mapping[str, Any]) -> str | None:
        """None where an input is no file, and so cannot be named on a command line."""
        if self.ledger.real or self.variant.select or self.variant.weigh:
            return None
        view = engine.market.view
        arguments = {
            "index": name,
            "set": self.variant.values,
            "start": self.days[0],
            "end": self.days[1],
            **{key: value for key, value in vars(self.terms).items() if value != getattr(Terms, key)},
            "derive": next(iter(engine.derive), None),
            "hindsight": engine.hindsight or None,
            "known_at": None if view.known_at is None else shown(view.known_at),
            "position": view.log.head.size,
            **options,
        }
        return Question(query, arguments).command()


def _deriving_enough(engine: Engine, name: str, changes: Sequence[Change]) -> tuple[Engine, list[Note]]:
    is_reviewed = name in engine.market.rulebook.scopes
    layer = layer_to_derive(engine, name, changes) if is_reviewed else None
    if layer is None:
        return engine, []
    template = (
        "published {layer} would hide the change, so both sides derive them: the baseline is not the published index"
    )
    return engine.asking(layer, engine.hindsight), [Note("both_sides_derived", template, layer=layer)]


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
        template = '{@without:"{given}"} is neither a position, such as 12, nor a row, such as 12:3.'
        raise InputError(Message(template, given=given)) from None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _cluster() -> Any:
    try:
        from madad.backtests.research import cluster
    except ImportError:
        raise InputError(Message('{@scheduler} needs Dask. Install it: pip install ".[cluster]".')) from None
    return cluster
