"""Madad's own answers as publications."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import pyarrow as pa

from madad.domain.errors import NoAnswerError
from madad.domain.events import Batch, Source
from madad.domain.funds.periods import Period
from madad.domain.kinds.funds import PUBLISHED_RETURNS, RETURNS
from madad.domain.kinds.publications import PUBLISHED_LEVELS, PUBLISHED_WEIGHTS
from madad.domain.notes import Note
from madad.domain.numbers import round_half_up
from madad.domain.schema import Kind
from madad.domain.version import ENGINE_VERSION
from madad.ledger.store import Head
from madad.projections.answers import index_tables
from madad.projections.answers.result import Result
from madad.projections.engine import Engine
from madad.projections.funds.book import Book
from madad.projections.funds.calculation import Calculation
from madad.projections.funds.caveats import fallbacks


def stamped(kind: Kind, head: Head, rows: Sequence[Mapping[str, object]]) -> Batch:
    """The source of a publication is the ledger itself, so its hash is the root that the figures were read under."""
    stamp = {"as_of_position": str(head.size), "engine": ENGINE_VERSION}
    table = pa.Table.from_pylist([{**row, **stamp, "line": line} for line, row in enumerate(rows, 1)], kind.schema)
    return Batch(kind, Source("madad publish", head.root.hex(), "publication"), table)


def fund_publication(book: Book, fund: int, periods: Sequence[Period], text: str) -> tuple[list[Batch], list[Note]]:
    rows, notes = [], list[Note]()
    for period in periods:
        one, decimals = Calculation.of_one(book, fund, *period, text), book.rules(period.end).return_decimals
        notes += fallbacks(one)
        for measure in RETURNS[:1] if period.start == period.end else RETURNS:
            if not one.measure(measure).why[0]:
                percent = f"{round_half_up(one.measure(measure).percent[0], decimals):.{decimals}f}"
                rows.append(
                    {
                        "fund": book.names[fund],
                        "from": period.start,
                        "to": period.end,
                        "measure": measure,
                        "percent": percent,
                        "text": text,
                    }
                )
    return [stamped(PUBLISHED_RETURNS, book.market.view.log.head, rows)], notes


def level_publication(engine: Engine, name: str, day: date, levels: Result) -> tuple[list[Batch], list[Note]]:
    level, basis, note = levels.frame.iloc[0][["level", "basis", "note"]]
    if basis not in ("computed", "base"):
        raise NoAnswerError(f"{name} has no level of its own to publish for {day}: {note or basis}.")
    row = {"index": name, "date": day, "level": f"{level:.{levels.decimals['level']}f}"}
    return [stamped(PUBLISHED_LEVELS, engine.market.view.log.head, [row])], levels.notes


def index_publication(engine: Engine, name: str, day: date) -> tuple[list[Batch], list[Note]]:
    weights = index_tables.weights(engine, name, day)
    batches, notes = level_publication(engine, name, day, index_tables.levels(engine, name, day, day))
    rows = [
        {
            "index": name,
            "date": day,
            "security": security,
            "weight": f"{weight:.{weights.decimals['weight']}f}",
            "weight_factor": np.format_float_positional(factor, precision=10, trim="-"),
        }
        for security, weight, factor in weights.frame[["security", "weight", "weight_factor"]].itertuples(index=False)
    ]
    return [stamped(PUBLISHED_WEIGHTS, engine.market.view.log.head, rows), *batches], weights.notes + notes
