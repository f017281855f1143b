"""A parameter of a page is used as it was meant, refused, or said not to apply."""

import pytest

from madad.domain.errors import InputError
from madad.web.page_request import PageRequest
from tests.app.web.server import serving
from tests.support import TUE, closes


def given(text):
    return PageRequest(None, "/", [("it", text)])


@pytest.mark.parametrize(("text", "amount"), [("7.5", 7.5), ("1,000,000", 1e6), ("12,345.5", 12345.5), ("2e9", 2e9)])
def test_a_comma_separates_thousands(text, amount):
    assert given(text).amount("it") == amount


@pytest.mark.parametrize("text", ["7,5", "0,750", "1.000,5", "1,00,000", "1234,567", ",500", "nan", "inf", "1_0"])
def test_any_other_comma_is_refused(text):
    with pytest.raises(InputError, match="decimal point"):
        given(text).amount("it")


def test_a_flag_is_yes_or_no_or_refused():
    assert [given(each).flag("it") for each in ("yes", "True", "1", "no", "FALSE", "")] == [True] * 3 + [False] * 3
    with pytest.raises(InputError, match="neither yes nor no"):
        given("perhaps").flag("it")


def test_a_page_claims_no_more_than_it_did(small, path):
    small.import_(closes([TUE], **{"1": [140]}), actor="night-desk", reason="A late trade")
    with serving(path, "--no-cache") as site:
        integrity = site.get("/integrity").text
        assert ("cache was checked" in integrity, "neither reads nor checks" in integrity) == (False, True)
        for page in ("/advertisement", "/integrity", "/events/1"):
            assert ["As of does not apply" in site.get(page + each).text for each in ("", f"?on={TUE}")] == [
                False,
                True,
            ]
        assert [site.get(each).status_code for each in ("/log?kind=price", "/events/1?row=0")] == [400, 400]
        index = site.get("/indices/X?hindsight=true").text
        assert '<option value="yes" selected>' in index
        assert "reproduced. Corrected or retracted after publication: 1 input." in index
        assert all(each in index for each in ("2 of 2 trading days", "close 121 agorot", "night-desk", "A late trade"))
