"""Reviews of synthetic markets in which an action, a filing or a decision meets another, a closed day or an update."""

import pytest

from tests.projections.families.tase.market import (
    AUGUST,
    MAY,
    NEW_IN_AUGUST,
    OPENING,
    Market,
    column,
    members,
    notes,
    ranks,
)
from tests.support import action

MILLION = 1_000_000
SIZED = {"shares": 10 * MILLION, "free_float": 50, "liquidity": 1}


@pytest.fixture(scope="module")
def counted(tmp_path_factory):
    """Each share starts with 40 million shares at 1,500 agorot. August's record date is 07-11, and its update 08-01."""
    market = Market(tmp_path_factory.mktemp("counted"), last="2024-08-06")
    for name in ("blank", "zero", "corrected", "late", "closed", "open-rights", "bonus+rights", "split+bonus"):
        market.share(name, 600, price=1500)
    for name, later in (("blank", None), ("zero", 0)):
        market.capital(name, "2024-01-10", 40 * MILLION, dormant_shares=6 * MILLION)
        market.capital(name, "2024-06-20", 45 * MILLION, dormant_shares=later)
    market.action("corrected", "2024-06-24", "split", ratio=5)
    market.price("corrected", "2024-06-24", 375)
    market.action("late", "2024-07-09", "split", ratio=2, known_at="2024-07-25")
    market.price("late", "2024-07-09", 750)
    market.decide("2024-08-03", "special_shares", "closed", shares=52 * MILLION)
    market.action("open-rights", "2024-07-09", "rights", ratio=0.25, amount=500)
    market.price("open-rights", "2024-07-09", 1300)
    market.action("bonus+rights", "2024-07-23", "bonus", ratio=0.2)
    market.action("bonus+rights", "2024-07-23", "rights", ratio=0.3, amount=900)
    market.action("split+bonus", "2024-07-23", "split", ratio=3)
    market.action("split+bonus", "2024-07-23", "bonus", ratio=0.2)
    ledger = market.open()
    ledger.import_(action("2024-06-24", "corrected", "split", ratio=4), reason="Mistyped", known_at="2024-07-21")
    return ledger


@pytest.mark.parametrize(
    ("share", "millions"),
    [
        pytest.param("blank", 45 - 6, id="a blank dormant count keeps the earlier one"),
        pytest.param("zero", 45, id="a stated zero clears it"),
        pytest.param("corrected", 40 * 4, id="a split corrected after the record date stays corrected"),
        pytest.param("late", 40 * 2, id="a split that came to light after the record date counts"),
        pytest.param("closed", 52, id="a decision dated on the Saturday before the effective date holds"),
        pytest.param("open-rights", 40 * 1.25, id="rights with no last listing day keep their count"),
        pytest.param("bonus+rights", 40 * (1 + 0.2 + 0.3), id="a bonus and rights add up"),
        pytest.param("split+bonus", 40 * (3 + 0.2), id="a split and a bonus add up"),
    ],
)
def test_the_share_count_after_an_update(counted, share, millions):
    assert column(counted, "shares", day=AUGUST)[share] == round(millions * MILLION)


def test_actions_on_one_day_do_not_compound_in_the_base_price(counted):
    base = column(counted, "base", day="2024-07-23")
    # (1,500 + 0.3 x 900) / 1.5, and 1,500 / 3.2.
    assert (base["bonus+rights"], base["split+bonus"]) == (1180, 468.75)


def test_the_first_review_ranks_and_caps_by_the_special_count_of_a_rights_issue(tmp_path):
    market = Market(tmp_path)
    for name, value in {"big": 800, "second": 500, "third": 400, "fourth": 300, "small": 200}.items():
        market.share(name, value)
    for name in ("big", "small"):
        market.action(name, "2024-04-09", "rights", ratio=2, amount=400, until="2024-05-08")
        market.price(name, "2024-04-09", 600)
    market.define("Four", universe="Tamar", size=4, weight_cap=37)
    # Three shares at (1,000 + 2 x 400) / 3 = 600 are worth 1.8 times the one: big is 1,440, and small's 360 beats 300.
    # Big would weigh 1,440 / 2,700 = 53%, and is capped. The other 63% go 500 : 400 : 360.
    expected = {"big": 37, "second": 25, "third": 20, "small": 18}
    assert column(market.open(), "weight", "Four") == pytest.approx(expected, abs=0.0005)


def test_a_float_filing_dated_on_a_closed_30_september_counts(tmp_path):
    market = Market(tmp_path, first="2023-09-20", last="2023-11-08")
    for name, before, day, after in (
        ("risen", 13, "2023-09-30", 18),
        ("fallen", 40, "2023-09-30", 14),
        ("too-late", 13, "2023-10-01", 18),
    ):
        market.share(name, free_float=before)
        market.free_float(name, day, after)
    # 30 September was a Saturday, and entry to Tamar takes a float of 15%.
    assert members(market.open(), "Tamar", "2023-11-05") == {"risen"}


