"""Small synthetic markets of three index families, with events aimed at the days where two things meet.

Closes follow the actions exactly, by the arithmetic in `ex_price`. They move otherwise only on a family's two `moves`.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import pandas as pd
from hypothesis import strategies as st

import madad
from tests.projections.families.tase.market import trading_days

VALUES = {"A": 900, "B": 500, "C": 400, "D": 330, "E": 300, "F": 270, "G": 240, "H": 210, "I": 180}
"""In millions of shekels, at the first close."""
FIRST_CLOSE, LONG_AGO = 2000, "2023-01-01"
ALWAYS = "1992-01-01"
"""The date of a rule that holds on every day."""
CAP = 40
MOVES = ({"B": 0.5, "E": 1.3, "I": 2.1}, {"A": 1.1, "C": 0.9, "F": 1.7})
"""The first reorders the shares before the last record date. The second comes too late for that review."""
TRADING_DAYS = trading_days("2024-01-01", "2024-12-31")


def shifted(day, days):
    return str(date.fromisoformat(day) + timedelta(days))


def next_open(day):
    return next(each for each in TRADING_DAYS if each >= day)


def last_open(day):
    return next(each for each in reversed(TRADING_DAYS) if each <= day)


@dataclass(frozen=True)
class Review:
    record: str
    update: str
    effective: str

    @property
    def days(self):
        """Those worth aiming at. Closed days follow each update, and most record dates."""
        around_record = [shifted(self.record, days) for days in (-1, 0, 1, 3)]
        around_update = [shifted(self.update, days) for days in (-1, 0, 1)]
        return [*around_update, self.effective, shifted(self.effective, 1), *around_record]


@dataclass(frozen=True)
class Family:
    name: str
    first: str
    last: str
    reviews: tuple
    moves: tuple
    rules: dict
    amendable: dict
    universes: tuple = ()
    compositions: dict = field(default_factory=dict)

    def _repr_pretty_(self, printer, _):
        printer.text(self.name)

    @property
    def indices(self):
        return list(self.rules)


_QUARTERLY = {"rebalance_months": "[5, 8, 11]", "rounded_weights": "true"}
_REVIEWED = {"weight_cap": [35, 45], "size": [3, 4], "weighting": ["equal", "uncapped"], "formula": ["price"]}
CHAPTER_A = Family(
    "chapter A",
    "2024-04-07",
    "2024-08-15",
    (Review("2024-04-11", "2024-05-02", "2024-05-05"), Review("2024-07-11", "2024-08-01", "2024-08-04")),
    ("2024-06-04", "2024-07-22"),
    {
        "Top": {"universe": "Tamar", "size": 4, "entry_rank": 3, "exit_rank": 6, "weight_cap": CAP} | _QUARTERLY,
        "Next": {"universe": "Tamar", "excluding": '["Top"]', "size": 4, "weight_cap": CAP} | _QUARTERLY,
        "Both": {"union_of": '["Top", "Next"]', "weight_cap": CAP} | _QUARTERLY,
        "All": {"universe": "Tamar", "weighting": "uncapped"},
    },
    _REVIEWED,
    universes=("Tamar", "Rimon", "TA-35", "TA-90", "TA-BlueChip15Price"),
)
_MONTHLY = {"universe": "Market", "record_days": 5, "rebalance_months": "[2, 5]"}
MARKET = Family(
    "Market",
    "2024-02-15",
    "2024-06-17",
    (Review("2024-02-21", "2024-02-29", "2024-03-03"), Review("2024-05-23", "2024-05-30", "2024-06-02")),
    ("2024-04-09", "2024-05-28"),
    {
        "Top": {"size": 4, "entry_rank": 3, "exit_rank": 6, "weight_cap": CAP} | _MONTHLY,
        "All": {"weighting": "uncapped"} | _MONTHLY,
    },
    _REVIEWED,
)
RECORDED = Family(
    "recorded",
    "2024-05-19",
    "2024-06-17",
    (Review("2024-05-23", "2024-05-30", "2024-06-02"),),
    ("2024-05-21", "2024-05-28"),
    {"Top": {"level_decimals": 2}, "All": {"rounded_weights": "true"}},
    {"formula": ["price", "gross_total_return"], "rounded_weights": ["true", "false"]},
    compositions={
        ("Top", "2024-05-20"): "ABCD",
        ("Top", "2024-06-02"): "ACDE",
        ("All", "2024-05-20"): "ABCDEFGHI",
    },
)
FAMILIES = (CHAPTER_A, MARKET, RECORDED)


@dataclass(frozen=True)
class Fact:
    kind: str
    row: dict

    @property
    def name(self):
        return next((self.row[each] for each in ("action", "decision", "parameter") if each in self.row), self.kind)

    @property
    def key(self):
        """Two facts with one key would be one event recorded twice."""
        return self.name, self.day, *(self.row.get(each) for each in ("security", "index", "scope"))

    @property
    def day(self):
        """The trading day that it falls on."""
        return last_open(self.row["date"]) if self.name == "takeover" else next_open(self.row["date"])

    def but(self, **cells):
        return Fact(self.kind, self.row | cells)


def action(day, security, name, **terms):
    unit = {"unit": "agorot"} if "amount" in terms else {}
    return Fact("corporate_actions", {"date": day, "security": security, "action": name} | terms | unit)


def decision(day, security, name, **terms):
    made = {"decided_by": "Index Committee", "announced": "2024-01-01", "reason": "A test"}
    return Fact("decisions", {"date": day, "security": security, "decision": name} | terms | made)


def amendment(day, index, parameter, value, **terms):
    row = {"date": day, "scope": index, "parameter": parameter, "value": str(value), "reason": "A test"}
    return Fact("amendments", row | terms)


def filing(kind, day, security, **cells):
    return Fact(kind, {"date": day, "security": security} | cells)


def first_count(security):
    return VALUES[security] * 10**8 // FIRST_CLOSE


def shares_from_one(actions):
    """Terms are per share held before any of the day's actions, so the new shares add up."""
    splits = [each.row["ratio"] for each in actions if each.name == "split"]
    return (splits or [1])[0] + sum(each.row["ratio"] for each in actions if each.name in ("bonus", "rights"))


