"""Additions and removals between reviews (2.a.2, 2.b.3, 5 and 6)."""

import pytest

from tests.projections.families.tase.market import AUGUST, FILED, MAY, NOVEMBER, Market, column, members, notes, ranks

EVERY_LIST = ("Tamar", "Rimon", "TA-35", "TA-125", "TA-Rimon", "Wide")
TUESDAY, WEDNESDAY, THURSDAY = "2024-06-04", "2024-06-05", "2024-06-06"


@pytest.fixture(scope="module")
def ledger(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("changes"), last="2024-11-11")
    market.ladder(130)

    def large(name, **terms):
        market.share(name, 20_000, **terms)
        return name

    market.status(large("suspended"), TUESDAY, "suspended")
    market.status(large("maintenance"), WEDNESDAY, "maintenance")
    market.status(large("delisted"), WEDNESDAY, "delisted")
    market.action(large("tendered"), TUESDAY, "takeover", amount=1200)
    market.action(large("merged"), TUESDAY, "takeover", ratio=1, other_security="absorbing")
    for ground in ("crypto", "other"):
        market.decide(WEDNESDAY, "remove", large(ground), ground=ground)
    market.status(large("two-grounds"), THURSDAY, "delisted")
    market.decide(WEDNESDAY, "remove", "two-grounds", ground="other")
    market.status(large("postponed"), TUESDAY, "suspended")
    market.decide(TUESDAY, "postpone_removal", "postponed", new_date="2024-06-09")
    market.status(large("revoked"), TUESDAY, "suspended")
    market.decide(TUESDAY, "revoke_removal", "revoked")
    market.status(large("late"), "2024-04-21", "maintenance")
    for close in (10, 9.99):
        market.price(large(f"dip-{close}", price=100), "2024-07-11", close, last="2024-07-11")
    for name in ("Tamar", "Rimon", "TA-35"):
        market.decide(WEDNESDAY, "remove", large(f"out-of-{name}"), ground="other", index=name)
    sizes = {"shares": 1e6, "free_float": 40, "liquidity": 0.6, "weight_factor": 0.5}
    for name, terms in (
        ("spun-off", {"other_security": "R1"}),
        ("absorbing", {"other_security": "merged"}),
        ("named", {"index": "TA-35"}),
    ):
        market.share(name, 10, listed=TUESDAY)
        market.decide(WEDNESDAY, "add", name, **sizes | terms)
    return market.open()


@pytest.mark.parametrize(
    ("security", "section"),
    [
        ("suspended", "6.a.1"),
        ("tendered", "6.a.2"),
        ("merged", "6.a.3"),
        ("maintenance", "6.a.4"),
        ("delisted", "6.a.5"),
        ("crypto", "6.a.7"),
        ("other", "6.a.8"),
    ],
)
def test_each_ground_removes_a_share_from_every_list_on_one_day(ledger, security, section):
    for name in EVERY_LIST:
        assert security in members(ledger, name, TUESDAY) - members(ledger, name, WEDNESDAY)
    assert section in ledger.universe("TA-35", WEDNESDAY, all=True).set_index("security")["section"][security]


def test_earliest_of_two_grounds_removes_the_share(ledger):
    assert "two-grounds" not in members(ledger, "Tamar", WEDNESDAY)


def test_removal_may_be_postponed(ledger):
    assert "postponed" in members(ledger, "TA-35", THURSDAY) - members(ledger, "TA-35", "2024-06-09")


def test_removal_may_be_revoked(ledger):
    assert "revoked" in members(ledger, "TA-35", AUGUST)


def test_nothing_replaces_a_removed_share(ledger):
    assert members(ledger, "TA-35", AUGUST) - members(ledger, "TA-35") == {"spun-off", "absorbing", "named"}


def test_share_removed_after_the_record_date_does_not_enter(ledger):
    assert "late" not in members(ledger, "Tamar") | members(ledger, "TA-35")


def test_close_under_10_in_july_removes_a_share_in_november(ledger):
    assert {"dip-10", "dip-9.99"} <= members(ledger, "Tamar", "2024-11-07")
    assert {"dip-10", "dip-9.99"} & members(ledger, "Tamar", NOVEMBER) == {"dip-10"}


