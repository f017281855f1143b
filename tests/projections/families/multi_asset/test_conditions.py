"""Each condition of the methodology, on both sides. Every security is worth 200m shekels unless it says otherwise."""

from collections import defaultdict
from datetime import date

import pandas as pd
import pytest

import madad
from madad.projections.market import shipped
from tests.support import notes_of

JUNE, JULY = "2024-06-30", "2024-07-31"
"""Effective dates. Their record dates are 20 June and 23 July, and August's update is on the 28th."""
START = "2024-06-02"
DAYS = shipped.calendar().between(date(2024, 6, 2), date(2024, 8, 8))
LANDLORD = "income-producing real estate"


class Market:
    def __init__(self):
        self.rows, self.prices = defaultdict(list), []
        self.add("rates", date=START, currency="USD", rate=4)
        self.rows["rates"] += [{"date": day, "currency": "USD", "rate": 4} for day in DAYS[1:]]
        for sector in ("banks", LANDLORD):
            for number in range(7):
                self.share(f"{sector}-{number}", sector)
                for series in range(4):
                    self.bond(f"{sector}-{number}-{series}", sector, issuer=f"{sector}-{number}")

    def add(self, table, **row):
        self.rows[table].append(row)

    def issuer(self, name, sector, supervised=None, domicile="IL", headquarters="IL", research_centre=None):
        if name not in {row["issuer"] for row in self.rows["issuers"]}:
            self.add("issuers", date=START, issuer=name, sector=sector)
            self.add(
                "supervised",
                date=START,
                issuer=name,
                supervised=sector == "banks" if supervised is None else supervised,
            )
            self.add(
                "geography",
                date=START,
                issuer=name,
                domicile=domicile,
                headquarters=headquarters,
                research_centre=research_centre,
            )

    def security(self, name, sector, kind, issuer, value, later_value, turnover, unit="agorot", closes=None, **facts):
        self.issuer(issuer or name, sector, **facts)
        self.add("securities", date=START, security=name, issuer=issuer or name, type=kind)
        self.add("capital", date=START, security=name, listed_shares=int(value))
        if later_value:
            self.add("capital", date="2024-07-01", security=name, listed_shares=int(later_value))
        self.prices.append(
            pd.DataFrame({"date": DAYS, "security": name, "close": closes or 100, "unit": unit, "turnover": turnover})
        )

    def share(self, name, sector="banks", value=200e6, free_float=50, turnover=1e6, kind="share", **more):
        self.security(name, sector, kind, None, value, None, turnover, **more)
        self.add("float", date=START, security=name, free_float=free_float)

    def bond(
        self,
        name,
        sector="banks",
        issuer=None,
        value=200e6,
        later_value=None,
        ratings=("ilAA",),
        kind="corporate_bond",
        **terms,
    ):
        self.security(name, sector, kind, issuer, value, later_value, 0)
        usual = {"structure": "straight", "rate_type": "fixed", "linkage": "unlinked", "maturity_date": "2030-01-01"}
        self.add("terms", date=START, security=name, **usual | terms)
        for rating in ratings:
            self.add(
                "ratings",
                date=START,
                security=name,
                agency="maalot" if rating.startswith("il") else "midroog",
                rating=rating,
            )

    def decide(self, decision, **terms):
        self.add(
            "decisions",
            date="2024-06-25",
            decision=decision,
            decided_by="Index Committee",
            announced="2024-06-25",
            reason="test",
            **terms,
        )

    def open(self, folder):
        book = madad.open(folder / "ledger.db", actor="test")
        book.import_(*map(pd.DataFrame, self.rows.values()), pd.concat(self.prices))
        return book


