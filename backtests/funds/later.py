"""What the ledger has learnt since a day of publication, where it would change an answer given as of that day."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from madad.domain.errors import InputError, NoAnswerError
from madad.domain.kinds import funds, governance, market
from madad.domain.notes import Note
from madad.domain.times import moment
from madad.ledger import columns
from madad.ledger.view import View
from madad.projections.answers.result import Result

Differences = Callable[[pd.DataFrame, pd.DataFrame], Iterator[str]]
"""From the answer as known then and as known now, what differs, in words."""

_DATED_INPUTS = (
    funds.FUND_PRICES,
    funds.FUND_PAYMENTS,
    funds.BONUS_UNITS,
    funds.POLICY_CHANGES,
    funds.CPI,
    market.EXCHANGE_RATES,
    market.CALENDAR,
)
# A row of these may speak of days before its own date.
_OTHER_INPUTS = (funds.FUNDS, funds.ADJUSTMENT_REPORTS, funds.CPI_LINKS, governance.AMENDMENTS)
_SHOWN = 3


def later_notes(view: View, then: Result, answer_now: Callable[[], Result], differences: Differences) -> list[Note]:
    """`then` is the answer under `view`. It is worked out again only if more is known of the days up to then."""
    if not _has_learnt_of_the_past(view):
        return []
    try:
        found = list(differences(then.frame, answer_now().frame))
    except (InputError, NoAnswerError) as error:
        found = [str(error.message)]
    if not found:
        return []
    template = "this is the answer as known on the day of publication, and later knowledge changes it. {shown} "
    if len(found) > _SHOWN:
        template += "There is more: {count:,} differences in all. "
    template += "Give a later {@known_at} to see that answer"
    return [Note("later_knowledge", template, shown=" ".join(found[:_SHOWN]), count=len(found))]


def in_findings(then: pd.DataFrame, now: pd.DataFrame) -> Iterator[str]:
    before, after = (_by_key(each, ("section", "fund", "row", "status", "recomputed")) for each in (then, now))
    for key, row in after.items():
        if key not in before:
            yield f"There is now a {row['status']} under {row['section']}: {row['finding']}"
    for key, row in before.items():
        if key not in after:
            yield f"This no longer stands: {row['finding']}"


def in_periods(then: pd.DataFrame, now: pd.DataFrame) -> Iterator[str]:
    before, after = (_by_key(each, ("from", "to")) for each in (then, now))
    for start, end in sorted(before.keys() - after.keys()):
        yield f"The period {start} to {end} is no longer lawful."
    for start, end in sorted(after.keys() - before.keys()):
        yield f"The period {start} to {end} is now lawful."


def in_returns(then: pd.DataFrame, now: pd.DataFrame) -> Iterator[str]:
    """A figure that could not be given then is news, and changes nothing that was published."""
    key = ["fund", "period", "from", "to"]
    before = then.set_index(key).drop(columns="name")
    after = now.set_index(key).drop(columns="name").reindex(before.index)
    old, new = before.to_numpy(np.float64), after.to_numpy(np.float64)
    for row, column in np.argwhere(~np.isnan(old) & (old != new)).tolist():
        fund, period, *_ = before.index[row]
        figure = f"The {before.columns[column].replace('_', ' ')} figure of fund {fund} for {period}"
        if np.isnan(new[row, column]):
            yield f"{figure} can no longer be given."
        else:
            yield f"{figure} is now {new[row, column]:g}."


def _by_key(frame: pd.DataFrame, key: Sequence[str]) -> dict[tuple[str, ...], dict[str, str]]:
    rows = [dict(zip(frame.columns, row, strict=True)) for row in frame.astype(str).fillna("").to_numpy()]
    return {tuple(row[column] for column in key): row for row in rows}


def _has_learnt_of_the_past(view: View) -> bool:
    if view.known_at is None:
        return False
    day = np.datetime64(moment(view.known_at).date())
    for kind in (*_DATED_INPUTS, *_OTHER_INPUTS):
        rows = view.log.rows(kind)
        is_later = columns.moments(rows["known_at"]) > view.known_at
        if kind in _DATED_INPUTS and is_later.any():
            is_later &= columns.days(rows[kind.dated_by]) <= day
        if is_later.any():
            return True
    return False