def ex_price(close, actions):
    paid_out = sum(each.row["amount"] for each in actions if each.name in ("dividend", "spin_off"))
    paid_in = sum(each.row["amount"] * each.row["ratio"] for each in actions if each.name == "rights")
    return (close - paid_out + paid_in) / shares_from_one(actions)


@dataclass(frozen=True)
class Scenario:
    family: Family
    facts: tuple

    def actions(self):
        """By ex day and security."""
        found = defaultdict(list)
        for fact in self.facts:
            if fact.kind == "corporate_actions" and fact.name != "takeover":
                found[fact.day, fact.row["security"]].append(fact)
        return found

    def closes(self):
        """By day and security. A share that is taken over stops trading."""
        family, actions, found = self.family, self.actions(), {}
        moves = dict(zip(family.moves, MOVES, strict=True))
        for security in VALUES:
            deals = [each.day for each in self.facts if each.name == "takeover" and each.row["security"] == security]
            close = FIRST_CLOSE
            for day in trading_days(family.first, min([family.last, *deals])):
                close = ex_price(close, actions.get((day, security), ())) * moves.get(day, {}).get(security, 1)
                found[day, security] = close
        return found

    def with_deals_at_the_close(self):
        closes = self.closes()

        def priced(deal):
            return deal.but(amount=closes.get((deal.day, deal.row["security"]), FIRST_CLOSE))

        return replace(self, facts=tuple(priced(each) if each.name == "takeover" else each for each in self.facts))

    def background(self):
        """Everything but the drawn facts, as rows by kind."""
        family, rows = self.family, defaultdict(list)
        for (day, security), close in self.closes().items():
            # Equal turnover puts every share in the first liquidity bracket.
            trading = {"unit": "agorot", "volume": 10_000, "turnover": 10**7}
            rows["prices"].append({"date": day, "security": security, "close": close} | trading)
        for security in VALUES:
            own = {"date": LONG_AGO, "security": security}
            if not family.compositions:
                rows["capital"].append(own | {"listed_shares": first_count(security) + 10**6, "dormant_shares": 10**6})
            if family.universes:
                about = {"listing_date": "2010-01-03", "incorporated": "IL", "sector": "industry"}
                rows["securities"].append(own | about | {"sub_sector": security})
                rows["free_float"].append(own | {"free_float": 50})
        for index, rules in family.rules.items():
            rows["amendments"] += [amendment(ALWAYS, index, *each).row for each in rules.items()]
        for (index, day), members in family.compositions.items():
            listed = {"index": index, "effective_date": day}
            rows["composition"] += [listed | {"security": each, "shares": first_count(each)} for each in members]
        return rows

    def tables(self, facts=None):
        """With other `facts`, the closes still follow the scenario's own."""
        rows = self.background()
        for fact in self.facts if facts is None else facts:
            rows[fact.kind].append(fact.row)
        return rows

    def open(self, facts=None):
        book = madad.open(":memory:", actor="test")
        book.import_([pd.DataFrame(rows) for rows in self.tables(facts).values()])
        return book

    def days(self):
        """The trading days on which a list or a basket can change, and the last."""
        family = self.family
        days = {family.last, *(each.effective for each in family.reviews), *(day for _, day in family.compositions)}
        for fact in self.facts:
            days.add(next_open(fact.row["date"]))
            if fact.name in ("takeover", "trading_status"):
                days.add(next_open(shifted(fact.day, 1)))
            if fact.name == "postpone_removal":
                days.add(next_open(fact.row["new_date"]))
            if fact.name == "special_factor" and fact.row["until"]:
                days.add(next_open(shifted(fact.row["until"], 1)))
        start = min(day for _, day in family.compositions) if family.compositions else family.reviews[0].effective
        return sorted(day for day in days if start <= day <= family.last)


