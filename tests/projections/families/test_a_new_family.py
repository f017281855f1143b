"""The family that docs/architecture.md shows runs on the engine as it is. Prices are synthetic."""

import re
import textwrap
from pathlib import Path

import pandas as pd
import pytest

from madad.domain.parameters import RULES_BY_UNIVERSE
from madad.projections.families import FAMILIES
from tests.projections.families.tase.market import trading_days
from tests.support import action, closes, weights_of

PAGE = Path(__file__).parents[3] / "docs" / "architecture.md"
DAYS = trading_days("2024-01-28", "2024-03-07")


def block(language):
    section = PAGE.read_text("utf-8").split("## Add an index family")[1]
    return textwrap.dedent(re.search(rf"^```{language}\n(.*?)^```", section, re.MULTILINE | re.DOTALL)[1])


@pytest.fixture
def ledger(book, tmp_path):
    module = {"__name__": __name__}
    exec(block("py"), module)
    FAMILIES.insert(0, module["DearestFamily"])
    (tmp_path / "rules.toml").write_text(block("ini"), "utf-8")
    flat = len(DAYS)
    prices = closes(DAYS, A=[500] * flat, B=[300] * flat, C=[200] * flat, D=[100] * 10 + [400] * (flat - 10))
    book.import_([tmp_path / "rules.toml", prices])
    yield book
    FAMILIES.remove(module["DearestFamily"])
    del RULES_BY_UNIVERSE["Dearest"]


def test_it_is_reviewed_and_capped(ledger):
    # 500, 300 and 200 under a cap of 40%, and then 500, 400 and 300.
    assert weights_of(ledger, "2024-02-01", "Dear-3") == {"A": 40, "B": 36, "C": 24}
    assert weights_of(ledger, "2024-03-03", "Dear-3") == {"A": 40, "D": 34.28571, "B": 25.71429}
    assert set(ledger.levels("Dear-3")["level"]) == {100}


def test_removals_and_exclusions_reach_it(ledger):
    given = {"decided_by": "Committee", "announced": "2024-01-01", "reason": "A test"}
    excluded = pd.DataFrame([{"date": "2024-02-20", "decision": "exclude", "security": "D", **given}])
    ledger.import_([excluded, action("2024-03-04", "C", "takeover", amount=300, unit="agorot")])
    assert set(ledger.universe("Dear-3", "2024-03-03")["security"]) == {"A", "B", "C"}
    # C weighs 24% and leaves at half as much again.
    assert ledger.levels("Dear-3")["level"].iloc[-1] == 112


def test_explain_and_what_if_reach_it(ledger):
    steps = ledger.explain("Dear-3", "2024-02-01", security="D")
    assert "price" in set(steps["item"])
    assert set(ledger.universe("Dear-3", "2024-02-01")["rule"]) == {"was selected"}
    assert len(ledger.what_if({"Dear-3.size": 4}).universe("Dear-3", "2024-03-03")) == 4
