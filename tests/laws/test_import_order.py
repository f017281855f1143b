"""The order of rows, files and imports does not matter, and a blank cell never undoes a filled one.

Every history is compared with a plain model: the statements in order of known-at time, each laid over the one before.
"""

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st

import madad
from madad.domain.kinds import KINDS
from scripts.engines import engine_of
from tests.faults.processes import IS_LONG_RUN, SEED
from tests.support import MON, SUN, closes, index_of, notes_of, run, table, weights_of

law = settings(
    max_examples=500 if IS_LONG_RUN else 15, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
TIMES = [f"2024-02-0{day}" for day in (1, 2, 3, 4)]
DETAIL = {"base": 90, "volume": 7, "trades": 3}


def held(path, kind, columns, known_at=None):
    records = engine_of(path, known_at).market.view.current(KINDS[kind]).records()
    return {row["security"]: {name: row[name] for name in columns if row[name] is not None} for row in records}


def imported(path, draw, parts, **options):
    """The parts in any order, grouped into files and imports in any way. A part is some rows that stay together."""
    imports = []
    for rows in draw(st.permutations(parts)):
        joins = draw(st.sampled_from(["file", "import", "nothing"])) if imports else "nothing"
        if joins == "nothing":
            imports.append([])
        if joins != "file":
            imports[-1].append([])
        imports[-1][-1] += rows
    book = madad.open(path, actor="test")
    for files in imports:
        book.import_([pd.DataFrame(draw(st.permutations(rows)), dtype=object) for rows in files], **options)
    return path


def price(draw, cells, **more):
    """In agorot or in shekels."""
    unit = draw(st.sampled_from(["agorot", "ILS"]))
    money = {name: f"{cells[name] / 100:.2f}" for name in ("close", "base") if name in cells and unit == "ILS"}
    return {"date": MON, "security": "A", "unit": unit, **dict.fromkeys(DETAIL), **cells, **money, **more}


@seed(SEED)
@law
@given(st.data(), st.lists(st.sets(st.sampled_from(list(DETAIL))), min_size=2, max_size=4))
def test_sources_that_each_give_some_columns_add_up(new_path, data, columns):
    parts = [[price(data.draw, {"close": 100} | {name: DETAIL[name] for name in sorted(each)})] for each in columns]
    expected = {"close": 100} | {name: DETAIL[name] for each in columns for name in each}
    path = imported(new_path(), data.draw, parts)
    assert held(path, "prices", ["close", *DETAIL]) == held(path, "prices", ["close", *DETAIL], MON) == {"A": expected}


@seed(SEED)
@law
@given(st.data(), st.booleans(), st.integers(2, 4))
def test_dated_statements_of_a_price_give_one_history(new_path, data, is_revised, count):
    """A value never comes back after another, since a repeat is not stored."""
    parts, history, cells = [], {}, {}
    for number, time in enumerate(TIMES[:count]):
        names = sorted(data.draw(st.sets(st.sampled_from(list(DETAIL)))))
        said = {name: value + number * is_revised for name, value in {"close": 100, **DETAIL}.items()}
        said = {name: said[name] for name in ["close", *names]}
        parts.append([price(data.draw, said, known_at=time)])
        history[time] = cells = cells | said
    path = imported(new_path(), data.draw, parts, reason="Revised")
    assert {time: held(path, "prices", ["close", *DETAIL], time).get("A") for time in history} == history


LISTS = st.dictionaries(st.sampled_from("ABC"), st.integers(1, 2), min_size=1)


@seed(SEED)
@law
@given(st.data(), st.lists(LISTS, min_size=2, max_size=4, unique_by=lambda each: str(sorted(each.items()))))
def test_dated_lists_give_one_history(new_path, data, lists):
    history = dict(zip(TIMES, lists, strict=False))
    parts = [index_of(**shares).assign(known_at=time).to_dict("records") for time, shares in history.items()]
    path = imported(new_path(), data.draw, parts, reason="Revised")
    for time, shares in history.items():
        assert held(path, "composition", ["shares"], time) == {name: {"shares": n} for name, n in shares.items()}


def test_an_earlier_list_does_not_show_through_a_later_one(book):
    book.import_(closes(A=[100, 100], B=[100, 100], C=[100, 100]))
    book.import_(index_of(A=1, C=3), known_at="2024-02-10")
    book.import_(index_of(A=1, B=4), known_at="2024-02-01", reason="The list as first sent")
    assert weights_of(book, MON, known_at="2024-02-05") == {"A": 20, "B": 80}
    assert weights_of(book, MON) == {"A": 25, "C": 75}


@pytest.mark.parametrize("step", [1, -1])
def test_a_correction_and_detail_in_one_import_do_not_depend_on_the_order_of_files(book, path, step):
    book.import_(closes(A=[100]).assign(volume=5))
    book.import_([closes(A=[100]).assign(base=90), closes(A=[100]).assign(volume=6)][::step], reason="Recounted")
    assert held(path, "prices", DETAIL) == {"A": {"base": 90, "volume": 6}}
    assert held(path, "prices", DETAIL, SUN) == {"A": {"base": 90, "volume": 5}}


def test_a_blank_cell_cannot_keep_a_value_that_the_new_row_makes_impossible(book):
    book.import_(table(f"date,security,listed_shares,dormant_shares\n{SUN},A,1000,400"))
    with pytest.raises(madad.InputError, match="dormant_shares is not below listed_shares"):
        book.import_(table(f"date,security,listed_shares\n{SUN},A,300"), reason="In thousands")


def test_a_retraction_counts_the_rows_that_it_withdraws(book, path):
    book.import_(closes(A=[100, 101, 102]), index_of(A=1, B=1))
    book.import_(closes(A=[110, 111, 112]), index_of(A=1, C=1), reason="Wrong day")
    assert book.retract(3, rows=[1], reason="No")["rows"].tolist() == [1]
    said = run("retract", 3, 4, "--reason", "No", "--actor", "test", "--ledger", path).out
    # Two closes are left. The list's correction had two rows: C came in and B went out.
    assert "2 prices retracted" in said
    assert "2 composition retracted" in said


def test_retracting_the_list_under_a_correction_warns_that_rows_go_with_it(book):
    book.import_(index_of(A=1, B=1))
    book.import_(index_of(A=1, C=1), reason="Wrong member")
    assert "may now be incomplete" in notes_of(book.retract(1, reason="No", dry_run=True))
    assert not notes_of(book.retract(1, 2, reason="No"))