def _facts(family, day, security, index):
    """Every kind of fact about one day, one share and one index, by name."""
    one = st.sampled_from
    until = one([None, shifted(day, 4), shifted(day, 40)])
    anywhere = one([index, None])

    def some(make, name, **terms):
        return st.fixed_dictionaries(terms).map(lambda drawn: make(day, security, name, **drawn))

    def filed(kind, **cells):
        return st.fixed_dictionaries(cells).map(lambda drawn: filing(kind, day, security, **drawn))

    sizes = {"shares": st.just(20_000_000), "free_float": st.just(60), "liquidity": st.just(1)}
    settings = [(parameter, value) for parameter, values in family.amendable.items() for value in values]
    amended = index if index in ("Top", "Next") else "Top"
    return {
        "split": some(action, "split", ratio=one([2, 0.5, 1])),
        "bonus": some(action, "bonus", ratio=one([0.5, 0.25])),
        # So far under any price that the discount always raises the count.
        "rights": some(action, "rights", ratio=one([0.5, 1]), amount=st.just(20), until=until),
        "dividend": some(action, "dividend", amount=one([8, 0])),
        "spin_off": some(action, "spin_off", amount=st.just(12)),
        "takeover": some(action, "takeover", amount=st.just(FIRST_CLOSE)),
        "status": filed("trading_status", status=one(["suspended", "delisted", "maintenance", "main"])),
        "capital": filed(
            "capital",
            listed_shares=one([2 * first_count(security), first_count(security)]),
            dormant_shares=one([None, 0, 3 * 10**6]),
        ),
        "float": filed("free_float", free_float=one([70, 9])),
        "add": some(decision, "add", index=st.just(index), weight_factor=one([0.5, 1]), **sizes),
        "replace": some(
            decision, "add", other_security=one([e for e in "AE" if e != security]), weight_factor=st.just(0.5), **sizes
        ),
        "remove": some(decision, "remove", index=anywhere, ground=one(["other", "merger"])),
        "exclude": some(decision, "exclude", index=anywhere, until=until),
        "weight_cap": some(decision, "weight_cap", index=st.just(index), weight_cap=one([22, 45]), until=until),
        "special_shares": some(decision, "special_shares", shares=one([60_000_000, first_count(security)])),
        "special_factor": some(decision, "special_factor", index=anywhere, weight_factor=one([0.3, 0.9]), until=until),
        "restore_factor": some(decision, "restore_factor", index=anywhere),
        "postpone_removal": some(decision, "postpone_removal", new_date=one([shifted(day, 3), shifted(day, 5)])),
        "revoke_removal": some(decision, "revoke_removal"),
        "amendment": st.builds(lambda each, end: amendment(day, amended, *each, until=end), one(settings), until),
    }


EVERY_FACT = tuple(_facts(RECORDED, LONG_AGO, "A", "Top"))
ACTIONS = ("split", "bonus", "rights", "dividend", "spin_off", "takeover")


@st.composite
def scenarios(draw, family, first=EVERY_FACT, others=EVERY_FACT):
    """A few facts about two shares on three days of one review, so that they meet. The first is of a `first` kind."""
    review = draw(st.sampled_from(family.reviews[::-1]))
    days = draw(st.lists(st.sampled_from(review.days), min_size=3, max_size=3, unique=True))
    securities = draw(st.lists(st.sampled_from(list(VALUES)), min_size=2, max_size=2, unique=True))
    facts = {}
    # A kind that `others` names twice may come twice.
    places = draw(st.lists(st.sampled_from(range(len(others))), min_size=4, max_size=6, unique=True))
    for kind in (draw(st.sampled_from(first)), *(others[at] for at in places)):
        about = (draw(st.sampled_from(each)) for each in (days, securities, family.indices))
        fact = draw(_facts(family, *about)[kind])
        is_filed = fact.kind not in ("decisions", "amendments")
        if is_filed and draw(st.integers(0, 3)) == 3:
            fact = fact.but(known_at=shifted(review.update, -1))
        facts.setdefault(fact.key, fact)
    return Scenario(family, tuple(facts.values())).with_deals_at_the_close()
