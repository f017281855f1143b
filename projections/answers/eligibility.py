"""Whether a security may underlie options, test by test."""

from datetime import date

import pandas as pd

from madad.domain.numbers import plain
from madad.projections.answers.explanation import Node
from madad.projections.answers.result import Result
from madad.projections.answers.settlement_price import step_node
from madad.projections.derivatives.eligibility import Eligibility, Test
from madad.projections.engine import Engine


def eligibility(engine: Engine, given: str, day: date, is_ongoing: bool) -> Result:
    market = engine.market
    security = market.securities.find(given, market.calendar.require_covered(day))
    tested = Eligibility(engine, security, day, is_ongoing)
    is_eligible = all(test.passes for test in tested.tests)
    may = "may" if is_eligible else "may not"
    if is_ongoing:
        verdict = f"New options on {tested.name} {may} be issued on {day}"
    else:
        verdict = f"{tested.name} {may} be made an underlying asset on {day}"
    tests = [_node(test) for test in tested.tests]
    tree = Node("eligibility", verdict, result=_outcome(is_eligible), security=tested.name, children=tests)
    rows = [(test.label, _written(test), test.threshold, _outcome(test.passes), test.section) for test in tested.tests]
    frame = pd.DataFrame(rows, columns=["test", "value", "threshold", "result", "section"])
    return Result(frame, tested.notes, [f"{verdict}."], tested.layers, facts={"eligible": is_eligible}, tree=tree)


def _node(test: Test) -> Node:
    result, inputs = _outcome(test.passes), [step_node(each) for each in test.inputs]
    return Node(test.key, test.label, test.value, "", test.threshold, result, test.section, children=inputs)


def _outcome(passes: bool) -> str:
    return "pass" if passes else "fail"


def _written(test: Test) -> str:
    return test.value if isinstance(test.value, str) else plain(test.value, test.decimals)
