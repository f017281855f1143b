import re
import shlex

import pandas as pd
import pytest

from madad.demo import synthetic_tables
from madad.domain.kinds import KINDS
from madad.domain.kinds.governance import POWERS
from tests.support import run

SIZES = {"TA-35": 35, "TA-90": 90, "TA-125": 125, "TA Banks-5": 5, "TA-BlueChip15Price": 15, "TA-SME60": 60}


def test_the_demo_tells_its_story_and_every_suggested_command_works(demo_path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    story = run("demo", "--ledger", demo_path)
    assert story.code == 0
    assert re.search(r"SYNTHETIC.*: reproduced\..*NOT reproduced.*1 level restated", story.out, re.DOTALL)
    for line in story.out.split("Try next:")[1].split("\n\n")[0].strip().splitlines():
        command, *arguments = shlex.split(line)[1:]
        if command == "serve":  # It never ends, and has its own tests.
            continue
        answer = run(command, *arguments)
        # The demo's correction leaves breaks for these to find.
        assert answer.code == (1 if command in ("overview", "report") else 0), answer.err
        assert "SYNTHETIC" in answer.err or " verify" in line


def test_every_kind_of_event_occurs(demo):
    assert set(demo.log()["kind"]) == set(KINDS)
    decisions = pd.concat(demo.log(event=position) for position in demo.log(kind="decisions")["position"])
    assert set(decisions["decision"]) == set(POWERS)


@pytest.mark.parametrize("day", ["2023-05-07", "2024-05-05"])
def test_every_index_is_full_after_a_rebalancing(demo, day):
    assert {name: len(demo.universe(name, day)) for name in SIZES} == SIZES
    assert len(demo.universe("TA-Rimon", day)) > 250


def test_a_seed_gives_one_market():
    first, again, other = (synthetic_tables(350, 1, seed)[-1] for seed in (5, 5, 6))
    assert first.equals(again)
    assert not first.equals(other)
