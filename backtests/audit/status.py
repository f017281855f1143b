"""What a ledger holds, and which of it has no effect."""

import pandas as pd

from madad.backtests.audit.effects import without_effect
from madad.domain.errors import InputError, counted
from madad.domain.kinds.governance import AMENDMENTS, DECISIONS
from madad.projections.answers import log_tables
from madad.projections.answers.result import Result, as_dates
from madad.projections.engine import Engine

TABLES = ("kinds", "no-effect")
_COLUMNS = ["date", "kind", "fact", "subject", "reason", "source"]
_SHOWN = 30


def status(engine: Engine, show: str) -> Result:
    if show not in TABLES:
        raise InputError(f'--show "{show}" is not one of: {", ".join(TABLES)}.')
    market, result, idle = engine.market, log_tables.status(engine.market.view), without_effect(engine)
    sources = ["" if each.statement is None else str(market.cite(each.kind, each.statement)) for each in idle]
    rows = [
        dict(zip(_COLUMNS, (str(each.day), each.kind.name, each.fact, each.subject, each.reason, source), strict=True))
        for each, source in zip(idle, sources, strict=True)
    ]
    result.facts["no_effect"] = rows
    if idle:
        result.summary.append(f"Accepted, but with no effect: {counted(len(idle), 'fact')}.")
    if show == "no-effect":
        result.frame = pd.DataFrame(rows, columns=_COLUMNS).assign(date=as_dates(each.day for each in idle))
        return result
    # A ledger may hold thousands of idle dividends, and they must not crowd out one idle decision.
    lines = sorted(zip(idle, sources, strict=True), key=lambda pair: pair[0].kind not in (DECISIONS, AMENDMENTS))
    result.summary += [f"  {each}; {source}".removesuffix("; ") for each, source in lines[:_SHOWN]]
    if len(idle) > _SHOWN:
        result.summary.append(f"  ... and {len(idle) - _SHOWN:,} more, which --show no-effect lists.")
    return result
