"""What an index's figures rest on over a span of days."""

from collections.abc import Iterable, Mapping
from datetime import date

from madad.domain.notes import Note
from madad.projections.index.baskets import Basket
from madad.projections.index.indices import Indices


def index_notes(indices: Indices, name: str, first: date, last: date) -> tuple[list[Note], dict[str, str]]:
    """The notes and the layers of an index's figures over some days."""
    returns = indices.returns(name)
    notes = returns.notes(first, last)
    baskets = [
        (start, end, each) for start, end, each in returns.baskets.spans(first, last) if isinstance(each, Basket)
    ]
    # Each list once, with the last basket and the last day that it has in the range.
    for end, basket in {basket.roster.start: (end, basket) for _, end, basket in baskets}.values():
        of_the_review = indices.notes(name, basket.roster, end, basket)
        notes += [note for note in of_the_review if note.day is None or note.day >= first or first == last]
    layers = merged_layers((start, basket.layers) for start, _, basket in baskets)
    return list(dict.fromkeys(notes)), layers


def merged_layers(each: Iterable[tuple[date, Mapping[str, str]]]) -> dict[str, str]:
    """One word for a layer that never changed, and otherwise each basis with the day it began."""
    runs: dict[str, list[tuple[str, date]]] = {}
    for day, layers in each:
        for layer, basis in layers.items():
            run = runs.setdefault(layer, [])
            if not run or run[-1][0] != basis:
                run.append((basis, day))
    return {
        layer: run[0][0] if len(run) == 1 else ", ".join(f"{basis} from {day}" for basis, day in run)
        for layer, run in runs.items()
    }
