"""What a review may see (11), missing inputs, recorded layers among derived ones, and amendments (10 and 12)."""

import pytest

import madad
from tests.projections.families.tase.market import (
    AUGUST,
    MAY,
    NOVEMBER,
    OPENING,
    RECORD,
    Market,
    column,
    members,
    notes,
    ranks,
)

BANKS = "TA Banks-5"
PUBLISHED = {"shares": 5e6, "free_float": 40, "liquidity": 0.6, "weight_factor": 0.5}


def banks(folder, last="2024-05-09"):
    """Six banks, of 1,000 million shares down to 995 million."""
    market = Market(folder, last)
    market.ladder(6, sector="commercial banks")
    return market


def parameters(ledger, security, day=MAY, **options):
    return ledger.weights(BANKS, day, **options).set_index("security").loc[security, list(PUBLISHED)].tolist()


@pytest.mark.parametrize(("known_at", "is_seen"), [("2024-04-11 23:59", True), ("2024-04-12 00:01", False)])
def test_review_sees_a_filing_known_by_the_end_of_its_record_date_and_hindsight_any(tmp_path, known_at, is_seen):
    market = banks(tmp_path)
    market.free_float("R1", "2024-03-31", 5, known_at=known_at)
    ledger = market.open()
    assert ("R1" not in members(ledger, "Tamar")) == is_seen
    assert "R1" not in members(ledger, "Tamar", hindsight=True)


@pytest.mark.parametrize(
    ("terms", "name", "lacks"),
    [
        ({"free_float": None}, "Tamar", "free float of X"),
        ({"value": None}, "Tamar", "average value of X"),
        ({"turnover": None}, "Rimon", "median turnover of X"),
        ({"volume": None}, "Rimon", "median velocity"),
        ({"sector": None}, BANKS, "sector of X"),
        ({"incorporated": None}, "TA-35", "country of X"),
        ({"sub_sector": None}, "TA-BlueChip15Price", "sub-sector of X"),
    ],
)
def test_missing_input_stops_the_review_and_is_named(tmp_path, terms, name, lacks):
    market = banks(tmp_path)
    market.share("X", **terms)
    with pytest.raises(madad.NoAnswerError, match=lacks):
        market.open().universe(name, MAY)


def test_missing_input_is_no_matter_if_the_share_fails_anyway(tmp_path):
    market = banks(tmp_path)
    market.share("X", price=20, free_float=None)
    assert members(market.open(), "Tamar") == ranks((1, 6))


def test_missing_record_date_stops_the_update_and_spares_the_days_before_it(tmp_path):
    market = banks(tmp_path, AUGUST)
    for name in ranks((1, 6)):
        market.no_price(name, "2024-07-11", "2024-07-11")
    ledger = market.open()
    assert len(ledger.weights(BANKS, "2024-08-01")) == 5
    with pytest.raises(madad.NoAnswerError, match="2024-07-11"):
        ledger.weights(BANKS, AUGUST)


def test_factor_that_rests_on_a_carried_price_says_so(tmp_path):
    market = banks(tmp_path)
    market.share("X", 50_000, sector="commercial banks")
    market.no_price("X", "2024-04-02", RECORD)
    assert "no close for X" in notes(market.open().weights(BANKS, MAY))


def test_medians_over_less_than_six_months_are_noted(tmp_path):
    assert "medians" in notes(banks(tmp_path).open().weights(BANKS, MAY))


def test_short_medians_are_noted_under_recorded_members_too(tmp_path):
    market = banks(tmp_path)
    market.compose(BANKS, MAY, ranks((2, 6)))
    assert "medians" in notes(market.open().weights(BANKS, MAY))


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    market = banks(tmp_path_factory.mktemp("recorded"), NOVEMBER)
    market.compose(BANKS, MAY, ranks((2, 6)), **PUBLISHED)
    market.capital("R2", "2024-06-02", 2e9)
    market.action("R3", "2024-05-07", "bonus", ratio=0.1)
    market.decide("2024-05-07", "special_factor", "R4", weight_factor=0.1)
    market.add(
        "published_parameters", date="2024-05-08", security="R5", index_shares=7e6, index_float=40, liquidity=0.6
    )
    market.status("R6", "2024-05-09", "delisted")
    return market.open()


@pytest.mark.parametrize(
    ("derive", "held", "values", "layers"),
    [
        (None, (2, 6), [5e6, 40, 0.6, 0.5], ["published", "published", "published"]),
        ("factors", (2, 6), [5e6, 40, 0.6, 1], ["published", "published", "derived"]),
        ("parameters", (2, 6), [999e6, 50, 1, 1], ["published", "derived", "derived"]),
        ("members", (1, 5), [999e6, 50, 1, 1], ["derived", "derived", "derived"]),
    ],
)
def test_each_layer_is_published_until_it_is_derived(recorded, derive, held, values, layers):
    weights = recorded.weights(BANKS, MAY, derive=derive)
    assert set(weights["security"]) == ranks(held)
    assert parameters(recorded, "R2", derive=derive) == values
    assert list(weights.attrs["layers"].values()) == layers


def test_bonus_and_removal_apply_to_a_recorded_composition(recorded):
    shares = column(recorded, "shares", BANKS, "2024-05-09")
    assert (shares["R3"], "R6" in shares) == (5.5e6, False)


def test_special_factor_applies_to_a_recorded_composition(recorded):
    assert column(recorded, "weight_factor", BANKS, "2024-05-07")["R4"] == 0.1


def test_parameters_published_after_a_composition_replace_its_own(recorded):
    assert column(recorded, "shares", BANKS, "2024-05-08")["R5"] == 7e6


