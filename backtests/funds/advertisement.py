"""Checking an advertisement: its figures recomputed as known on its day, and every rule on how to publish them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from madad.domain.errors import InputError, counted, listed, suggestion
from madad.domain.funds import advertisement as rules
from madad.domain.funds.advertisement import ESTIMATE, Advertisement, Figure
from madad.domain.funds.formulas import SECTIONS
from madad.domain.funds.periods import Period, Publishing, Violation
from madad.domain.kinds.funds import RETURNS
from madad.domain.names import plainly_typed
from madad.domain.notes import Note
from madad.domain.numbers import round_half_up
from madad.domain.times import moment
from madad.projections.answers.result import Result
from madad.projections.funds.book import Book
from madad.projections.funds.calculation import DECIMALS, Calculation
from madad.projections.funds.caveats import caveats, deviation_method, old_last_price, strays, undated
from madad.projections.funds.missing import missing_inputs


class Finding(NamedTuple):
    section: str
    finding: str
    fund: str | None = None
    row: int | None = None
    published: float = np.nan
    recomputed: float = np.nan
    status: str = "violation"
    """Or "gap", where the ledger cannot tell whether the figure is right."""


class _Check:
    def __init__(self, book: Book, advertisement: Advertisement, text: str | None) -> None:
        self.book, self.advertisement, self.day = book, advertisement, advertisement.date
        self.text = book.text(self.day, text or advertisement.text)
        self.by_fund: dict[int, list[Figure]] = {}
        for figure in advertisement.figures:
            self.by_fund.setdefault(book.fund(figure.fund), []).append(figure)
            for day in figure.period or ():
                book.market.calendar.require_covered(day)
        self.notes = [*advertisement.warnings, *strays(book)]

    def publishing(self, fund: int) -> Publishing:
        return self.book.publishing(fund, self.day, self.advertisement.medium, self.text, self.advertisement.report_end)

    def calculated(self, fund: int, period: Period) -> Calculation:
        return Calculation.of_period(self.book, fund, *period, self.text)

    def findings(self) -> Iterator[Finding]:
        book = self.book
        overseas, kapam = (book.attribute(column, self.day) for column in ("overseas_only", "kapam"))
        for fund, figures in self.by_fund.items():
            publishing = self.publishing(fund)
            if publishing.first_offer is None:
                template = "the first offer of fund {fund} is not on record, so no period is taken to start on it"
                self.notes.append(Note("no_first_offer", template, fund=book.names[fund]))
            if any(each.period and self._runs_to_the_last_price(each.period, publishing) for each in figures):
                self.notes += old_last_price(publishing, book.names[fund])
            yield from (finding for figure in figures for finding in self._figure(fund, figure, publishing))
            yield from self._periods(fund, figures, publishing, bool(overseas[fund]))
            for figure, (section, what) in rules.estimate_violations(figures, publishing, kapam[fund]):
                yield Finding(section, f"The {figure} {what}.", figure.fund, figure.line)
            if kapam[fund] is None and any(each.measure == ESTIMATE for each in figures):
                template = "only a KAPAM may publish an estimate, and whether {fund} is one is not on record"
                self.notes.append(Note("kapam_not_stated", template, fund=book.names[fund]))
        if self.text == "current":
            yield from self._peers()
            # Unless a fund is on record as no KAPAM, its estimate needs the statement.
            estimating = {book.names[fund] for fund in self.by_fund if kapam[fund] is not False}
            yield from (Finding(*each) for each in rules.warning_violations(self.advertisement, estimating))

    def _periods(
        self, fund: int, figures: list[Figure], publishing: Publishing, is_overseas: bool
    ) -> Iterator[Finding]:
        """A period's fault is a gap where a fact that the ledger may lack would clear it."""

        def violations(of: Publishing) -> list[tuple[Figure, Violation]]:
            return [*rules.period_violations(figures, of), *rules.pairing_violations(figures, of, is_overseas)]

        found = violations(publishing)
        if not found:
            return
        doubts = [(doubt, violations(other)) for doubt, other in self._doubts(fund, publishing)]
        for figure, violation in found:
            text, status = f"The {figure} {violation.finding}.", "violation"
            for doubt, left in doubts:
                # To trade one fault for another clears nothing.
                is_replaced = any(each[0] == figure and each not in found for each in left)
                if not is_replaced and all(violation != other for _, other in left):
                    text, status = f"The {figure} {violation.finding}, unless {doubt}.", "gap"
            yield Finding(violation.section, text, figure.fund, figure.line, status=status)

    def _doubts(self, fund: int, publishing: Publishing) -> Iterator[tuple[str, Publishing]]:
        """What else may be true of the fund, as far as the ledger shows."""
        days = self.book.days(fund)
        yield (
            "the fund did not trade on the days beside it that have no price on record",
            replace(publishing, calendar=days.calendar_as_priced(publishing.first_offer, self.day)),
        )
        if unpriced := days.missing(publishing.calendar.before(self.day), self.day):
            yield (
                f"a price was set on {listed(unpriced)}: none is on record",
                replace(publishing, last_priced=(*publishing.last_priced, *unpriced)),
            )
        if publishing.first_offer is None and len(days.priced):
            yield (
                f"the fund was first offered on {days.priced[0]}: its first offer is not on record",
                replace(publishing, first_offer=days.priced[0].item()),
            )

    @staticmethod
    def _runs_to_the_last_price(period: Period, publishing: Publishing) -> bool:
        return publishing.end_rule(publishing.named(period)) == "2(a)(6)(b)"

    def _figure(self, fund: int, figure: Figure, publishing: Publishing) -> Iterator[Finding]:
        if figure.period is None or figure.measure == ESTIMATE:
            template = "the {figure} of fund {fund} is an estimate, which the regulations give no formula for"
            self.notes.append(
                Note("estimate_not_checked", template, figure=str(figure), fund=figure.fund, row=figure.line)
            )
            return
        one = self._as_meant(fund, figure, figure.period, publishing)
        measured = one.measure(figure.measure)
        section = _nominal_section(one) if figure.measure == "nominal" else SECTIONS[figure.measure]
        if measured.why[0]:
            known = self.book.market.view.known_at
            day = moment(known).date() if known else self.day
            text = f"The {figure} cannot be recomputed as known on {day}: {measured.why[0]}."
            yield Finding(section, text, figure.fund, figure.line, figure.percent, status="gap")
            return
        self.notes += [undated(note, "fund {fund}: ", fund=figure.fund) for note in caveats(one, 0, figure.measure)]
        error, right = abs(measured.percent[0] - figure.percent), round_half_up(measured.percent[0], DECIMALS)
        written = f"{right:.{DECIMALS}f}%"
        if error > _half_unit(figure.decimals) and (missing := missing_inputs(one, 0, figure.measure)):
            text = f"The {figure} cannot be checked: {missing}. What is on record would give {written}."
            yield Finding(section, text, figure.fund, figure.line, figure.percent, status="gap")
        elif error > _half_unit(figure.decimals):
            text = f"The {figure} is wrong: it is {written}."
            if figure.measure == "standard_deviation":
                method = deviation_method(one)
                text = f"The {figure} differs from {written}, the {method}. The regulation prescribes no formula."
            yield Finding(section, text, figure.fund, figure.line, figure.percent, float(right))
        elif error > _half_unit(publishing.rules.return_decimals):
            # A spreadsheet saves 10.00 as 10, and 10.40 would then pass unseen.
            template = (
                "fund {fund}: the {figure} is right only to the digits written: it is {recomputed}. "
                "If the advertisement has more digits, give them all"
            )
            self.notes.append(
                Note("too_few_digits", template, fund=figure.fund, figure=str(figure), recomputed=written)
            )

    def _as_meant(self, fund: int, figure: Figure, period: Period, publishing: Publishing) -> Calculation:
        """The same however the period is written. A real return depends on the first day, so each is tried."""
        first, last = publishing.span(period)
        if first > last:
            return self.calculated(fund, period)
        end = publishing.named(period).end
        starts = publishing.starts(period.start)
        if figure.measure.startswith("real"):
            for start in starts:
                one = self.calculated(fund, Period(start, end))
                if abs(one.measure(figure.measure).percent[0] - figure.percent) <= _half_unit(figure.decimals):
                    return one
        return self.calculated(fund, Period(starts[0], end))

    def _others(self) -> list[int]:
        """The funds shown that are on record as another manager's."""
        book, named = self.book, self.advertisement.manager
        managers = book.attribute("manager", self.day)
        on_record = set(filter(None, managers))
        if named and on_record and _key(named) not in map(_key, on_record):
            raise InputError(f'No fund of the manager "{named}" is on record.{suggestion(named, on_record)}')
        unknown = [book.names[fund] for fund in self.by_fund if not managers[fund]]
        if unknown and (named or len(self.by_fund) > 1):
            template = "no manager is on record for {funds}, so regulation 3a may not be fully checked"
            self.notes.append(Note("manager_not_stated", template, funds=unknown))
        own = named or next((managers[fund] for fund in self.by_fund if managers[fund]), None)
        others = [fund for fund in self.by_fund if managers[fund] and _key(managers[fund]) != _key(own)]
        if others and not named:
            template = "the file names no manager, so {manager} is taken as the publisher (3a)"
            self.notes.append(Note("publisher_assumed", template, manager=own))
        return others

    def _peers(self) -> Iterator[Finding]:
        """A manager who shows another's fund online must show the whole heading, with deviations (3a)."""
        book, others = self.book, self._others()
        if others and self.advertisement.medium != "internet":
            template = "other managers' funds are shown, and regulation 3a provides for that only on the internet"
            self.notes.append(Note("peers_not_online", template))
            return
        headings = [_key(each) for each in book.attribute("heading", self.day)]
        for heading in dict.fromkeys(headings[fund] for fund in others):
            shown = [fund for fund in self.by_fund if headings[fund] == heading]
            if heading is None or all(fund in others for fund in shown):
                names = listed(book.names[fund] for fund in shown if fund in others)
                yield Finding(
                    "3a(1)",
                    f"Fund {names} is another manager's, "
                    "and is not on record under the heading of one of the publisher's own funds here.",
                )
            else:
                yield from self._peer_table(shown, [fund for fund, each in enumerate(headings) if each == heading])

    def _peer_table(self, shown: list[int], peers: list[int]) -> Iterator[Finding]:
        # Peers may differ in their trading days, so each fund's periods are named by its own.
        periods = dict.fromkeys(
            self.publishing(fund).named(each.period)
            for fund in shown
            for each in self.by_fund[fund]
            if each.period and each.measure in RETURNS
        )
        for fund in peers:
            name, publishing = self.book.names[fund], self.publishing(fund)
            traded = {publishing.span(each): each for each in periods if publishing.calendar.between(*each)}
            calculations = {each: self.calculated(fund, each) for each in traded.values()}
            is_exempt = any(publishing.changes_in(each) or not one.is_priced[0] for each, one in calculations.items())
            if fund in shown:
                yield from self._peer_figures(fund, publishing, calculations, is_exempt)
            elif is_exempt:
                template = (
                    "fund {fund} may be left out: it changed its policy, or has no prices for all the periods (3a(1))"
                )
                self.notes.append(Note("peer_may_be_left_out", template, fund=name))
            else:
                yield Finding("3a(1)", f"Fund {name} has the same heading and is left out.", name)

    def _peer_figures(
        self, fund: int, publishing: Publishing, calculations: dict[Period, Calculation], is_exempt: bool
    ) -> Iterator[Finding]:
        """A fund that is shown needs its return and its deviation for each period that any peer shows (3a(2))."""
        name = self.book.names[fund]
        given = {(publishing.span(each.period), each.measure) for each in self.by_fund[fund] if each.period}
        for period, one in calculations.items():
            span = publishing.span(period)
            if (span, "nominal") not in given:
                if any((each, "nominal") in given for each in _to_each_last_price(period, publishing)):
                    continue
                # A period from another fund's first offer or change of policy is not one that this may show.
                if is_exempt or not publishing.stands(period):
                    continue
                yield Finding("3a(2)", f"Fund {name} lacks its return for {period}.", name)
            daily_returns = len(publishing.calendar.between(*period)) - int(one.from_offer[0])
            # One daily return has no deviation. To ask for one would forbid what 2(a)(6)(a) allows.
            if daily_returns > 1 and (span, "standard_deviation") not in given:
                yield Finding("3a(2)", f"Fund {name} lacks its standard deviation for {period}.", name)


