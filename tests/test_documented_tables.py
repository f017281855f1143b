"""The manual names every kind of table, with its columns, its key and the words that a column takes."""

import re
from pathlib import Path

import pytest

from madad.domain.kinds import KINDS, bonds, derivatives, filings, funds, governance, market, publications
from madad.domain.schema import Kind

DOCS = Path(__file__).parents[1] / "docs"
MODULES = {
    "tables.md": (market, filings, governance, publications),
    "funds.md": (funds,),
    "multi-asset.md": (bonds,),
    "derivatives.md": (derivatives,),
}
PAGES = {
    kind.name: page
    for page, modules in MODULES.items()
    for module in modules
    for kind in vars(module).values()
    if isinstance(kind, Kind)
}

every_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


def page_of(kind):
    return (DOCS / PAGES[kind.name]).read_text("utf-8")


def columns_of(kind):
    rows = re.findall(rf"^\| `{kind.name}` \|([^|]*)\|", page_of(kind), re.MULTILINE)
    assert rows, f"{PAGES[kind.name]} has no row for {kind.name}"
    return rows[0]


@every_kind
def test_a_kind_has_a_row_on_its_page_with_all_its_columns(kind):
    assert set(kind.by_name) - set(re.findall(r"\w+", columns_of(kind))) == set()


@every_kind
def test_the_bold_columns_are_the_key(kind):
    assert set(re.findall(r"\*\*(\w+)\*\*", columns_of(kind))) == set(kind.key)


@pytest.mark.parametrize(
    "kind", [each for each in KINDS.values() if PAGES[each.name] == "tables.md"], ids=lambda k: k.name
)
def test_a_common_tables_choices_are_listed(kind):
    page = page_of(kind)
    assert [choice for field in kind.fields for choice in field.choices if f"`{choice}`" not in page] == []
