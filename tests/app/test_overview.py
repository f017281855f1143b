"""The overview accounts for every publication on record. All inputs are synthetic."""

import pytest

import madad
from tests.support import MON, SUN, TUE, closes, index_of, table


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
        ("X", "index,date,level\nX,2024-02-05,1300"),
        ("X", "index,date,level\nX,2023-11-06,900"),
        ("X", "index,date,security,weight\nX,2024-02-05,A,100"),
        ("X", "index,time,level\nX,2024-02-05 11:00,1300"),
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