def _to_each_last_price(period: Period, publishing: Publishing) -> list[Period]:
    """The spans that may stand for a period to the last price: peers need not have set theirs on the same day."""
    if publishing.is_last_day(period):
        return [Period(day, day) for day in publishing.last_priced]
    if publishing.end_rule(publishing.named(period)) == "2(a)(6)(b)":
        return [publishing.span(Period(period.start, day)) for day in publishing.last_priced]
    return []


def _key(text: str | None) -> str | None:
    return text and plainly_typed(text).casefold()


def _half_unit(decimals: int) -> float:
    return 0.5 * 10.0**-decimals + 1e-9


def _nominal_section(one: Calculation) -> str:
    if len(one.payments.place):
        return "4(b)"
    if len(one.bonuses.place):
        return "4(c)"
    return "4(a1)" if one.last_rate_at[0] >= 0 else "4(a)"


def check_advertisement(book: Book, advertisement: Advertisement, text: str | None) -> Result:
    check = _Check(book, advertisement, text)
    findings = list(check.findings())
    frame = pd.DataFrame(findings, columns=list(Finding._fields)).astype(
        {"row": "Int64", "published": float, "recomputed": float}
    )
    gaps = sum(each.status == "gap" for each in findings)
    verdict = counted(len(findings) - gaps, "violation") if len(findings) > gaps else "no violation found"
    if gaps:
        unchecked = len({each.row for each in findings if each.status == "gap"})
        verdict = f"{counted(unchecked, 'figure')} could NOT be recomputed; otherwise {verdict}"
    summary = [
        f"{advertisement.name} ({advertisement.medium}, {advertisement.date}): {verdict}.",
        f"It has {counted(len(advertisement.figures), 'figure')}, and comes under the {check.text} text.",
    ]
    return Result(frame, list(dict.fromkeys(check.notes)), summary, ok=not findings)
