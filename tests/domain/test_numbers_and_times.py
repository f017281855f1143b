from datetime import UTC, date, datetime
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from madad import InputError
from madad.domain.numbers import round_half_up
from madad.domain.times import as_moment, moment
from scripts import make_calendar


@settings(derandomize=True, max_examples=500)
@given(st.decimals(-(10**6), 10**6, places=6), st.integers(0, 5))
def test_rounding_is_half_up_as_in_decimal(number, places):
    assert round_half_up(float(number), places) == float(number.quantize(Decimal(10) ** -places, ROUND_HALF_UP))


def test_a_half_that_binary_holds_too_low_still_rounds_up():
    assert (round_half_up(2.675, 2), round_half_up(1.005, 2), round_half_up(-2.5)) == (2.68, 1.01, -3)


@pytest.mark.parametrize(("day", "utc_hour"), [(date(2024, 1, 15), 21), (date(2024, 7, 15), 20)])
def test_a_date_alone_means_its_end_in_israel(day, utc_hour):
    assert moment(as_moment(str(day), "x")) == datetime(2024, day.month, 15, utc_hour, 59, 59, 999_999, UTC)


@pytest.mark.parametrize("text", ["", "yesterday", "01/02/2024", "2024-13-01", "9999-12-31", "17"])
def test_a_time_that_is_not_iso_is_refused(text):
    with pytest.raises(InputError, match="not a date or a time"):
        as_moment(text, "known_at")


def test_the_shipped_calendar_is_the_librarys_with_the_corrections():
    shipped = Path(__file__).parents[2] / "domain" / "calendar.toml"
    assert shipped.read_text(encoding="utf-8") == make_calendar.render()
