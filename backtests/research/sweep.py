"""A grid of variants, worked out on local cores or on a Dask cluster."""

import multiprocessing
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from datetime import date
from typing import Any

from madad.backtests.research import measures
from madad.backtests.research.history import History
from madad.backtests.research.measures import Terms
from madad.backtests.research.what_if import Change, rulebook_hash, varied
from madad.domain.errors import InputError, NoAnswerError
from madad.domain.messages import Message
from madad.domain.rulebook import Rulebook, Setting
from madad.domain.times import Micros
from madad.ledger.view import Log, View
from madad.projections.engine import Engine
from madad.projections.index.family import Method
from madad.projections.market import Market

Row = dict[str, Any]
Variant = Sequence[Change]


@dataclass(frozen=True)
class Job:
    """All that a worker needs, and it can be sent: no ledger is opened there."""

    log: Log
    known_at: Micros | None
    settings: tuple[Setting, ...]
    method: Method
    name: str
    days: tuple[date, date]
    terms: Terms

    @classmethod
    def of(cls, baseline: History, terms: Terms) -> "Job":
        engine, view = baseline.engine, baseline.engine.market.view
        if engine.method.plugins.by_index:
            raise InputError("A plugged-in function is not sent to other machines. Sweep on local cores.")
        return cls(
            view.log.detached(),
            view.known_at,
            engine.market.rulebook.settings,
            engine.method,
            baseline.name,
            (baseline.first, baseline.last),
            terms,
        )

    def runner(self) -> "Runner":
        market = Market(View(self.log, self.known_at))
        market.rulebook = Rulebook(self.settings)
        return Runner(History(Engine(market, self.method), self.name, *self.days), self.terms)


class Runner:
    """Gives one variant its row. Variants share the baseline's lazy parts, so threads take turns."""

    def __init__(self, baseline: History, terms: Terms) -> None:
        self.baseline, self.terms = baseline, terms
        self.measures = measures.of_history(baseline, terms)
        self._notes = set(baseline.notes)
        self._lock = threading.Lock()

    def __call__(self, changes: Variant) -> Row:
        baseline = self.baseline
        with self._lock:
            try:
                engine = varied(baseline.engine, changes)
                variant = History(engine, baseline.name, baseline.first, baseline.last)
                notes = set(variant.notes) - self._notes
            except (InputError, NoAnswerError) as error:
                return {"status": "impossible", "reason": " ".join(str(error.message).splitlines())}
            found = measures.of_history(variant, self.terms)
        return {
            "status": "ok",
            "return_difference": found["total_return"] - self.measures["total_return"],
            **measures.between(baseline.growth, variant.growth, measures.years_of(baseline), self.terms),
            **found,
            "warnings": len(notes),
            "rulebook": rulebook_hash(engine.market.rulebook),
            "reason": "",
        }


_runner: Runner | None = None


def _start(given: Runner | Job) -> None:
    global _runner
    _runner = given if isinstance(given, Runner) else given.runner()


def _run(changes: Variant) -> Row:
    assert _runner is not None
    return _runner(changes)


def on_local_cores(runner: Runner, variants: Sequence[Variant], workers: int) -> Iterator[tuple[int, Row]]:
    """Each variant's place and row, as they finish. On Linux the workers inherit the loaded market."""
    if min(workers, len(variants)) <= 1:
        yield from enumerate(map(runner, variants))
        return
    forks = sys.platform == "linux"
    context = multiprocessing.get_context("fork" if forks else "spawn")
    given = runner if forks else Job.of(runner.baseline, runner.terms)
    pool = ProcessPoolExecutor(min(workers, len(variants)), context, _start, (given,))
    try:
        # Python warns of forking beside Arrow's idle threads. Arrow makes its own anew in the child.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            places = {pool.submit(_run, each): at for at, each in enumerate(variants)}
        for done in as_completed(places):
            yield places[done], done.result()
    except BrokenProcessPool:
        template = "A worker process died, perhaps for lack of memory. Try fewer {@workers}."
        raise NoAnswerError(Message(template)) from None
    finally:
        pool.shutdown(cancel_futures=True)