@pytest.fixture(scope="module")
def reviewed_in_august(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("august"), last="2024-08-06")
    for name, value, sub_sector in (("gas-1", 900, "gas"), ("gas-2", 800, "gas"), ("silent", 700, "retail")):
        market.share(name, value, sub_sector=sub_sector)
    market.share("small", 600, sub_sector="retail")
    market.no_price("silent", "2024-06-20", "2024-07-18")
    market.share("new-gas", 2000, listed=NEW_IN_AUGUST, sub_sector="gas")
    market.share("new-chips", 1500, listed=NEW_IN_AUGUST, sub_sector="chips")
    market.define("Limited", universe="Tamar", size=3, sub_sector_limit=2, fast_track_rank=3)
    market.define("Five", universe="Tamar", size=5, rebalance_months="[5, 8]")
    return market.open()


def test_the_fast_track_keeps_to_the_sub_sector_limit(reviewed_in_august):
    # The new gas share is the largest of all, but two of its sub-sector are members and neither may be removed.
    assert members(reviewed_in_august, "Limited", AUGUST) == {"gas-1", "gas-2", "silent", "new-chips"}


def test_a_share_with_no_closes_is_ranked_at_its_last_price(reviewed_in_august):
    five = reviewed_in_august.universe("Five", AUGUST)
    assert set(five["security"]) == {"new-gas", "new-chips", "gas-1", "gas-2", "silent"}
    assert "silent has no close in the 10 trading days to 2024-07-11" in notes(five)


def tiers(folder):
    """Upper is R1 and R2, Lower is R3 to R5, and Whole is their union."""
    market = Market(folder, last="2024-05-16")
    market.ladder(8)
    market.define("Upper", universe="Tamar", size=2)
    market.define("Lower", universe="Tamar", size=3, excluding='["Upper"]')
    market.define("Whole", union_of='["Upper", "Lower"]')
    return market


@pytest.mark.parametrize("day", ["2024-04-17", "2024-05-04", "2024-05-08"])
@pytest.mark.parametrize(
    ("decisions", "upper", "lower"),
    [
        pytest.param([("remove", "R4", "Lower"), ("add", "R4", "Upper")], (1, 2, 4), (3, 5), id="moved up"),
        pytest.param([("add", "R4", "Upper")], (1, 2, 4), (3, 5), id="added to the excluded index"),
        pytest.param([("remove", "R3", "Whole")], (1, 2), (4, 5), id="removed from the union"),
    ],
)
def test_a_union_and_an_exclusion_hold_after_a_decision(tmp_path, day, decisions, upper, lower):
    market = tiers(tmp_path)
    for name, share, index in decisions:
        terms = {"ground": "other"} if name == "remove" else SIZED | {"weight_factor": 1}
        market.decide(day, name, share, index=index, **terms)
    ledger = market.open()
    found = [members(ledger, name, "2024-05-08") for name in ("Upper", "Lower", "Whole")]
    assert found == [ranks(*upper), ranks(*lower), ranks(*upper, *lower)]


def test_a_share_that_a_review_moves_down_and_a_decision_brings_back_is_in_one_index_only(tmp_path):
    market = tiers(tmp_path)
    market.compose("Upper", OPENING, ranks(1, 3))
    market.decide(MAY, "add", "R3", index="Upper", weight_factor=1)
    ledger = market.open()
    found = [members(ledger, name, derive="members") for name in ("Upper", "Lower", "Whole")]
    assert found == [ranks((1, 3)), ranks(4, 5), ranks((1, 5))]


def test_a_takeover_after_the_record_date_changes_no_other_shares_place(tmp_path):
    market = Market(tmp_path)
    market.ladder(8)
    market.define("Upper", universe="Tamar", size=3, entry_rank=2, exit_rank=6)
    market.define("Lower", universe="Tamar", size=3, excluding='["Upper"]')
    market.compose("Upper", OPENING, ranks(1, 2, 5))
    market.action("R5", "2024-04-18", "takeover", amount=1000)
    ledger = market.open()
    # R5 is inside the buffer on the record date, so it keeps R3 out. Its place then stays empty.
    assert members(ledger, "Upper", MAY, derive="members") == ranks(1, 2)
    assert members(ledger, "Lower", MAY, derive="members") == ranks(3, 4, 6)


@pytest.fixture(scope="module")
def decided(tmp_path_factory):
    market = tiers(tmp_path_factory.mktemp("decided"))
    market.decide("2024-05-08", "add", "R1", other_security="R4", weight_factor=0.2)
    market.define("Mixed", universe="Tamar", sectors='["R4", "R5"]')
    market.decide("2024-05-08", "add", "R7", index="Upper", weight_factor=0.25)
    market.status("R6", "2024-05-07", "suspended")
    market.decide("2024-05-12", "revoke_removal", "R6")
    return market.open()


def test_an_addition_sets_the_factor_only_where_it_brings_the_share_in(decided):
    assert column(decided, "weight_factor", "Mixed", "2024-05-08") == {"R1": 0.2, "R4": 1, "R5": 1}
    assert column(decided, "weight_factor", "Upper", "2024-05-08") == {"R1": 1, "R2": 1, "R7": 0.25}
    assert set(column(decided, "weight_factor", day="2024-05-08").values()) == {1}


def test_a_revocation_that_comes_too_late_is_reported(decided):
    tamar = decided.universe("Tamar", "2024-05-12")
    assert "R6" not in set(tamar["security"])
    assert "the revoke_removal of R6 on 2024-05-12 has no effect: it was removed from 2024-05-08" in notes(tamar)
    listed = decided.status(show="no-effect")
    assert listed[["fact", "subject"]].to_numpy().tolist() == [["revoke_removal", "R6"]]