def test_composition_that_outlives_a_rebalancing_says_so(recorded):
    assert "still stands" in notes(recorded.universe(BANKS, NOVEMBER))


def test_composition_that_outlives_a_parameter_update_says_so(recorded):
    assert "still stands" in notes(recorded.weights(BANKS, AUGUST))


def test_explanation_says_that_its_composition_is_out_of_date(recorded):
    assert "still stands" in notes(recorded.explain(BANKS, NOVEMBER, security="R2"))


def test_index_derived_from_an_out_of_date_composition_says_so(tmp_path):
    market = banks(tmp_path)
    market.compose("TA-35", OPENING, ["R5", "R6"])
    ta90 = market.open().universe("TA-90", MAY)
    assert set(ta90["security"]) == ranks((1, 4))
    assert "still stands" in notes(ta90)


def test_recorded_members_take_derived_parameters(tmp_path):
    market = banks(tmp_path)
    market.compose(BANKS, MAY, ranks((2, 6)))
    assert parameters(market.open(), "R6") == [995e6, 50, 1, 1]


def test_index_is_derived_from_a_recorded_universe(tmp_path):
    market = banks(tmp_path)
    market.compose("Rimon", MAY, ranks((2, 6)))
    assert members(market.open(), BANKS) == ranks((2, 6))


def test_exclusion_applies_to_an_index_derived_from_a_recorded_universe(tmp_path):
    market = banks(tmp_path)
    market.compose("Rimon", OPENING, ranks((1, 6)))
    market.decide("2024-04-14", "exclude", "R1")
    assert members(market.open(), BANKS) == ranks((2, 6))


def test_one_share_published_without_liquidity_is_not_silently_given_1(tmp_path):
    market = banks(tmp_path)
    market.price("R1", OPENING, turnover=1, volume=1)
    market.add("published_parameters", date=MAY, security="R1", index_shares=1e9, index_float=50)
    weights = market.open().weights(BANKS, MAY)
    assert weights.set_index("security")["liquidity"]["R1"] == 0.1 or "liquidity" in notes(weights)


def test_composition_with_no_liquidity_says_that_it_is_taken_as_1(tmp_path):
    market = banks(tmp_path)
    market.compose(BANKS, MAY, ranks((1, 5)), shares=5e6, free_float=50)
    assert "liquidity" in notes(market.open().weights(BANKS, MAY))


def test_published_share_count_is_not_called_derived(tmp_path):
    market = banks(tmp_path)
    market.compose(BANKS, MAY, ranks((1, 5)), shares=5e6)
    weights = market.open().weights(BANKS, MAY)
    assert set(weights["shares"]) == {5e6}
    assert weights.attrs["layers"]["parameters"] == "partly published"


def test_opening_state_brings_the_steps_and_entry_at_h_to_the_first_review(tmp_path):
    market = banks(tmp_path)
    market.compose("Tamar", OPENING, ranks((2, 6)), **PUBLISHED)
    ledger = market.open()
    assert parameters(ledger, "R2", derive="members")[1:3] == [45, 0.8]
    assert parameters(ledger, "R1", derive="members")[1:3] == [50, 0.1]


def test_recorded_member_of_an_index_counts_as_a_constituent_of_tamar(tmp_path):
    market = banks(tmp_path)
    market.share("X", 20_000, price=40, sector="commercial banks")
    market.compose(BANKS, OPENING, ranks((1, 4)) | {"X"})
    assert "X" in members(market.open(), BANKS, derive="members")


def test_first_review_says_that_it_had_no_opening_state(tmp_path):
    assert "opening state" in notes(banks(tmp_path).open().universe(BANKS, MAY))


def test_amendment_applies_from_the_first_update_on_or_after_its_date(tmp_path):
    market = banks(tmp_path, AUGUST)
    market.share("X", 50_000, sector="commercial banks")
    market.amend(BANKS, "2024-05-06", "weight_cap", 25)
    ledger = market.open()
    weights = [column(ledger, "weight", BANKS, day)["X"] for day in ("2024-08-01", AUGUST)]
    assert weights == pytest.approx([33, 25], abs=0.001)


def test_index_of_ones_own_is_reviewed_like_the_built_in_ones(tmp_path):
    market = banks(tmp_path)
    market.define("Own", universe="Tamar", excluding=f'["{BANKS}"]', size=2, weighting="equal")
    market.share("X", 4975)
    market.share("Y", 1000)
    assert column(market.open(), "weight_factor", "Own") == {"R6": 0.5, "X": 1}


def test_index_short_of_its_size_says_so(tmp_path):
    market = Market(tmp_path)
    market.ladder(4, sector="commercial banks")
    market.share("X", sector="comercial banks")
    assert any("5" in note and "member" in note for note in market.open().universe(BANKS, MAY).attrs["notes"])


def test_special_case_is_shown_and_changes_nothing(tmp_path):
    market = banks(tmp_path)
    market.decide("2024-04-14", "special_case", "R1", reason="An event with no rule")
    answer = market.open().explain(BANKS, MAY, security="R1")
    assert "is in" in answer.attrs["summary"][0]
    assert "special_case" in answer.to_csv() + notes(answer)


def test_published_member_list_is_checked_and_never_used(tmp_path):
    market = banks(tmp_path)
    for name in ranks((2, 6)):
        market.add("published_members", index=BANKS, date=MAY, member=name)
    checked = market.open().reproduce(BANKS)
    assert set(checked["security"][checked["status"] == "break"]) == {"R1", "R6"}
