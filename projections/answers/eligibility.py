"""Whether a security may underlie options, test by test."""

from datetime import date

import pandas as pd

from madad.domain.derivatives.rules import DERIVATIVES
from madad.projections.answers.result import Result
from madad.projections.derivatives.eligibility import tested
from madad.projections.engine import Engine


def eligibility(engine: Engine, given: str, day: date, is_ongoing: bool) -> Result:
    market = engine.market
    security = market.securities.find(given, market.calendar.require_covered(day))
    tests, notes, layers = tested(engine, security, day, is_ongoing)
    rows = [
        (name, value, limit, "pass" if passes else "fail", market.rulebook.section(DERIVATIVES, rule, day) or rule)
        for name, value, limit, passes, rule in tests
    ]
    is_eligible = all(each[3] for each in tests)
    verdict = (
        f"New options on {market.securities.names[security]} {'may' if is_eligible else 'may not'} be issued"
        if is_ongoing
        else f"{market.securities.names[security]} {'may' if is_eligible else 'may not'} be made an underlying asset"
    )
    return Result(
        pd.DataFrame(rows, columns=["test", "value", "threshold", "result", "section"]),
        notes,
        [f"{verdict} on {day}."],
        layers,
        facts={"eligible": is_eligible},
    )
