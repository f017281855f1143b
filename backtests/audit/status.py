"""What a ledger holds, and which of it has no effect."""

import pandas as pd

from madad.backtests.audit.effects import without_effect
from madad.domain.errors import InputError, counted
from madad.domain.kinds.governance import AMENDMENTS, DECISIONS
from madad.domain.messages import Message
from madad.projections.answers import log_tables
from madad.projections.answers.result import Result, as_dates
from madad.projections.engine import Engine

TABLES = ("kinds", "no-effect")
_COLUMNS = ["date", "kind", "fact", "subject", "reason", "source"]
_SHOWN = 30


def status(engine: Engine, show: str) -> Result:
    if show not in TABLES:
        raise InputError(Message('{@show:"{given}"} is not one of: {tables}.', given=show, tables=TABLES))
    market, result = engine.market, log_tables.status(engine.market.view)
    idle = [
        (each, None if each.statement is None else market.cite(each.kind, each.statement))
        for each in without_effect(engine)
    ]
    rows = []
    for each, source in idle:
        cells = (str(each.day), each.kind.name, each.fact, each.subject, each.reason, str(source or ""))
        rows.append(dict(zip(_COLUMNS, cells, strict=True)))
    result.facts["no_effect"] = rows
    if idle:
        result.summary.append(f"Accepted, but with no effect: {counted(len(idle), 'fact')}.")
    if show == "no-effect":
        shown = idle
        result.frame = pd.DataFrame(rows, columns=_COLUMNS).assign(date=as_dates(each.day for each, _ in idle))
    else:
        # A ledger may hold thousands of idle dividends, and they must not crowd out one idle decision.
        shown = sorted(idle, key=lambda pair: pair[0].kind not in (DECISIONS, AMENDMENTS))[:_SHOWN]
        result.summary += [f"  {each}; {source}" if source else f"  {each}" for each, source in shown]
        if more := len(idle) - len(shown):
            result.summary.append(str(Message("  ... and {more:,} more, which {@show:no-effect} lists.", more=more)))
    result.cite(source for _, source in shown if source)
    return result
