"""VTA35 under other rules. It holds nothing, so only its levels can be compared."""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from madad.backtests.whatif import Change, rulebook_hash, varied
from madad.projections.derivatives.volatility_tables import levels
from madad.projections.engine import Engine
from madad.projections.result import Result


def backtest_volatility(engine: Engine, changes: Sequence[Change], first: date | None, last: date | None) -> Result:
    other = engine.on(varied(engine.market, changes))
    baseline, variant = (levels(each.volatility, first, last, False) for each in (engine, other))
    frame = pd.merge(
        baseline.frame[["date", "level"]].rename(columns={"level": "baseline"}),
        variant.frame[["date", "level"]].rename(columns={"level": "variant"}),
        how="outer",
    )
    what, gap = ", ".join(each.label for each in changes) or "no change", frame["variant"] - frame["baseline"]
    return Result(
        frame,
        baseline.notes + variant.notes,
        [
            f"VTA35 with {what}: the closes differ by {gap.mean():+.2f} on average, "
            f"and by {gap.abs().max():.2f} at most."
        ],
        decimals=dict.fromkeys(("baseline", "variant"), baseline.decimals.get("level", 2)),
        ok=baseline.ok and variant.ok,
        facts={
            "rulebook": rulebook_hash(other.market.rulebook),
            "baseline_rulebook": rulebook_hash(engine.market.rulebook),
        },
    )
