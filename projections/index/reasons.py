"""Why a security is in a list or out of it, read from what the reviews did."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from madad.domain.criteria import Test
from madad.domain.decisions import Decision
from madad.domain.kinds.publications import COMPOSITION
from madad.domain.numbers import plain
from madad.projections.index.membership import Cause, Review
from madad.projections.market import Market
from madad.projections.market.removals import Exit


@dataclass(frozen=True)
class Finding:
    """One test, as it came out for one security."""

    test: Test
    value: str
    threshold: str
    result: str
    section: str

    def __str__(self) -> str:
        if self.threshold and self.value in ("none", "unknown"):
            return f"has no {self.test.name} yet"
        if self.threshold:
            return f"{self.test.name} is {self.value}, and must be {self.threshold}"
        name = self.test.name
        opposite = (
            name.replace("is not ", "is ", 1) if name.startswith("is not ") else name.replace("is ", "is not ", 1)
        )
        return opposite + (f" ({self.value})" if self.value and self.value not in opposite else "")


def section_of(market: Market, scope: str, rule: str, day: date) -> str:
    """A rule is a parameter of the scope, `Scope.parameter`, or a section already."""
    if not rule[:1].isalpha() or " " in rule:
        return rule
    owner, _, parameter = rule.rpartition(".")
    return market.rulebook.section(owner or scope, parameter, day) or rule


def _shown(values: object, security: int) -> str:
    value = values[security] if isinstance(values, np.ndarray) else values
    if isinstance(value, int | float):
        return "none" if np.isinf(value) else plain(float(value))
    if values is None:
        return ""
    return "unknown" if value is None or value != value else str(value)


def finding(market: Market, review: Review, test: Test, security: int) -> Finding | None:
    """None if the test does not apply to the security."""
    if test.applies is not None and not test.applies[security]:
        return None
    rule = test.rule if isinstance(test.rule, str) else test.rule[security]
    is_unknown = test.unknown is not None and test.unknown[security]
    is_a_measure = (
        test.values is not None and not test.comparison and test.passed[security] and not test.name.startswith("is ")
    )
    if is_unknown:
        result = "unknown"
    elif is_a_measure:
        result = ""
    else:
        result = "pass" if test.passed[security] else "fail"
    return Finding(
        test,
        _shown(test.values, security),
        f"{test.comparison} {_shown(test.threshold, security)}" if test.comparison else "",
        result,
        section_of(market, test.scope or review.scope, rule, review.update.effective_date),
    )


def reason(market: Market, cause: Cause, security: int) -> tuple[str, str]:
    """The rule that settled it, and that rule's section."""
    if isinstance(cause, Exit) and cause.moved_to:
        return f"left on {cause.first_day_out}, when it entered {cause.moved_to}", cause.section
    if isinstance(cause, Exit) and cause.origin[0] is COMPOSITION:
        return f"is not in the {cause.index} composition of {cause.first_day_out}", cause.section
    if isinstance(cause, Exit):
        later = ", postponed" if cause.postponed_by else ""
        return f"removed from {cause.first_day_out} ({cause.ground}{later})", cause.section
    if isinstance(cause, Decision):
        return f"added from {cause.date} by {cause.decided_by}: {cause.reason}", cause.section
    if not isinstance(cause, Review):
        return (f"is {'' if security in cause.members else 'not '}in the composition of {cause.effective_date}", "")
    for step in reversed(cause.criteria.steps):
        if step.securities[security]:
            return step.text, section_of(market, cause.scope, step.rule, cause.update.effective_date)
    for test in cause.criteria.tests:
        if not test.passed[security] and (found := finding(market, cause, test, security)) and found.result == "fail":
            return str(found), found.section
    if cause.considered is not None:
        return "was not taken by the fast track", "4.a"
    return ("was selected" if cause.chosen[security] else "was not selected"), ""
