"""The three clocks, corrections and retractions."""

import pandas as pd
import pytest
from freezegun import freeze_time

from madad import InputError, LedgerError
from scripts.engines import engine_of
from tests.support import (
    MON,
    SUN,
    TUE,
    WEEK,
    action,
    closes,
    index_of,
    levels_of,
    notes_of,
    published,
    table,
    weights_of,
)


def at(text):
    return pd.Timestamp(text, tz="Asia/Jerusalem")


def frozen(text):
    return freeze_time(text, ignore=["pandas", "pyarrow"])


@pytest.fixture
def market(book):
    with frozen("2024-02-01 10:00"):
        book.import_(closes(A=[100, 110, 121]), index_of(A=10), published())
    return book


def test_a_first_statement_is_known_at_its_natural_time(book):
    with frozen("2024-03-01 10:00"):
        log = book.import_(closes(A=[100]), action(MON, "A", "split", ratio=2), index_of(TUE, A=1))
    assert log["known_at"].tolist() == [at(f"{SUN} 23:59:59.999999"), at(MON), at(TUE)]
    assert set(log["recorded_at"]) == {at("2024-03-01 12:00")}
    assert log["backdated_days"].tolist() == [53.5, 53.5, 52.5]


def test_nothing_is_known_later_than_it_was_recorded(book, path):
    with frozen(f"{SUN} 16:00"):
        assert book.import_(closes(A=[100]))["known_at"][0] == at(f"{SUN} 18:00")
        assert book.import_(closes(A=[101]), reason="typo")["known_at"][0] == at(f"{SUN} 18:00")
        with pytest.raises(InputError, match="in the future"):
            book.import_(closes(B=[100]), known_at=MON)
    assert engine_of(path).market.prices.close[0, 0] == 101


def test_a_different_value_needs_a_reason(market):
    with pytest.raises(InputError, match=f"close of {MON} A is 112 agorot, but it is 110 agorot on record.*reason="):
        market.import_(closes(A=[100, 112]))
    assert len(market.log()) == 3


def test_a_correction_is_known_now_and_leaves_the_past_as_it_was(market):
    with frozen("2024-02-10 08:00"):
        event = market.import_(closes(A=[100, 112]), reason="misprint", actor="desk").iloc[0]
    assert (event.operation, event.rows, event.actor, event.reason) == ("corrected", 1, "desk", "misprint")
    assert levels_of(market) == levels_of(market, known_at="2024-02-10T10:00") == [1000, 1120, 1210]
    assert levels_of(market, known_at="2024-02-10T09:59:59") == levels_of(market, position=3) == [1000, 1100, 1210]


@pytest.mark.parametrize("row", [f"{MON},A,110,agorot", f"{MON},A,110.00,agorot", f"{MON},A,1.10,ILS"])
def test_the_same_value_again_appends_nothing(market, row):
    assert market.import_(table(f"date,security,close,unit\n{row}")).empty


def test_a_new_column_is_detail_and_no_correction(market):
    event = market.import_(table(f"date,security,close,unit,base\n{MON},A,110,agorot,55")).iloc[0]
    assert event.operation == "recorded"
    assert levels_of(market)[1] == 2000
    market.import_(closes(A=[100, 165]), reason="misprint")
    assert levels_of(market)[1] == 3000


def test_detail_does_not_carry_a_correction_back_in_time(market):
    market.import_(closes(A=[100, 112]), reason="misprint", known_at="2024-02-10")
    market.import_(closes(A=[100, 112]).assign(volume=5))
    assert levels_of(market, known_at="2024-02-09")[1] == 1100


def test_a_file_with_its_own_history_of_corrections_loads_once(book):
    history = table(f"""
        date,security,close,unit,known_at
        {SUN},A,100,agorot,{SUN}
        {MON},A,105,agorot,2024-01-20
        {MON},A,110,agorot,{MON}
    """)
    book.import_(history, index_of(A=1), published(), reason="the vendor's revisions")
    assert (levels_of(book, known_at="2024-01-19")[1], levels_of(book)[1]) == (1100, 1050)
    assert book.import_(history).empty


def test_a_correction_dated_before_what_it_corrects_says_that_it_does_not_stand(market):
    log = market.import_(closes(A=[100, 112]), reason="misprint", known_at=f"{MON}T18:00")
    assert "still stands" in notes_of(log)
    assert levels_of(market)[1] == 1100


def test_a_corrected_composition_replaces_the_whole_list(book):
    book.import_(closes(A=[100, 100], B=[100, 100], C=[100, 100]), index_of(A=1, B=1))
    with pytest.raises(InputError, match="B is left out"):
        book.import_(index_of(A=1))
    book.import_(index_of(A=1, C=3), reason="wrong member")
    assert weights_of(book, MON) == {"A": 25, "C": 75}
    book.retract(3, reason="the first list was right")
    assert weights_of(book, MON) == {"A": 50, "B": 50}


def test_retracting_a_correction_brings_back_what_it_replaced(market):
    market.import_(closes(A=[100, 112]), reason="misprint", known_at="2024-02-10")
    market.retract(4, reason="no misprint after all", known_at="2024-02-20")
    assert [levels_of(market, known_at=f"2024-02-{day}")[1] for day in ("09", "10", "20")] == [1100, 1120, 1100]
    market.retract(1, rows=[2], reason="no trading that day")
    assert market.levels("X")["basis"].tolist()[1] == "gap"


def test_a_retracted_fact_can_be_stated_again_with_a_reason(market):
    market.retract(1, rows=[3], reason="doubtful")
    assert len(levels_of(market)) == 2
    with pytest.raises(InputError, match="is retracted on record"):
        market.import_(closes(A=[100, 110, 121]))
    market.import_(closes(A=[100, 110, 121]), reason="confirmed")
    assert levels_of(market) == [1000, 1100, 1210]


@pytest.mark.parametrize(
    ("positions", "options", "message"),
    [
        ([9], {}, "no event 9"),
        ([1], {"rows": [7]}, "rows 1 to 3"),
        ([2], {}, "retracted already"),
        ([4], {}, "is a retraction"),
        ([1], {"known_at": SUN}, "cannot be known before"),
        ([1], {"reason": " "}, "needs its reason"),
    ],
)
def test_a_retraction_that_makes_no_sense_is_refused(market, positions, options, message):
    market.retract(2, reason="x")
    with pytest.raises(InputError, match=message):
        market.retract(*positions, **{"reason": "x", **options})
    assert len(market.log()) == 4


def test_a_query_a_dry_run_and_a_refused_import_create_no_ledger(book, path):
    with pytest.raises(LedgerError, match="There is no ledger"):
        book.status()
    assert len(book.import_(closes(A=[100]), dry_run=True)) == 1
    with pytest.raises(InputError, match="Import one of the two"):
        book.import_(closes(A=[100]), closes(A=[101]))
    assert not path.exists()


def test_a_position_taken_from_a_dataframe_is_a_position(book):
    book.import_([closes([day], A=[100]) for day in WEEK])
    position = book.log()["position"].iloc[2]
    assert book.status(position=position).attrs == book.status(position=3).attrs
    assert len(book.log(event=position)) == 1


def test_an_empty_choice_of_rows_does_not_retract_the_whole_event(book):
    book.import_(closes(A=[100, 101]))
    with pytest.raises(InputError, match="some of its rows"):
        book.retract(1, rows=[], reason="A filter that matched nothing")
