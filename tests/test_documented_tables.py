import re
from pathlib import Path

import pytest

from madad.domain.kinds import KINDS

PAGES = [
    Path(__file__).parents[1] / "docs" / f"{name}.md" for name in ("tables", "funds", "multi-asset", "derivatives")
]


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_a_kind_has_a_row_in_the_manual_with_all_its_columns(kind):
    lines = (line for page in PAGES for line in page.read_text("utf-8").splitlines())
    [row, *_] = (line for line in lines if line.startswith(f"| `{kind.name}` |"))
    assert [name for name in kind.by_name if not re.search(rf"\b{name}\b", row)] == []
