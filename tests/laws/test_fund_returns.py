"""Laws of fund returns, on synthetic funds whose events are aimed at period ends, closed days and each other."""

import itertools
import math
import random
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st

import madad
from madad import NoAnswerError
from madad.projections.market import shipped
from tests.faults.processes import IS_LONG_RUN, SEED
from tests.support import notes_of

FIRST, LAST = date(2021, 12, 1), date(2024, 7, 31)
DAYS = shipped.calendar().between(FIRST, LAST)
# Month ends on a Sunday, a Friday and a Saturday; the eves of Passover and of the New Year; six months before July.
PIVOTS = [date(2022, 1, 1), date(2022, 7, 1), date(2022, 9, 25), date(2023, 1, 1), date(2023, 4, 5)]
PIVOTS += [date(2023, 7, 1), date(2023, 10, 1), date(2024, 1, 1), date(2024, 6, 1), date(2024, 7, 1)]
AWKWARD = st.builds(lambda day, shift: day + timedelta(shift), st.sampled_from(PIVOTS), st.integers(-3, 3))
PUBLISHED_ON = st.sampled_from(
    [date(2024, 1, 1), date(2024, 1, 21), date(2024, 2, 2), date(2024, 6, 28), date(2024, 6, 30), date(2024, 7, 16)]
)
MEASURES = ["nominal", "real", "dollar", "standard_deviation", "nominal_annual_average"]


def law(test):
    quick = settings(
        max_examples=80 if IS_LONG_RUN else 3, deadline=None, database=None, suppress_health_check=list(HealthCheck)
    )
    return seed(SEED)(quick(test))


@dataclass(frozen=True)
class Fund:
    name: str
    offer: date
    sundays: bool
    unpriced: frozenset
    payments: frozenset
    bonuses: frozenset
    changes: tuple
    in_dollars_from: date | None
    salt: int

    def prices(self):
        """By day: the redemption price, and a unit price that is often left blank."""
        rng, found = random.Random(self.salt), {}
        for day in DAYS:
            price, has_unit_price = rng.randint(95, 105), rng.random() < 0.7
            if day >= self.offer and day not in self.unpriced and (self.sundays or day.weekday() != 6):
                found[day] = price, price + 2 if has_unit_price else None
        return found

    def tables(self):
        terms = [{"date": self.offer, "first_offer": self.offer, "manager": self.name, "heading": "Synthetic"}]
        if self.in_dollars_from and self.in_dollars_from > self.offer:
            terms.append({"date": self.in_dollars_from, "currency": "USD"})
        rows = [
            terms,
            [{"date": day, "redemption_price": a, "unit_price": b} for day, (a, b) in self.prices().items()],
            [{"record_date": day, "payment_date": day + timedelta(9), "payment_percent": 3} for day in self.payments],
            [{"record_date": day, "bonus_percent": 5} for day in self.bonuses],
            [{"date": day, "substitution_percent": percent} for day, percent in self.changes],
        ]
        return [pd.DataFrame(each).assign(fund=self.name) for each in rows if each]


@st.composite
def funds(draw, name="1"):
    payments = draw(st.frozensets(AWKWARD, max_size=3))
    bonus_days = AWKWARD | st.sampled_from(sorted(payments)) if payments else AWKWARD
    # A large change counts as made 45 days on, so that is the day to aim.
    change = st.tuples(AWKWARD, st.just(10)) | st.tuples(AWKWARD.map(lambda day: day - timedelta(45)), st.just(50))
    return Fund(
        name,
        offer=draw(st.just(FIRST) | AWKWARD.filter(lambda day: day < date(2024, 1, 5))),
        sundays=draw(st.booleans()),
        unpriced=draw(st.frozensets(AWKWARD, max_size=1)),
        payments=payments,
        bonuses=draw(st.frozensets(bonus_days, max_size=2)),
        changes=tuple(draw(st.lists(change, max_size=2, unique_by=lambda each: each[0]))),
        in_dollars_from=draw(st.none() | AWKWARD),
        salt=draw(st.integers(0, 9)),
    )


def rate(day):
    return Fraction(300 + day.toordinal() % 37, 100)


def economy():
    days, months = pd.date_range("2021-11-01", LAST).date, pd.period_range("2021-10", "2024-06", freq="M")
    return [
        pd.DataFrame({"date": days, "currency": "USD", "rate": [float(rate(day)) for day in days]}),
        pd.DataFrame({"month": months.astype(str), "cpi": range(100, 100 + len(months)), "base": "Synthetic"}),
    ]


def ledger(*tables):
    book = madad.open(":memory:", actor="test")
    book.import_(*tables)
    return book


def holding(fund, end):
    """What 100 put in at the first offer is worth in shekels, followed from one price to the next."""
    units, previous, value = Fraction(1), fund.offer, None
    for day, (price, unit_price) in fund.prices().items():
        if day <= end:
            units *= math.prod(1 + Fraction(3, unit_price or price) for each in fund.payments if previous <= each < day)
            units *= math.prod(Fraction(105, 100) for each in fund.bonuses if previous <= each < day)
            in_dollars = fund.in_dollars_from and fund.offer < fund.in_dollars_from <= day
            previous, value = day, units * price * (rate(day) if in_dollars else 1)
    return value


def nominal(book, start, end):
    return book.returns("1", start, end)["percent"][0]


