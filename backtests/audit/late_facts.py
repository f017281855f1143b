"""Facts that were recorded for the first time when a figure could already be checked without them.

Only the kinds whose absence leaves no gap are looked at. A dividend that nobody recorded is taken not to have been
paid, so recording one can turn a break into a match. A missing price or rate shows as a gap or a warning instead.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from madad.backtests.audit.corrections import Correction, as_rows, of_one_import
from madad.backtests.audit.inputs import Inputs, days_of
from madad.domain.kinds import filings, funds, governance, market, publications
from madad.domain.numbers import Days, Ints, Mask
from madad.domain.schema import Kind
from madad.ledger import columns
from madad.ledger.statements import Statements

_MAY_BE_ABSENT = (
    market.CORPORATE_ACTIONS,
    market.CALENDAR,
    governance.DECISIONS,
    governance.AMENDMENTS,
    filings.TRADING_STATUS,
    publications.COMPOSITION,
    publications.PUBLISHED_PARAMETERS,
    funds.FUND_PAYMENTS,
    funds.BONUS_UNITS,
    funds.FUNDS,
)
_SERIES = {publications.COMPOSITION: "index", publications.PUBLISHED_PARAMETERS: "security"}
"""Of these kinds the first of a series is needed, and any later one may be absent."""
_NO_POSITION = np.iinfo(np.int64).max


def late_facts(inputs: Inputs, kind: Kind, figures: pd.DataFrame) -> Iterator[Correction]:
    """Those that may be late for some figure. Whether that figure rests on them is for the caller to find."""
    if kind not in _MAY_BE_ABSENT or not len(figures):
        return
    facts = _as_first_stated(inputs.market.view.statements(kind))
    if kind is funds.FUNDS:
        facts = facts.where(pd.notna(facts.texts("currency")))
    days = days_of(figures)
    is_known_later = facts.known > _least_from(days, figures["known"].to_numpy(), facts.dates)
    is_logged_later = _follows(inputs, facts, _least_from(days, figures["position"].to_numpy(), facts.dates))
    if is_logged_later.any():
        is_logged_later &= _follows(inputs, facts, _positions_of_prices(inputs, facts))
    is_late = is_known_later | is_logged_later
    if kind in _SERIES and is_late.any():
        series = pd.Series(_positions(facts)).groupby(facts.texts(_SERIES[kind]))
        is_late &= _follows(inputs, facts, series.transform("min").to_numpy())
    lists = set()
    for row in as_rows(kind, facts.where(is_late).table):
        # A list counts once, however many members it has.
        whole = tuple(row[name] for name in kind.whole_list)
        if whole and whole in lists:
            continue
        lists.add(whole)
        stated = tuple(each.name for each in kind.values if not each.is_stamp and row[each.name] is not None)
        fact = Correction(kind, row, None, row, stated, is_first=True)
        if kind is not funds.FUNDS or not inputs.changes_nothing(fact, "currency"):
            yield fact


def _as_first_stated(statements: Statements) -> Statements:
    """The first statement in the log of each fact that still stands."""
    if statements.standing(None).all():
        return statements
    codes = columns.key_codes(statements.table, statements.kind.key)
    is_first = np.zeros(len(statements), dtype=np.bool_)
    is_first[np.unique(codes, return_index=True)[1]] = True
    return statements.where(is_first & np.isin(codes, codes[statements.standing(None)]))


def _positions(statements: Statements) -> Ints:
    return np.asarray(statements.table["position"].to_numpy(), dtype=np.int64)


def _least_from(days: Days, values: Ints, first_days: Days) -> Ints:
    """For each first day, the least of the values that are dated on or after it."""
    order = np.argsort(days)
    least = np.minimum.accumulate(values[order].astype(np.int64)[::-1])[::-1]
    return np.asarray(np.r_[least, _NO_POSITION][np.searchsorted(days[order], first_days)])


def _positions_of_prices(inputs: Inputs, facts: Statements) -> Ints:
    """For each fact, where the price nearest its day was first recorded: its own security's or fund's, or else any."""
    prices = inputs.market.view.statements(inputs.prices)
    if not len(prices):
        return np.zeros(len(facts), dtype=np.int64)
    owner = next((name for name in ("security", "fund") if name in facts.kind.key and name in prices.kind.key), None)
    priced = pd.DataFrame({"day": prices.dates.astype(np.int64), "position": _positions(prices), "owner": -1})
    asked = pd.DataFrame({"day": facts.dates.astype(np.int64), "owner": -1})
    of_any = priced.groupby(["day"], as_index=False)[["position", "owner"]].min()
    if owner:
        numbers = {name: number for number, name in enumerate(facts.distinct(owner))}
        priced["owner"], asked["owner"] = prices.numbered(owner, numbers), facts.numbered(owner, numbers)
    own = priced[priced["owner"] >= 0].groupby(["day", "owner"], as_index=False)["position"].min()
    asked = asked.sort_values("day")
    found = pd.merge_asof(asked, pd.concat([of_any, own]).sort_values("day"), on="day", by="owner", direction="nearest")
    positions = np.empty(len(facts), dtype=np.int64)
    positions[asked.index] = found["position"].fillna(inputs.market.view.log.head.size + 1)
    return positions


def _follows(inputs: Inputs, facts: Statements, others: Ints) -> Mask:
    """Whether each fact came in a later import than the event at the other position. Position 0 is before all."""
    own = _positions(facts)
    is_later = np.asarray(own > others)
    pairs = np.unique(np.c_[own, others][is_later & (others > 0)], axis=0)
    headers = inputs.market.view.log.headers(pairs.ravel().tolist())
    for position, other in pairs.tolist():
        if of_one_import(headers[position], headers[other]):
            is_later[(own == position) & (others == other)] = False
    return is_later
