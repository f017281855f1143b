"""An explanation is a tree whose inputs cite their events."""

from datetime import date

import pytest

from madad.backtests.audit.explain_level import explain_level
from madad.backtests.audit.reproduce import reproduce
from madad.projections.answers.explain_security import explain_security
from scripts.engines import engine_of
from tests.support import closes, index_of, published

TUESDAY = date(2024, 1, 9)


def by_key(node):
    return {each.key: each for each in node.children}


def test_a_levels_tree_goes_from_the_verdict_down_to_each_cited_close(book, path):
    book.import_(closes(A=[100, 110, 120], B=[100, 100, 100]), index_of(A=1, B=1))
    book.import_(published(levels=[1000, 1050, 1111]))
    result = explain_level(engine_of(path), "X", TUESDAY)
    steps = by_key(result.tree)
    assert (result.tree.value, result.tree.result) == (pytest.approx(1100), "break")
    assert [steps[key].value for key in ("previous_close", "published")] == pytest.approx([1050, 1111])
    assert {each.security: each.value for each in steps["growth"].children} == pytest.approx({"A": 50, "B": 0})
    assert [each.key for each in steps["leads"].children] == ["nothing_on_record"]
    close = by_key(by_key(steps["growth"].children[0])["return"])["close"]
    assert (close.value, str(close.sources[0])) == (120, result.frame["price_source"][0])
    assert {*result.frame["price_source"], *result.frame["parameters_source"]} <= set(result.links)


def test_a_securitys_tree_holds_each_lists_tests_and_then_its_weight(demo, demo_path):
    heaviest = demo.weights("TA-35", "2024-12-29").iloc[0]
    result = explain_security(engine_of(demo_path), "TA-35", date(2024, 12, 29), heaviest["security"])
    *lists, parameters, factor, weight = result.tree.children
    assert (lists[-1].label, lists[-1].result, result.tree.result) == ("TA-35", "in", "in")
    assert (parameters.key, factor.value, weight.value) == ("parameters", heaviest["weight_factor"], heaviest["weight"])
    leaves = [each for each in result.tree.walk() if not each.children]
    assert [each.label for each in leaves] == result.frame["item"].tolist()
    cited = {str(source) for each in leaves if each.key == "test" for source in each.sources}
    assert cited
    assert cited <= set(result.links)


def test_a_break_links_to_its_explanation_under_the_words_shown(book, path):
    book.import_(closes(A=[100, 110, 120]), index_of(A=1), published(levels=[1000, 1100, 1211]))
    result = reproduce(engine_of(path), "X", None, None)
    ((words, call),) = result.links.items()
    assert any(line.endswith(f"See: {words}") for line in result.summary)
    assert (call.query, call.subjects, call.options) == ("explain", ("X",), {"on": TUESDAY})
