"""A count of every published figure on record, so that a subject that cannot be audited is still listed."""

from collections import Counter, defaultdict
from datetime import date

import numpy as np

from madad.domain.derivatives.rules import DERIVATIVES
from madad.domain.kinds import derivatives, funds, publications
from madad.ledger.view import View

Published = Counter[tuple[date, str]]
"""How many figures there are, by day and by the name that `reproduce` gives them."""

# The kind, the figure, and the column that names its subject.
_NAMED = (
    (publications.PUBLISHED_LEVELS, "level", "index"),
    (publications.PUBLISHED_INTRADAY_LEVELS, "level", "index"),
    (publications.PUBLISHED_WEIGHTS, "weight", "index"),
    (publications.PUBLISHED_MEMBERS, "member", "index"),
    (funds.PUBLISHED_RETURNS, "return", "fund"),
    (funds.FUND_VALUATIONS, "nav", "fund"),
)
# The kind, the figure, the column that holds it, and its one subject.
_OTHERS = (
    (derivatives.PUBLISHED_SETTLEMENTS, "settlement", "settlement_price", DERIVATIVES),
    (funds.PUBLISHED_CPI_CHANGES, "monthly change", "monthly_percent", "CPI"),
    (funds.PUBLISHED_CPI_CHANGES, "annual change", "annual_percent", "CPI"),
)


def published_figures(view: View, last: date | None) -> dict[tuple[str, str], Published]:
    """The figures up to a day, by "index", "fund" or "other" and the subject's name."""
    found: dict[tuple[str, str], Published] = defaultdict(Counter)
    end = last or date.max
    for kind, figure, column in _NAMED:
        statements = view.current(kind)
        counts = Counter(zip(statements.texts(column), statements.dates.tolist(), strict=True))
        for (name, day), count in counts.items():
            if day <= end:
                found[column, name][day, figure] += count
    for kind, figure, column, name in _OTHERS:
        statements = view.current(kind)
        for day in statements.dates[~np.isnan(statements.numbers(column))].tolist():
            if day <= end:
                found["other", name][day, figure] += 1
    return dict(found)
