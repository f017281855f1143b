"""An advertisement of returns, and what the regulations ask of it besides right figures."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from madad.domain.funds.periods import Period, Publishing, Violation
from madad.domain.kinds.funds import AVERAGES, RETURNS
from madad.domain.notes import Note

ESTIMATE = "estimated_annual"
PAST_RETURNS_WARNING = "The fund's past returns do not guarantee similar returns in the future"


@dataclass(frozen=True)
class Figure:
    line: int
    fund: str
    measure: str
    period: Period | None
    """None for an estimate."""
    percent: float
    decimals: int
    user_selected: bool = False
    change_shown: datetime.date | None = None
    required_by_isa: bool = False

    def __str__(self) -> str:
        words = self.measure.replace("_", " ") + ("" if self.measure == "standard_deviation" else " return")
        return f"{words} of {self.percent:.{self.decimals}f}%" + (f" for {self.period}" if self.period else "")


@dataclass(frozen=True)
class Advertisement:
    name: str
    date: datetime.date
    medium: str
    figures: tuple[Figure, ...]
    past_returns_warning: str = "absent"
    estimate_statement: str = "absent"
    estimate_updated: str | None = None
    manager: str | None = None
    report_end: datetime.date | None = None
    text: str | None = None
    warnings: tuple[Note, ...] = ()
    """What the reader passed over in the file."""


def period_violations(figures: Sequence[Figure], publishing: Publishing) -> Iterator[tuple[Figure, Violation]]:
    """Regulations 2 and 3, for one fund's figures. A period is judged once, however many figures it has."""
    dated = [(each, each.period) for each in figures if each.period and each.measure != "standard_deviation"]
    chosen = [(each, period) for each, period in dated if not (each.user_selected and publishing.is_online)]
    returns = {publishing.span(period) for each, period in chosen if each.measure in RETURNS}
    has_long_period = any(not publishing.is_short(each) and not any(publishing.violations(each)) for _, each in chosen)
    seen = set()
    for figure, period in dated:
        span = publishing.span(period)
        if figure.user_selected and publishing.is_online:
            shown = {each.change_shown for each, other in dated if publishing.span(other) == span}
            violations = _of_a_users_period(period, publishing, shown)
        else:
            violations = _of_one(figure, period, publishing, returns, has_long_period)
        for violation in violations:
            if (span, violation) not in seen:
                seen.add((span, violation))
                yield figure, violation


def _of_a_users_period(period: Period, publishing: Publishing, shown: set[datetime.date | None]) -> Iterator[Violation]:
    """Any period may be shown, with the date of each change of policy in it (2(c))."""
    for change in publishing.changes_in(period):
        if not {change.made, change.effective} & shown:
            yield Violation("2(c)", f"does not show that the investment policy changed, as of {change.made}")


def _of_one(
    figure: Figure, period: Period, publishing: Publishing, returns: set[Period], has_long_period: bool
) -> Iterator[Violation]:
    if figure.required_by_isa and publishing.medium == "prospectus":
        return
    if figure.measure in AVERAGES and publishing.medium != "prospectus":
        years = publishing.whole_years(period)
        if not years:
            yield Violation("2(a)(5)", "is not over whole calendar or publication years")
        elif all(publishing.span(each) in returns for each in years):
            yield from publishing.spanned_changes(period)
            return
        elif publishing.span(period) not in returns:
            yield Violation("2(a)(5)", "must come with the return for the whole period, or for each of its years")
    yield from publishing.violations(period)
    for section, companion in publishing.companions(period):
        if publishing.span(companion) not in returns:
            yield Violation(section, f"must come with the return for {companion}")
    if publishing.is_short(period) and not has_long_period:
        months = publishing.rules.short_period_months
        yield Violation("2(b)(2)", f"is under {months} months, and no lawful period of at least {months} comes with it")


def pairing_violations(
    figures: Sequence[Figure], publishing: Publishing, is_for_overseas_residents: bool
) -> Iterator[tuple[Figure, Violation]]:
    """A real or a dollar return needs the nominal one for the same period (5(a) and 5(b))."""
    nominal = {(publishing.span(each.period), each.measure) for each in figures if each.period}
    for figure in figures:
        kind, _, average = figure.measure.partition("_")
        if figure.period and (kind == "real" or (kind == "dollar" and not is_for_overseas_residents)):
            span = publishing.span(figure.period)
            if not {(span, "nominal"), (span, f"nominal_{average}")} & nominal:
                section = "5(a)" if kind == "real" else "5(b)"
                yield figure, Violation(section, "must come with the nominal return for the same period")


def estimate_violations(
    figures: Sequence[Figure], publishing: Publishing, is_kapam: bool | None
) -> Iterator[tuple[Figure, Violation]]:
    """Regulations 2 and 4 provide only for past periods, and 6(b) for the estimate of a KAPAM alone (a reading)."""
    section = "6(b)" if publishing.is_current else "2"
    for figure in figures:
        if figure.measure == ESTIMATE and is_kapam is False:
            yield figure, Violation(section, "is of a fund that is on record as no KAPAM. Only a KAPAM may publish one")


def warning_violations(advertisement: Advertisement, kapam_funds: set[str]) -> Iterator[Violation]:
    """Regulation 6, which the 1999 text does not have."""
    figures = advertisement.figures
    if any(each.measure in (*RETURNS, *AVERAGES) for each in figures) and advertisement.past_returns_warning != "bold":
        how = "is missing" if advertisement.past_returns_warning == "absent" else "is not in bold letters"
        yield Violation("6(a)", f'The warning "{PAST_RETURNS_WARNING}" {how}.')
    if any(each.measure == ESTIMATE and each.fund in kapam_funds for each in figures):
        if advertisement.estimate_statement != "bold":
            how = "is missing" if advertisement.estimate_statement == "absent" else "is not in bold letters"
            yield Violation("6(b)", f"The statement that a KAPAM's estimated return is only an estimate {how}.")
        elif advertisement.estimate_updated is None:
            yield Violation(
                "6(b)", "The statement on the estimate does not say whether it is updated weekly or monthly."
            )
