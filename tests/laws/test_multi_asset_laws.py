"""Laws of the 20/80 indices, on synthetic markets whose events fall on the days where two things meet.

Prices move only by actions, each to its theoretical price, and by one rally of the shares that sets off a special
update. July 2024's record date is the 23rd, its update is at the close of the 30th, and the 26th is a Friday.
"""

import os
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd
import pytest
from hypothesis import HealthCheck, example, given, seed, settings
from hypothesis import strategies as st

import madad
from madad.projections.market import shipped
from scripts.engines import engine_of

IS_LONG_RUN = bool(os.environ.get("MADAD_LONG_RUN"))
CALENDAR = shipped.calendar()
START, FIRST, LAST = date(2024, 6, 18), date(2024, 6, 30), date(2024, 8, 5)
RECORD, UPDATE, EFFECTIVE = date(2024, 7, 23), date(2024, 7, 30), date(2024, 7, 31)
DAYS, INDEX_DAYS = CALENDAR.between(START, LAST), CALENDAR.between(FIRST, LAST)
AIMED = [date(2024, 7, day) for day in (9, 10, 12, 22, 23, 24, 26, 29, 30, 31)] + [date(2024, 8, 1)]
RALLIES = [None, *(date(2024, 7, day) for day in (8, 21, 22, 28, 29))]
"""The special update takes effect two trading days later, unless July's update does."""

