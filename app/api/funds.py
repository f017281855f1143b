"""Answers about a fund's publication, which can rest only on what was known on its day."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

from madad.api.answer import Answer
from madad.api.open_ledger import OpenLedger, Viewpoint
from madad.backtests.funds import later
from madad.domain.times import end_of, moment
from madad.projections.answers.result import Result
from madad.projections.engine import Engine
from madad.projections.funds.book import Book


def on_the_day(
    ledger: OpenLedger, at: Viewpoint, day: date, compute: Callable[[Book], Result], differences: later.Differences
) -> Answer:
    """Unless the user chose the time, it is the end of the day, and notes say where later knowledge would differ."""
    if at.known_at is not None:
        return ledger.answer(at, lambda engine: compute(engine.funds))

    def with_later_notes(engine: Engine) -> Result:
        result, view = compute(engine.funds), engine.market.view
        today = Viewpoint(position=view.log.head.size)
        result.notes[:0] = later.later_notes(view, result, lambda: compute(ledger.engine(today).funds), differences)
        return result

    return ledger.answer(replace(at, known_at=moment(end_of(day))), with_later_notes)