# A security, how it differs, and whether it is in the list in June and in July.
SHARES = [
    ("Multi-Asset", {"value": 80e6}, True),  # 40m shekels of float is 10m dollars
    ("Multi-Asset", {"value": 80e6 - 2}, False),
    ("Multi-Asset", {"value": 1e9, "free_float": 10}, True),
    ("Multi-Asset", {"value": 1e9, "free_float": 9.99}, False),
    ("Multi-Asset", {"kind": "warrant"}, False),
    ("Multi-Asset", {"kind": "unsponsored_adr"}, False),
    ("Multi-Asset", {"kind": "adr"}, True),
    ("3101", {"value": 150e6}, True),
    ("3101", {"value": 150e6 - 2}, False),
    ("3101", {"value": 1e9, "free_float": 20}, True),
    ("3101", {"value": 1e9, "free_float": 19.99}, False),
    ("3101", {"turnover": 50_000}, True),
    ("3101", {"turnover": 49_999}, False),
    ("3101", {"kind": "preferred_share"}, False),
    ("3101", {"supervised": False}, False),
    ("3101", {"unit": "USD"}, False),
    ("3102", {"sector": LANDLORD, "turnover": 10_000}, True),
    ("3102", {"sector": LANDLORD, "turnover": 9_999}, False),
    ("3102", {"sector": "construction"}, False),
    ("3102", {"sector": LANDLORD, "domicile": "IL", "headquarters": "US"}, True),
    ("3102", {"sector": LANDLORD, "domicile": "US", "headquarters": "US"}, False),
    ("3102", {"sector": LANDLORD, "domicile": "BM", "headquarters": "US"}, False),
    ("3102", {"sector": LANDLORD, "domicile": "US", "headquarters": "IL"}, True),
    ("3102", {"sector": LANDLORD, "domicile": "US", "headquarters": "US", "research_centre": "IL"}, True),
]
BONDS = [
    ("3101", {"value": 120e6}, True, True),
    ("3101", {"value": 120e6 - 1}, False, False),
    ("3101", {"later_value": 100e6}, True, True),
    ("3101", {"later_value": 100e6 - 1}, True, False),
    ("3101", {"maturity_date": "2025-06-20"}, True, True),
    ("3101", {"maturity_date": "2025-06-19"}, False, False),
    ("3101", {"last_trading_day": "2024-08-28"}, True, True),
    ("3101", {"last_trading_day": "2024-08-27"}, True, False),
    ("3101", {"ratings": ["ilBBB-"]}, True, True),
    ("3101", {"ratings": ["ilBB+"]}, False, False),
    ("3101", {"ratings": ["Baa3.il"]}, True, True),
    ("3101", {"ratings": ["ilAAA", "Ba1.il"]}, False, False),
    ("3101", {"ratings": []}, False, False),
    ("3101", {"linkage": "cpi"}, True, True),
    ("3101", {"linkage": "dollar"}, False, False),
    ("3101", {"rate_type": "floating"}, False, False),
    ("3101", {"structure": "coco"}, False, False),
    ("3101", {"kind": "government_bond"}, False, False),
    ("3102", {"sector": LANDLORD, "maturity_date": "2026-06-20"}, True, True),
    ("3102", {"sector": LANDLORD, "maturity_date": "2026-06-19"}, False, False),
]


@pytest.fixture(scope="module")
def ledger(tmp_path_factory):
    market = Market()
    for number, (_, terms, _) in enumerate(SHARES):
        market.share(f"share-{number}", **terms)
    for number, (_, terms, _, _) in enumerate(BONDS):
        market.bond(f"bond-{number}", **terms)
    for name, maturity in (("a-year-left", "2025-07-23"), ("under-a-year", "2025-07-22")):
        market.bond(name, LANDLORD)
        market.rows["terms"].append(market.rows["terms"][-1] | {"date": "2024-07-01", "maturity_date": maturity})
    for name, parent, owned in (("wholly-owned", "banks-0", 100), ("partly-owned", "banks-0", 99.9)):
        market.bond(name, "finance")
        market.add("groups", date=START, issuer=name, parent=parent, owned_percent=owned)
    for name in ("illiquid", "otc", "maintenance", "suspended", "sanctioned", "delisting", "excluded", "losing"):
        market.share(name)
    market.rows["status"] = [
        {"date": START, "security": each, "status": each} for each in ("illiquid", "otc", "maintenance", "suspended")
    ]
    market.add("sanctions", date=START, issuer="sanctioned", authority="uk", sanctioned="yes")
    market.add("notices", date=START, security="delisting", notice="delisting_announced")
    market.rows["profit"] = [
        {"date": START, "issuer": "losing", "year": year, "net_profit": 0} for year in (2021, 2022, 2023)
    ]
    market.decide("exclude_issuer", issuer="excluded")
    market.share("managed-from-israel", LANDLORD, domicile="US", headquarters="US")
    market.decide("attribute_country", issuer="managed-from-israel", country="IL")
    return market.open(tmp_path_factory.mktemp("conditions"))


def members(ledger, name, day):
    return set(ledger.universe(name, day)["security"])


@pytest.mark.parametrize("number", range(len(SHARES)), ids=[str(each[:2]) for each in SHARES])
def test_a_shares_conditions(ledger, number):
    name, _, is_in = SHARES[number]
    assert (f"share-{number}" in members(ledger, name, JUNE)) == is_in


@pytest.mark.parametrize("number", range(len(BONDS)), ids=[str(each[:2]) for each in BONDS])
def test_a_bonds_conditions(ledger, number):
    name, _, *expected = BONDS[number]
    assert [f"bond-{number}" in members(ledger, name, day) for day in (JUNE, JULY)] == expected


def test_a_property_bond_stays_while_it_has_a_year_left(ledger):
    assert members(ledger, "3102", JULY) & {"a-year-left", "under-a-year"} == {"a-year-left"}


