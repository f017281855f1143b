"""Reproducing, explaining, publishing and restating."""

import pandas as pd
import pytest

import madad
from madad import InputError, NoAnswerError
from tests.support import MON, SUN, TUE, WED, action, closes, index_of, published, table


@pytest.fixture
def market(book):
    """Two members of equal weight on Monday. The true levels are 1000, 1050, 1100, 1200."""
    book.import_(closes(A=[100, 110, 120, 120], B=[100, 100, 100, 120]), index_of(A=1, B=1))
    return book


def statuses(audit, figure="level"):
    return audit["status"][audit["figure"] == figure].tolist()


@pytest.mark.parametrize(
    ("level", "status"), [("1050.01", "match"), ("1050.011", "break"), ("1050.02", "break"), ("1049.98", "break")]
)
def test_the_tolerance_is_the_rounding_of_the_two_closes(market, level, status):
    market.import_(published(levels=["1000"]), published([MON], levels=[level]))
    assert statuses(market.reproduce("X")) == [status]


def test_one_wrong_close_does_not_spoil_the_days_after_the_next(market):
    market.import_(published(levels=[1000, 1060, 1110.48, 1211.43]))
    audit = market.reproduce("X")
    assert statuses(audit) == ["break", "match", "match"]
    assert audit["difference"][0] == -10
    assert audit.attrs["drift"]["last"] == pytest.approx(1200 - 1211.43)


def test_a_publication_is_never_the_input_to_its_own_check(market):
    market.import_(published([TUE], levels=[5555]))
    assert statuses(market.reproduce("X")) == ["gap"]


def test_a_published_day_with_no_inputs_is_a_gap(market):
    market.import_(published(levels=[1000, 1050, 1100, 1200, 1300]))
    assert market.reproduce("X").attrs["ok"]
    assert statuses(market.reproduce("X", end="2024-01-11")) == ["match", "match", "match", "gap"]


def test_an_audit_with_nothing_to_check_is_no_pass(market):
    with pytest.raises(NoAnswerError, match="nothing to check"):
        market.reproduce("X")


def test_a_weight_published_for_a_share_that_is_no_member_is_a_break(market):
    market.import_(table(f"index,date,security,weight\nX,{MON},A,50.00\nX,{MON},C,50.00"))
    rows = market.reproduce("X")[["security", "published", "recomputed", "status"]].to_numpy().tolist()
    assert rows == [["A", 50, 50, "match"], ["C", 50, 0, "break"], ["B", 0, 50, "break"]]


def test_contributions_add_up_to_the_days_move_and_cite_their_rows(market):
    market.import_(published(levels=[1000, 1050]))
    explained = market.explain("X", TUE).set_index("security")
    assert explained["contribution"].to_dict() == pytest.approx({"A": 50, "B": 0})
    assert explained["price_source"]["B"] == "event 1 row 7 (DataFrame line 7)"


def test_a_publication_is_stamped_and_still_reproduces_as_known_then(market):
    market.import_(published())
    market.publish("X", TUE, known_at=TUE)
    row = market.log(event=5).iloc[0]
    assert (row["level"], row["as_of_position"], row["engine"]) == ("1100.00", "3", madad.__version__)
    assert market.publish("X", TUE).empty
    market.import_(closes([TUE], A=[130]), reason="misprint", known_at="2024-02-01")
    assert market.reproduce("X", known_at="2024-01-31").attrs["ok"]
    assert statuses(market.reproduce("X")) == ["break"]
    assert "was revised after this close was published" in market.explain("X", TUE).attrs["leads"][0]
    with pytest.raises(InputError, match="give reason="):
        market.publish("X", TUE)


def test_restate_gives_each_change_and_the_events_that_made_it(market):
    market.import_(published())
    market.import_(closes([MON], A=[120]), reason="misprint", known_at="2024-02-01")
    market.import_(closes([MON], C=[5]), known_at="2024-02-02")
    market.import_(action(WED, "B", "dividend", amount=20, unit="agorot"), known_at="2024-02-03")
    market.import_(closes([MON], B=[104]), reason="misprint", known_at="2024-02-04")
    restated = market.restate("X", "2024-01-31")
    levels = restated[restated["figure"] == "level"]
    # Monday: (120 + 104) / 200. Wednesday: 1100 x 240 / (120 + 80).
    assert levels[["date", "was", "now", "events"]].to_numpy().tolist() == [
        [pd.Timestamp(MON), 1050, 1120, "4 (+50); 7 (+20)"],
        [pd.Timestamp(WED), 1200, 1320, "6 (+120)"],
    ]
    assert market.restate("X", "2024-01-31", "2024-02-02").attrs["events"] == [4]
    assert market.restate("X", "2024-02-04").empty


def test_a_day_that_came_later_is_no_restatement(market):
    market.import_(published())
    assert market.restate("X", MON).empty
    with pytest.raises(InputError, match="after now="):
        market.restate("X", TUE, SUN)
