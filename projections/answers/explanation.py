"""An explanation as a tree, read from what the real calculation recorded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from madad.domain.messages import as_data
from madad.ledger.view import Citation


@dataclass(frozen=True)
class Node:
    key: str
    """What kind of step it is, for programs. It never changes."""
    label: str
    value: float | str | None = None
    unit: str = ""
    threshold: str = ""
    result: str = ""
    section: str = ""
    security: str = ""
    """The id of the security or the fund that it is about."""
    sources: Sequence[Citation] = ()
    children: Sequence["Node"] = ()

    def walk(self) -> Iterator["Node"]:
        """Itself, and then all that is beneath it."""
        yield self
        for child in self.children:
            yield from child.walk()

    def as_data(self) -> dict[str, Any]:
        """As JSON holds it, without what is empty."""
        own = {name: as_data(value) for name, value in vars(self).items() if name not in ("sources", "children")}
        own["sources"] = [vars(each) for each in self.sources]
        own["children"] = [each.as_data() for each in self.children]
        return {name: value for name, value in own.items() if value not in (None, "", [])}