@pytest.mark.parametrize(("scope", "dependent"), [("Tamar", "Wide"), ("Rimon", "TA-35"), ("TA-35", "TA-125")])
def test_share_removed_from_one_list_leaves_the_indices_that_rest_on_it(ledger, scope, dependent):
    assert f"out-of-{scope}" not in members(ledger, scope, WEDNESDAY) | members(ledger, dependent, WEDNESDAY)


@pytest.mark.parametrize("security", ["spun-off", "absorbing"])
def test_committee_may_add_a_share_to_the_lists_of_the_one_it_comes_from(ledger, security):
    for name in EVERY_LIST:
        assert security in members(ledger, name, WEDNESDAY) - members(ledger, name, TUESDAY)
    assert security not in members(ledger, "TA-90", WEDNESDAY)


def test_added_share_has_the_parameters_that_its_decision_sets(ledger):
    names = ("shares", "free_float", "liquidity", "weight_factor")
    assert [column(ledger, name, "TA-35", WEDNESDAY)["spun-off"] for name in names] == [1e6, 40, 0.6, 0.5]


def test_share_added_to_ta35_joins_ta125(ledger):
    assert "named" in members(ledger, "TA-125", WEDNESDAY) - members(ledger, "Rimon", WEDNESDAY)


def test_notice_that_allows_a_decision_changes_nothing_and_is_listed(tmp_path):
    market = Market(tmp_path)
    market.ladder(2)
    market.notice("R1", "2024-04-01", "tender_offer_made")
    weights = market.open().weights("Wide", MAY)
    assert list(weights["weight_factor"]) == [1, 1]
    assert "awaits a decision: R1" in notes(weights)


def reclassified(folder, value, banks):
    """A bank becomes a technology share in June. The technology index has 3 members and a fast track at rank 2."""
    market = Market(folder, last=NOVEMBER)
    market.define("Tech", universe="Tamar", sectors='["technology"]', size=3, entry_rank=1, exit_rank=6)
    market.define("Tech", fast_track_rank=2)
    market.ladder(3, sector="technology")
    market.ladder(5, "BANK", top=banks, sector="commercial banks")
    market.share("mover", value, sector="commercial banks")
    market.add("securities", date="2024-06-02", security="mover", sector="technology")
    return market.open()


def test_change_of_sector_removes_a_share_at_the_next_rebalancing(tmp_path):
    ledger = reclassified(tmp_path, 9995, banks=1000)
    assert "mover" in members(ledger, "TA Banks-5", "2024-11-07") - members(ledger, "TA Banks-5", NOVEMBER)


@pytest.mark.parametrize(("value", "added"), [(9995, {"mover"}), (9985, set())])
def test_reclassified_member_enters_its_new_index_at_the_fast_track_rank(tmp_path, value, added):
    assert members(reclassified(tmp_path, value, banks=1000), "Tech", NOVEMBER) == ranks((1, 3)) | added


def test_reclassified_share_that_left_no_index_gets_no_fast_track(tmp_path):
    ledger = reclassified(tmp_path, 9995, banks=20_000)
    assert "mover" not in members(ledger, "TA Banks-5", "2024-11-07")
    assert members(ledger, "Tech", NOVEMBER) == ranks((1, 3))


def test_share_that_leaves_tamar_leaves_an_index_that_rebalances_in_other_months(tmp_path):
    market = Market(tmp_path, last=NOVEMBER)
    market.define("Own", universe="Tamar", rebalance_months="[2, 8]")
    market.ladder(3)
    market.free_float("R3", "2024-09-01", 5)
    ledger = market.open()
    assert members(ledger, "Own", AUGUST) == ranks((1, 3))
    assert members(ledger, "Own", NOVEMBER) == members(ledger, "Tamar", NOVEMBER) == ranks((1, 2))


def test_share_keeps_its_issuers_sector_unless_it_has_its_own(tmp_path):
    market = Market(tmp_path)
    market.add("issuers", date=FILED, issuer="1", sector="commercial banks")
    market.share("inherits", issuer="1", sector=None)
    market.share("own", issuer="1", sector="insurance")
    assert members(market.open(), "TA Banks-5") == {"inherits"}
