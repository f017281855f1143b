"""The overview accounts for every publication on record. All inputs are synthetic."""

import pytest

import madad
from tests.support import MON, SUN, TUE, WED, closes, index_of, notes_of, table


@pytest.fixture
def book():
    """An index whose closes are right. The first is where its levels start."""
    book = madad.open(":memory:", actor="test")
    levels = table(f"index,date,level\nX,{SUN},1000.00\nX,{MON},1100.00\nX,{TUE},1210.00")
    book.import_(closes(A=[100, 110, 121]), index_of(A=1), levels)
    return book


def test_the_close_that_the_levels_start_from_is_no_gap(book):
    found = book.overview()
    assert (found["status"].tolist(), found.attrs["ok"]) == (["reproduced"], True)


@pytest.mark.parametrize(
    ("name", "publication"),
    [
        ("7", f"fund,from,to,percent\n7,{MON},{TUE},1.50"),
        ("7", f"fund,date,assets,liabilities,units\n7,{MON},110,10,100"),
        ("Y", f"index,time,level\nY,{MON} 11:00,1300"),
        ("Y", f"index,date,level\nY,{MON},1300"),
        ("VTA35", f"index,date,level\nVTA35,{MON},14.2"),
        ("CPI", "month,monthly_percent\n2023-05,0.2"),
    ],
)
def test_a_publication_that_cannot_be_checked_is_listed_and_fails(book, name, publication):
    book.import_(table(publication))
    found = book.overview()
    row = found.set_index("name").loc[name]
    assert (row["status"] in ("not reproduced", "no answer"), row["gaps"] > 0, found.attrs["ok"]) == (True, True, False)
    assert set(book.overview(show="breaks")["name"]) == {name}


def test_a_publication_after_the_day_asked_about_is_left_out(book):
    book.import_(table("index,date,level\nY,2024-02-05,1300"))
    assert book.overview(TUE).attrs["ok"]


@pytest.mark.parametrize(
    "publication",
    [
        "index,date,level\nX,2024-02-05,1300",
        "index,date,level\nX,2023-11-06,900",
        "index,date,security,weight\nX,2024-02-05,A,100",
        "index,time,level\nX,2024-02-05 11:00,1300",
    ],
)
def test_a_publication_outside_the_inputs_is_not_checked_and_fails_neither_command(book, publication):
    book.import_(table(publication))
    found, audit = book.overview(), book.reproduce("X")
    assert (found.attrs["ok"], audit.attrs["ok"], found["figures"][0], len(audit)) == (True, True, 2, 2)
    assert found.attrs["subjects"] == {"X": audit.attrs["coverage"]}
    # Sunday's close, which the levels start from, is the other.
    assert "Not checked: 2 figures" in found["note"][0]
    assert "Not checked: 2 figures" in found.attrs["summary"][0]


def test_a_funds_first_day_and_the_earliest_cpi_change_fail_nothing(book):
    book.import_(
        table(f"fund,date,redemption_price\n7,{SUN},100\n7,{MON},102"),
        table(f"fund,from,to,percent\n7,{SUN},{SUN},0.40\n7,{MON},{MON},2.00"),
        table("month,cpi,base\n2023-01,100,b\n2023-02,101,b"),
        table("month,monthly_percent\n2023-01,0.3\n2023-02,1.0"),
    )
    found = book.overview()
    assert (found["status"].tolist(), found.attrs["ok"]) == (["reproduced"] * 3, True)
    assert "Not checked: 3 figures" in found.attrs["summary"][0]


def test_a_correction_and_a_stand_in_are_in_the_note_and_the_summary(book):
    book.import_(closes([MON], A=[110.0001]), reason="Per the broker")
    # Monday's price stands for Tuesday's.
    book.import_(
        table(f"fund,date,redemption_price\n7,{SUN},100\n7,{MON},102\n7,{WED},105"),
        table(f"fund,from,to,percent\n7,{MON},{TUE},2.00"),
    )
    found = book.overview()
    assert found["status"].tolist() == ["reproduced"] * 2
    for note, words in zip(found["note"], ("after publication: 1 input.", "missing input: 1 figure."), strict=True):
        assert (words in note, words in found.attrs["summary"][0], words in notes_of(found)) == (True, True, True)


def test_one_correction_behind_two_indices_is_one_input_in_the_summary(book):
    book.import_(index_of(SUN, "Y", A=1), table(f"index,date,level\nY,{SUN},100.00\nY,{MON},110.00"))
    book.import_(closes([MON], A=[110.0001]), reason="Per the broker")
    found = book.overview()
    assert [each["inputs_corrected"] for each in found.attrs["subjects"].values()] == [1, 1]
    assert found.attrs["summary"][0].endswith("after publication: 1 input.")
