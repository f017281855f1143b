"""Every file, function and test that a rule map names exists."""

import ast
import re
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = {"rule-map.md": "# Rule map", "funds.md": "## Rule map"}


def section(text, heading):
    """Up to the next heading of the same or a higher level."""
    found = re.search(rf"^{heading}\n(.*?)(?=^#{{1,{heading.count('#')}}} |\Z)", text, re.MULTILINE | re.DOTALL)
    assert found, f"there is no heading {heading}"
    return found[1]


def references(text):
    """(file, name) for each name quoted after a file in its table cell, and (file, None) for the file itself."""
    for cell in re.split(r"[|\n]", text):
        file = None
        for quoted in re.findall(r"`([^`]+)`", cell):
            if re.fullmatch(r"[\w/]+\.(py|toml)", quoted):
                yield (file := quoted), None
            elif file or quoted.startswith("test_"):
                yield file, quoted


@cache
def defined_in(file):
    """A module's functions, classes and constants, and its classes' members; or a rulebook's parameters."""
    text = (ROOT / file).read_text(encoding="utf-8")
    if file.endswith(".toml"):
        return set(re.findall(r"^(\w+) =", text, re.MULTILINE))

    def names(body):
        for node in body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                yield node.name
            if isinstance(node, ast.ClassDef):
                yield from (each for name in names(node.body) for each in (name, f"{node.name}.{name}"))
            if isinstance(node, ast.Assign | ast.AnnAssign):
                stored = (each for each in ast.walk(node) if isinstance(each, ast.Name))
                yield from (each.id for each in stored if isinstance(each.ctx, ast.Store))

    return set(names(ast.parse(text).body))


def missing(text):
    """A test that is named without its file must be named with it somewhere else."""
    named = list(references(text))
    placed = {name for file, name in named if file}

    def exists(file, name):
        return (ROOT / file).is_file() and (name is None or name in defined_in(file)) if file else name in placed

    return [each for each in named if not exists(*each)]


@pytest.mark.parametrize("page", PAGES)
def test_everything_that_a_rule_map_names_exists(page):
    text = section((ROOT / "docs" / page).read_text(encoding="utf-8"), PAGES[page])
    assert any(name and name.startswith("test_") for _, name in references(text))
    assert missing(text) == []


def test_a_file_or_a_name_that_does_not_exist_is_found():
    row = "| `domain/numbers.py`: `round_half_up`, `scale`; `domain/lost.py` | `test_of_no_file` |"
    assert missing(row) == [("domain/numbers.py", "scale"), ("domain/lost.py", None), (None, "test_of_no_file")]