def test_only_a_wholly_owned_subsidiary_counts_as_its_bank(ledger):
    assert members(ledger, "3101", JUNE) & {"wholly-owned", "partly-owned"} == {"wholly-owned"}


def test_lists_sanctions_and_decisions_keep_a_security_out_and_losses_only_await_a_decision(ledger):
    named = {"illiquid", "otc", "maintenance", "suspended", "sanctioned", "delisting", "excluded", "losing"}
    assert members(ledger, "Multi-Asset", JUNE) & named == members(ledger, "3101", JUNE) & named == {"losing"}
    assert "may exclude issuer losing" in notes_of(ledger.universe("3101", JUNE))
    assert "managed-from-israel" in members(ledger, "3102", JUNE)


def test_an_explanation_gives_the_test_that_failed(ledger):
    summary = ledger.explain("3101", JUNE, security="bond-9").attrs["summary"][0]
    assert "rating is BB+, and must be at least BBB-" in summary


def test_the_update_is_the_day_before_the_months_last_and_a_short_day_is_flagged(ledger):
    dates = ledger.calendar("Banks Israel 20/80", "2024-04-01", "2024-06-30")
    # April's last trading days were the 25th, in Passover's interim holiday, and the 30th.
    assert dates.iloc[[0, 2], :3].astype(str).to_numpy().tolist() == [
        ["2024-04-16", "2024-04-25", "2024-04-30"],
        ["2024-06-20", "2024-06-27", JUNE],
    ]
    assert ["shortened" in note for note in dates["note"]] == [True, False, False]


@pytest.mark.parametrize(
    ("shares_rise", "bonds_rise", "is_due"), [(10.01, 0, True), (10, 0, False), (12, 5, True), (12, 5.5, False)]
)
def test_a_special_update_needs_a_point_of_weight_and_over_ten_percent_of_value(
    tmp_path, shares_rise, bonds_rise, is_due
):
    """Shares up 12% weigh 21.05% against bonds up 5%, and 20.97% against bonds up 5.5%."""
    market = Market()
    for prices in market.prices:
        rise = bonds_rise if prices["turnover"][0] == 0 else shares_rise
        prices["close"] = [100 if day < date(2024, 7, 8) else 100 + rise for day in DAYS]
    ledger = market.open(tmp_path)
    in_shares = [
        ledger.weights("3101", day).query("security.str.count('-') == 1")["weight"].sum()
        for day in ("2024-07-09", "2024-07-10")
    ]
    assert [round(each, 2) == 20 for each in in_shares] == [False, is_due]


def test_the_divisor_takes_up_a_coupon_and_a_partial_redemption_and_the_variants_differ_by_the_coupon(tmp_path):
    market = Market()
    market.add("tax", date=START, country="IL", tax_percent=25)
    market.add("actions", date="2024-07-08", security="banks-0-0", action="coupon", amount=7, unit="agorot")
    market.add(
        "actions",
        date="2024-07-08",
        security="banks-0-0",
        action="partial_redemption",
        amount=46.5,
        unit="agorot",
        ratio=0.5,
    )
    market.prices[1].loc[market.prices[1]["date"] >= date(2024, 7, 8), "close"] = 93
    ledger, weight = market.open(tmp_path), 0.8 / 28
    assert ledger.weights("3101", "2024-07-08").set_index("security")["shares"]["banks-0-0"] == 100e6
    left = 1 - weight * (0.07 + 0.465)
    expected = [100, 100 * left / (left + weight * 0.07 * 0.25), 100 * left / (left + weight * 0.07)]
    assert [
        ledger.levels(name, "2024-07-08", "2024-07-08")["unrounded"][0] for name in ("3101", "3101-net", "3101-price")
    ] == pytest.approx(expected)
    # 35 securities of 200m at a factor of 1, over a level of 100.
    assert f"Divisor         {70e6 * left:,.0f}" in "\n".join(ledger.explain("3101", "2024-07-08").attrs["summary"])


def test_limits_in_conflict_and_too_few_issuers_are_reported(tmp_path):
    market = Market()
    market.rows["sanctions"] = [
        {"date": START, "issuer": f"banks-{n}", "authority": "us", "sanctioned": "yes"} for n in range(3)
    ]
    ledger = market.open(tmp_path)
    assert "20 securities of 4 issuers" in notes_of(ledger.universe("3101", JUNE))
    with pytest.raises(
        madad.NoAnswerError,
        match=r"3101 from 2024-06-30, with 4 shares and 16 bonds of 4 issuers, cannot meet the security cap of 4%",
    ):
        ledger.weights("3101", JUNE)


def amend(market, scope, parameter, value):
    market.add("amendments", date=START, scope=scope, parameter=parameter, value=value, reason="test")


