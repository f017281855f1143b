"""VTA35 under other rules. It holds nothing, so only its levels can be compared."""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from madad.backtests.research.what_if import Change, described, rulebook_hash, varied
from madad.domain.errors import counted
from madad.domain.notes import Note
from madad.projections.answers.result import Result
from madad.projections.answers.volatility_tables import levels
from madad.projections.engine import Engine


def backtest_volatility(engine: Engine, changes: Sequence[Change], first: date | None, last: date | None) -> Result:
    other = varied(engine, changes)
    baseline, variant = (levels(each.volatility, first, last, False) for each in (engine, other))
    frame = pd.merge(
        baseline.frame[["date", "level"]].rename(columns={"level": "baseline"}),
        variant.frame[["date", "level"]].rename(columns={"level": "variant"}),
        how="outer",
    )
    difference = frame["variant"] - frame["baseline"]
    notes, covered = baseline.notes + variant.notes, int(difference.count())
    if covered < len(frame):
        template = "the comparison covers only {covered:,} of {days}, and leaves out those on which a side has no close"
        notes.insert(0, Note("days_without_close", template, covered=covered, days=counted(len(frame), "trading day")))
    start, end = (str(each.date()) for each in (frame["date"].min(), frame["date"].max()))
    return Result(
        frame,
        notes,
        [
            f"VTA35 with {described(changes)}: the closes differ by {difference.mean():+.2f} on average, "
            f"and by {difference.abs().max():.2f} at most."
        ],
        decimals=dict.fromkeys(("baseline", "variant"), baseline.decimals.get("level", 2)),
        ok=baseline.ok and variant.ok,
        facts={
            "tables": ["levels"],
            "coverage": {"from": start, "to": end, "days": len(frame), "days_covered": covered},
            "rulebook": rulebook_hash(other.market.rulebook),
            "baseline_rulebook": rulebook_hash(engine.market.rulebook),
        },
    )
