import numpy as np
import pytest

from tests.support import MON, TUE, closes, index_of, published, run


@pytest.fixture
def corrected(book):
    """Two equal members. Monday's closes of 110 and 100 are corrected to 112 and 101, and its level is restated."""
    book.import_(
        closes(A=[100, 110, 110], B=[100, 100, 100]), index_of(MON, A=1, B=1), published(levels=[1000, 1050, 1050])
    )
    first = book.import_(closes([MON], A=[112]), known_at="2024-02-01", reason="Misreported")["position"][0]
    book.import_(closes([MON], B=[101]), known_at="2024-02-02", reason="Misreported")
    book.import_(published([MON], levels=[1060]), known_at="2024-02-01", reason="Restated")
    return first


def test_a_changed_figure_has_its_three_values_and_each_corrections_part(book, corrected):
    row = book.restate("X", "2024-01-31").query("figure == 'level'").iloc[0]
    assert row[["first_published", "restated", "was", "now"]].tolist() == [1050, 1060, 1050, 1065]
    assert row["events"] == f"{corrected} (+10); {corrected + 1} (+5)"


@pytest.mark.parametrize(("basis_points", "marked"), [(142, ["level"]), (143, []), (19, ["level", "weight", "weight"])])
def test_materiality_is_in_basis_points(book, corrected, basis_points, marked):
    # 15 of 1050 is 142.9, and Tuesday's weight moves from 110/210 to 112/213, or 0.201 points.
    frame = book.restate("X", "2024-01-31", materiality=basis_points)
    assert frame["figure"][frame["material"]].tolist() == marked


def test_the_series_has_every_level_changed_or_not(path, corrected):
    frame = run("restate", "X", "--was", "2024-01-31", "--series", "--ledger", path, "--format", "csv").frame
    assert frame["date"].tolist() == [MON, TUE]
    np.testing.assert_equal(
        frame[["first_published", "restated", "now"]].to_numpy(), [[1050, 1060, 1065], [1050, np.nan, 1050]]
    )