# Each security's bank, and its value in millions. The first bank is over the issuer cap, with a subsidiary's bonds.
SHARES = {f"S{bank}": (f"bank{bank}", 30_000 // (1 + bank)) for bank in range(8)}
BONDS = {f"B{bank}{n}": (f"bank{bank}", 9_000 - 900 * bank - 500 * n) for bank in range(8) for n in range(4)}
BONDS |= {"B04": ("bank0", 9_000), "B05": ("bank0", 8_000), "B74": ("bank7", 140)}
SECURITIES = SHARES | BONDS
OF_THE_SUBSIDIARY = ("B04", "B05")
TARGETS = ("S0", "S7", "B00", "B05", "B73")
SHARE_ACTIONS = {
    "dividend": {"amount": 40},
    "bonus": {"ratio": 0.25},
    "rights": {"ratio": 0.5, "amount": 100},
    "split": {"ratio": 3},
}
BOND_ACTIONS = {"coupon": {"amount": 3}, "partial_redemption": {"ratio": 0.4, "amount": 40}}


def law(examples):
    def decorate(test):
        chosen = settings(
            max_examples=100 if IS_LONG_RUN else examples,
            deadline=None,
            database=None,
            suppress_health_check=list(HealthCheck),
        )
        return seed(int(os.environ.get("MADAD_SEED", 1)))(chosen(test))

    return decorate


def terms_of(security):
    return SHARE_ACTIONS if security in SHARES else BOND_ACTIONS


@dataclass(frozen=True)
class Scenario:
    rally: date | None = None
    actions: tuple = ()
    """Each is a security, a date, and the names of that day's actions."""
    exits: tuple = ()
    """Each is a security and its last day."""
    decisions: tuple = ()
    """Each is a decision, a security (or so its bank), a date and an index."""

    def path(self, security):
        """By day: the quantity, the base price and the close."""
        price = 2000 if security in SHARES else 100
        quantity, path = SECURITIES[security][1] * 1e8 / price, {}
        for day in DAYS:
            today = {
                name: terms_of(security)[name]
                for each, dated, names in self.actions
                if each == security and CALENDAR.on_or_after(dated) == day
                for name in names
            }
            # All terms are for one unit held the day before, so the new shares of a split and a bonus add up.
            ratio = defaultdict(float, {name: terms.get("ratio") for name, terms in today.items()})
            paid = sum(terms.get("amount", 0) for name, terms in today.items() if name != "rights")
            subscribed = ratio["rights"] * SHARE_ACTIONS["rights"]["amount"]
            multiple = (ratio["split"] or 1) + ratio["bonus"] - ratio["partial_redemption"]
            base = (price - paid + subscribed) / (multiple + ratio["rights"])
            quantity *= multiple
            price = base * 1.15 if day == self.rally and security in SHARES else base
            path[day] = quantity, base, price
        return path

    def tables(self):
        rows = defaultdict(list)
        for bank in sorted({bank for bank, _ in SECURITIES.values()}):
            rows["supervised"].append({"issuer": bank, "supervised": "yes"})
            places = {"domicile": "US", "headquarters": "US", "research_centre": "IL"}
            rows["geography"].append({"issuer": bank, **places})
        rows["groups"].append({"issuer": "subsidiary", "parent": "bank0", "owned_percent": 100})
        rows["rates"] += [{"date": day, "currency": "USD", "rate": 4} for day in DAYS]
        last_days = dict(self.exits)
        for security, (bank, _) in SECURITIES.items():
            named, path = {"security": security}, self.path(security)
            issuer = "subsidiary" if security in OF_THE_SUBSIDIARY else bank
            kind = "share" if security in SHARES else "corporate_bond"
            rows["securities"].append({**named, "issuer": issuer, "type": kind, "sector": "banks"})
            rows["capital"].append({**named, "listed_shares": round(path[START][0])})
            if security in SHARES:
                rows["float"].append({**named, "free_float": 60})
            else:
                rows["ratings"].append({**named, "agency": "maalot", "rating": "ilAA"})
                terms = {"structure": "straight", "rate_type": "fixed", "linkage": "cpi", "maturity_date": "2030-01-01"}
                rows["terms"].append(
                    {**named, **terms, "last_trading_day": "2024-08-20" if security == "B33" else None}
                )
            rows["prices"] += [
                {"date": day, **named, "close": close, "unit": "agorot", "turnover": 1e6}
                for day, (_, _, close) in path.items()
                if day <= last_days.get(security, LAST)
            ]
        for security, day, names in self.actions:
            for name in names:
                terms = terms_of(security)[name]
                unit = "agorot" if "amount" in terms else None
                rows["actions"].append({"date": day, "security": security, "action": name, **terms, "unit": unit})
        for security, day in self.exits:
            name = "takeover" if security in SHARES else "final_redemption"
            close = self.path(security)[CALENDAR.on_or_before(day)][2]
            rows["actions"].append(
                {"date": day, "security": security, "action": name, "amount": close, "unit": "agorot"}
            )
        for decision, security, day, index in self.decisions:
            subject = {"issuer": SECURITIES[security][0]} if decision == "exclude_issuer" else {"security": security}
            ground = "other" if decision == "remove" else None
            signed = {"decided_by": "Index Committee", "announced": day, "reason": "synthetic", "ground": ground}
            rows["decisions"].append({"date": day, "decision": decision, "index": index, **subject, **signed})
        return {name: pd.DataFrame([{"date": START, **row} for row in each]) for name, each in rows.items()}


days, targets = st.sampled_from(AIMED), st.sampled_from(TARGETS)
actions = targets.flatmap(
    lambda security: st.tuples(
        st.just(security),
        days,
        st.lists(st.sampled_from(list(terms_of(security))), min_size=1, max_size=2, unique=True),
    )
)
decisions = st.tuples(
    st.sampled_from(["remove", "exclude", "exclude_issuer"]), targets, days, st.sampled_from(["3101", "Multi-Asset"])
)
scenarios = st.builds(
    Scenario,
    st.sampled_from(RALLIES),
    st.lists(actions, min_size=1, max_size=4, unique_by=lambda each: each[:2]),
    st.lists(st.tuples(targets, days), max_size=2, unique_by=lambda each: each[0]),
    st.lists(decisions, max_size=1),
)
CROWDED = Scenario(
    date(2024, 7, 8),
    [
        ("S0", date(2024, 7, 24), ["dividend", "split"]),
        ("S0", date(2024, 7, 12), ["bonus", "split", "rights"]),
        ("B00", RECORD, ["coupon", "partial_redemption"]),
    ],
    [("S7", date(2024, 7, 9)), ("B05", UPDATE)],
    [("remove", "B73", date(2024, 7, 26), "3101")],
)


def ledger_of(*imports, place=":memory:"):
    book = madad.open(place, actor="test")
    for tables in imports:
        book.import_(*tables)
    return book


def answers(book, **options):
    """The levels, and the weights on each side of July's update."""
    found = [book.levels("3101", **options)[["date", "level"]]]
    for day in (UPDATE, EFFECTIVE, LAST):
        found.append(book.weights("3101", day, **options)[["security", "shares", "weight"]])
    return [each.to_dict("records") for each in found]


def assert_the_limits_hold(scenario, weights, day, worth_then):
    """The day's weights, taken back to the values by which they were set."""
    then = pd.Series(
        {s: w * worth_then(s) / (scenario.path(s)[day][0] * scenario.path(s)[day][1]) for s, w in weights.items()}
    )
    then *= 100 / then.sum()
    assert then[then.index.isin(SHARES)].sum() == pytest.approx(20, abs=1e-6)
    assert 0.1 - 1e-6 <= then.min() <= then.max() <= 4 + 1e-6
    assert then.groupby(lambda security: SECURITIES[security][0]).sum().max() <= 23.5 + 1e-6


def barred(scenario, day):
    """The securities that 3101 cannot hold on the day."""
    found = {security for security, last in scenario.exits if last < day}
    for decision, security, dated, _ in scenario.decisions:
        if decision == "remove":
            # It may come back at the first review whose record date finds it out.
            if dated <= day and (day < EFFECTIVE or CALENDAR.on_or_after(dated) > RECORD):
                found.add(security)
        elif dated <= EFFECTIVE <= day:
            of_the_bank = {each for each in SECURITIES if SECURITIES[each][0] == SECURITIES[security][0]}
            found |= of_the_bank if decision == "exclude_issuer" else {security}
    return found | ({"B33"} if day >= EFFECTIVE else set())


@law(examples=6)
@given(scenarios)
@example(CROWDED)
def test_no_event_moves_the_level_and_members_quantities_and_limits_hold(new_path, scenario):
    book = ledger_of(scenario.tables().values(), place=(path := new_path()))
    levels = book.levels("3101")["unrounded"]
    for day, growth in zip(INDEX_DAYS[1:], (levels / levels.shift())[1:], strict=True):
        assert (growth == pytest.approx(1, abs=1e-9)) == (day != scenario.rally), day

    engine = engine_of(path)
    ids, paths = engine.market.securities.ids, {security: scenario.path(security) for security in SECURITIES}
    for day in INDEX_DAYS:
        stretch = engine.returns("3101").day(day)
        members, weighting = ids[stretch.basket.members], stretch.basket.workings
        assert set(members) == set(SECURITIES) - barred(scenario, day), day
        assert set(members) <= set(ids[engine.roster("Multi-Asset", day).mask]), day
        assert stretch.weights[0].sum() == pytest.approx(100, abs=1e-9)
        assert stretch.basket.parameters.shares.tolist() == pytest.approx([paths[s][day][0] for s in members], rel=1e-7)
        weights = dict(zip(members, stretch.weights[0], strict=True))
        if day == EFFECTIVE:
            assert_the_limits_hold(scenario, weights, day, lambda s: paths[s][RECORD][0] * paths[s][RECORD][2])
        elif weighting.is_special and weighting.start == day:
            eve = CALENDAR.before(day)
            assert_the_limits_hold(scenario, weights, day, lambda s, eve=eve: paths[s][eve][0] * paths[s][eve][1])


@law(examples=2)
@given(scenarios, st.randoms(use_true_random=True))
def test_neither_the_order_of_the_input_nor_a_blank_cell_changes_an_answer(scenario, random):
    tables = scenario.tables()
    expected = answers(ledger_of(tables.values()))
    for name, columns in (
        ("securities", ["issuer", "type", "sector"]),
        ("terms", ["last_trading_day"]),
        ("geography", ["research_centre"]),
    ):
        again = tables[name].assign(date=random.choice(AIMED[:5]), **dict.fromkeys(columns))
        tables[f"{name} again"] = again.assign(name="renamed") if name == "securities" else again
    # A decision is refused until its subject is on record, so those come last.
    last = [tables.pop("decisions")] if scenario.decisions else []
    shuffled = [each.sample(frac=1, random_state=random.randrange(1000)) for each in tables.values()]
    random.shuffle(shuffled)
    cut = random.randrange(1, len(shuffled))
    assert answers(ledger_of(shuffled[:cut], shuffled[cut:] + last)) == expected


def corrected(scenario, table, is_wrong, column, value, known_at):
    """Two ledgers: one with a wrong cell and its correction, and one that was right from the start."""
    tables = scenario.tables()
    right = tables[table]
    rows = right.eval(is_wrong, engine="python")
    book = ledger_of((tables | {table: right.assign(**{column: right[column].mask(rows, value)})}).values())
    book.import_(right[rows], reason="mistyped", known_at=max(known_at, *right["date"][rows]))
    return book, ledger_of(tables.values())


MISTAKES = [
    ("capital", "security == 'B00'", "listed_shares", 1000),
    ("ratings", "security == 'B05'", "rating", "ilB"),
    ("float", "security == 'S7'", "free_float", 15),
    ("groups", "parent == 'bank0'", "owned_percent", 90),
    ("securities", "security == 'S0'", "issuer", "bank1"),
    ("terms", "security == 'B73'", "linkage", "dollar"),
    ("supervised", "issuer == 'bank7'", "supervised", "no"),
    ("prices", "security == 'B10' and date.astype('str') == '2024-07-23'", "close", 50),
]


@law(examples=3)
@given(scenarios, st.sampled_from(MISTAKES), days)
def test_a_wrong_fact_and_its_correction_equal_the_right_fact_in_hindsight(scenario, mistake, known_at):
    book, right = corrected(scenario, *mistake, known_at)
    assert answers(book, hindsight=True) == answers(right)


@law(examples=2)
@given(scenarios, st.sampled_from([("S1", "split"), ("S6", "bonus"), ("B20", "partial_redemption")]), days, days)
@example(Scenario(), ("S6", "split"), date(2024, 7, 10), date(2024, 7, 24))
def test_a_corrected_action_is_not_undone_at_the_next_update(scenario, action, day, known_at):
    security, name = action
    scenario = replace(scenario, actions=[*scenario.actions, (security, day, [name])])
    book, right = corrected(scenario, "actions", f"security == '{security}'", "ratio", 0.5, known_at)
    assert answers(book) == answers(right)