def test_a_security_needs_a_close_in_the_ten_trading_days_to_the_record_date(tmp_path):
    """With 11 and 12 June closed, the ten days to 20 June begin on the 5th."""
    market = Market()
    for name, last in (("recent", date(2024, 6, 5)), ("stale", date(2024, 6, 4))):
        market.share(name)
        market.prices[-1] = market.prices[-1][market.prices[-1]["date"] <= last]
    assert members(market.open(tmp_path), "Multi-Asset", JUNE) & {"recent", "stale"} == {"recent"}


@pytest.mark.parametrize("is_amended", [False, True])
def test_the_rating_the_turnover_and_zero_coupons_may_be_read_otherwise(tmp_path, is_amended):
    market = Market()
    market.bond("split", ratings=["ilAAA", "Ba1.il"])
    market.bond("zero", rate_type="zero")
    market.share("steady", turnover=[0] + [50_000] * (len(DAYS) - 1))
    if is_amended:
        amend(market, "Multi-Asset", "rating_rule", "higher")
        amend(market, "Multi-Asset", "turnover_measure", "median")
        amend(market, "3101", "rate_types", '["fixed", "zero"]')
    named = {"split", "zero", "steady"}
    assert members(market.open(tmp_path), "3101", JUNE) & named == (named if is_amended else set())


def test_a_company_in_a_haven_belongs_to_the_country_of_its_headquarters(tmp_path):
    market = Market()
    for domicile in ("KY", "CY"):
        market.share(domicile, LANDLORD, domicile=domicile, headquarters="US")
    amend(market, "3102", "countries", '["IL", "US"]')
    assert members(market.open(tmp_path), "3102", JUNE) & {"KY", "CY"} == {"KY"}


@pytest.mark.parametrize(
    ("security", "action", "weight"), [("banks-0", "takeover", 0.2 / 7), ("banks-0-0", "final_redemption", 0.8 / 28)]
)
def test_a_security_leaves_at_its_payment_and_is_not_replaced(tmp_path, security, action, weight):
    market = Market()
    market.add("actions", date="2024-07-08", security=security, action=action, amount=107, unit="agorot")
    ledger = market.open(tmp_path)
    levels = ledger.levels("3101", "2024-07-08", "2024-07-09")["unrounded"].tolist()
    assert levels == pytest.approx([100 * (1 + 0.07 * weight)] * 2)
    assert members(ledger, "3101", "2024-07-09") == members(ledger, "3101", "2024-07-08") - {security}


def test_a_delisting_notice_or_a_suspension_waits_for_the_next_review(tmp_path):
    market = Market()
    market.add("notices", date="2024-07-08", security="banks-0", notice="delisting_announced")
    market.add("status", date="2024-07-08", security="banks-1", status="suspended")
    ledger, named = market.open(tmp_path), {"banks-0", "banks-1"}
    assert [members(ledger, "3101", day) & named for day in ("2024-07-30", JULY)] == [named, set()]


def test_the_committee_may_move_an_update_and_its_record_date_follows(tmp_path):
    market = Market()
    market.decide("move_update", index="3101", new_date="2024-07-01")
    dates = market.open(tmp_path).calendar("3101", "2024-06-15", "2024-07-15")
    assert dates.iloc[:, :3].astype(str).to_numpy().tolist() == [["2024-06-24", "2024-07-01", "2024-07-02"]]


def test_a_security_in_dollars_moves_the_level_with_the_dollar(tmp_path):
    """50m shares at a dollar are worth 200m shekels, like each of the seven others."""
    market = Market()
    market.share("abroad", value=50e6, unit="USD", closes=1)
    for row in market.rows["rates"][1:]:
        row["rate"] = 4.4 if row["date"] >= date(2024, 7, 8) else 4
    amend(market, "3101", "currencies", '["ILS", "USD"]')
    level = market.open(tmp_path).levels("3101", "2024-07-08", "2024-07-08")["unrounded"][0]
    assert level == pytest.approx(100 * (1 + 0.1 * 0.2 / 8))


@pytest.mark.parametrize(("securities", "issuers", "is_alert"), [(10, 6, False), (9, 6, True), (10, 5, True)])
def test_the_committee_is_alerted_under_ten_securities_or_six_issuers(tmp_path, securities, issuers, is_alert):
    market = Market()
    market.rows["sanctions"] = [
        {"date": START, "issuer": f"banks-{n}", "authority": "eu", "sanctioned": "yes"} for n in range(7)
    ]
    for number in range(securities):
        market.bond(f"other-{number}", issuer=f"bank-{number % issuers}")
    assert ("alert for the committee" in notes_of(market.open(tmp_path).universe("3101", JUNE))) == is_alert