@law
@given(funds(), st.sets(AWKWARD, min_size=1, max_size=4))
def test_returns_compound_over_adjacent_periods_to_what_a_holding_is_worth(fund, cuts):
    book, priced, ends = ledger(*economy(), *fund.tables()), fund.prices(), [fund.offer - timedelta(1)]
    for cut in [*sorted(cuts), LAST]:
        if any(ends[-1] < day <= cut for day in priced):
            ends.append(cut)
    parts = [nominal(book, before + timedelta(1), end) for before, end in itertools.pairwise(ends)]
    # Each part is rounded to five decimals of a percent.
    worth = pytest.approx(float(holding(fund, LAST)), rel=1e-6)
    assert 100 * math.prod(1 + each / 100 for each in parts) == worth
    assert 100 + nominal(book, fund.offer, LAST) == worth


def findings(book, figures, day, medium, text):
    whole = {"date": day, "medium": medium, "past_returns_warning": "bold", "manager": figures["fund"].iloc[0]}
    written = figures.assign(percent=figures["percent"].map("{:.2f}".format), **whole)
    return book.check_publication(written, text=text)["finding"].tolist()


@law
@given(funds(), funds("2"), PUBLISHED_ON, st.sampled_from(["print", "internet"]), st.sampled_from(["current", "1999"]))
def test_the_returns_table_passes_its_own_check(one, other, day, medium, text):
    book = ledger(*economy(), *one.tables(), *other.tables())
    try:
        offered = book.returns_table(on=day, medium=medium, text=text, years=2)
    except NoAnswerError:
        return
    figures = offered.melt(["fund", "from", "to"], MEASURES, "measure", "percent").dropna()
    assert findings(book, figures, day, medium, text) == []


@law
@given(funds(), PUBLISHED_ON, st.sampled_from(["print", "internet"]), st.sampled_from(["current", "1999"]))
def test_the_lawful_periods_pass_the_check_however_they_are_written(fund, day, medium, text):
    book = ledger(*economy(), *fund.tables())
    if fund.offer > day:
        return
    open_days = [each for each in DAYS if fund.sundays or each.weekday() != 6]
    as_listed, by_trading_days = [], []
    for start, end, average in book.periods("1", day, medium=medium, text=text)[
        ["from", "to", "annual_average"]
    ].values:
        try:
            found = book.returns("1", start, end, text=text, known_at=day).set_index("measure")["percent"]
        except NoAnswerError:
            # A price that it rests on is missing, and other periods may need it beside them.
            return
        within = [each for each in open_days if start.date() <= each <= end.date()]
        for measure in ["nominal", "real", *["nominal_annual_average"] * bool(average)]:
            figure = {"fund": "1", "measure": measure, "percent": found[measure]}
            as_listed.append(figure | {"from": start, "to": end})
            by_trading_days.append(figure | {"from": within[0], "to": within[-1]})
    for figures in filter(None, (as_listed, by_trading_days)):
        assert findings(book, pd.DataFrame(figures).dropna(), day, medium, text) == []


def answers(book):
    now = {"known_at": "2025-01-01"}
    found = [book.returns("1", "2024-01-10", LAST), book.periods("1", "2024-07-16", **now)]
    try:
        found.append(book.returns_table(on="2024-07-16", **now))
    except NoAnswerError as error:
        found.append(pd.DataFrame([str(error)]))
    return [(each.to_csv(), sorted(each.attrs.get("notes", ()))) for each in found]


@law
@given(funds(), st.integers(0, 1000))
def test_the_order_of_rows_files_and_imports_does_not_matter(fund, salt):
    tables = [*economy(), *fund.tables()]
    shuffled = [each.sample(frac=1, random_state=salt) for each in tables]
    halves = [half for each in shuffled for half in (each[::2], each[1::2]) if len(half)]
    random.Random(salt).shuffle(halves)
    book = ledger(*halves[::2])
    book.import_(*halves[1::2])
    assert answers(book) == answers(ledger(*tables))


@law
@given(funds(), AWKWARD)
def test_a_wrong_fact_and_its_correction_equal_the_right_fact_alone(fund, day):
    right = [*economy(), *fund.tables()]
    wrong = [each.copy() for each in right]
    for each in wrong:
        for column in {"redemption_price", "rate"} & set(each):
            each.loc[each["date"].between(day, day + timedelta(3)), column] *= 2
        for column in {"payment_percent", "bonus_percent", "substitution_percent"} & set(each):
            each[column] = 60 - each[column]
    book = ledger(*wrong)
    book.import_(*right, reason="misprints", known_at="2024-12-01")
    assert answers(book) == answers(ledger(*right))


@law
@given(funds(), AWKWARD | st.just(LAST), st.sampled_from(["payment", "bonus", "change"]))
def test_an_accepted_fact_changes_an_answer_or_is_reported(fund, day, kind):
    if day in {*fund.payments, *fund.bonuses, *(each for each, _ in fund.changes)}:
        return
    fact = {
        "payment": {"record_date": day, "payment_date": day + timedelta(2), "payment_percent": 1},
        "bonus": {"record_date": day, "bonus_percent": 1},
        "change": {"date": day, "substitution_percent": 5},
    }[kind]
    book = ledger(*economy(), *fund.tables())
    before = book.returns("1", fund.offer, LAST)
    book.import_(pd.DataFrame([fact | {"fund": "1"}]))
    after = book.returns("1", fund.offer, LAST)
    if after["percent"][0] == before["percent"][0]:
        assert f"{day} has no effect" in notes_of(after) or f"changed materially as of {day}" in notes_of(after)
