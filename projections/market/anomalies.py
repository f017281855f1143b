"""Prices that look wrong. They are used as given, and the doubt goes with the result."""

from collections.abc import Iterator

import numpy as np

from madad.domain.actions import PAID_OUT
from madad.domain.notes import Note
from madad.domain.numbers import plain
from madad.domain.schema import AGOROT
from madad.projections.market.actions import Actions
from madad.projections.market.prices import Prices

UNIT_SLIP = 50
"""A one-day move of this many times is nearer to the 100 between agorot and shekels than to any market's."""
_LARGE_EX_MOVE = 1.25
_LARGE_DIVIDEND = 0.05
"""Price files often carry a dividend only as a lower base price. Few are a larger part of the close than this."""
_LARGE_GAIN, _LARGE_BOND_MOVE = 1.15, 1.02
"""From the base price to the close, on the ex day of a payment."""
_DAYS_TO_BEAR_OUT = 5
_BASE_TOLERANCE, _SMALLEST_TICK = 0.001, 0.1
"""The exchange rounds a base price to its tick, which is a tenth of an agora or under a thousandth of the price."""


UNEXPLAINED_BASE = "unexplained_base"
"""The share count may have changed too. No concern where that day's count is published."""


def anomalies(prices: Prices, actions: Actions) -> list[Note]:
    notes = [
        *_unit_slips(prices),
        *_ex_days(prices, actions),
        *_payments(prices, actions),
        *_splits_with_other_shares(prices, actions),
        *_unexplained_bases(prices),
        *_unused(prices),
        *actions.notes,
    ]
    return sorted(notes, key=lambda note: (note.day, note.security))


def _unit_slips(prices: Prices) -> Iterator[Note]:
    move = prices.close / prices.base
    for row, security in np.argwhere((move > UNIT_SLIP) | (move < 1 / UNIT_SLIP)).tolist():
        close, base = plain(prices.close[row, security]), plain(prices.base[row, security])
        text = (
            f"{prices.names[security]} closed at {close} from {base} agorot: probably a slip between agorot and shekels"
        )
        if row == prices.first_row[security] and prices.base[row, security] == 1:
            text = (
                f"{prices.names[security]} starts trading from the exchange's token base price of 1, "
                "so the day's return is no real one"
            )
        yield Note.legacy(text, prices.days[row], security)


def contradicts(stated_base: float, derived_base: float) -> bool:
    return bool(abs(stated_base - derived_base) > max(_BASE_TOLERANCE * stated_base, _SMALLEST_TICK))


def _ex_days(prices: Prices, actions: Actions) -> Iterator[Note]:
    for (row, security), derived in prices.settled.by_action.items():
        stated = prices.stated_base[row, security]
        if contradicts(stated, derived):
            text = (
                f"the exchange's base price of {prices.names[security]}, {plain(stated)}, is used, "
                f"but the actions on record give {plain(derived, 2)}"
            )
            yield Note.legacy(text, prices.days[row], security)
    for action in actions.named("split", "bonus"):
        ex_row = prices.row(action.day)
        if ex_row and abs(np.log(action.share_ratio)) >= np.log(_LARGE_EX_MOVE):
            before, close = prices.price[ex_row - 1, action.security], prices.close[ex_row, action.security]
            if abs(np.log(close / before)) < abs(np.log(close * action.share_ratio / before)):
                text = (
                    f"{prices.names[action.security]} closed at {plain(before)} and then {plain(close)} across a "
                    f"{action.name} that makes one share {plain(action.share_ratio)}: probably adjusted already"
                )
                yield Note.legacy(text, action.day, action.security)


def _payments(prices: Prices, actions: Actions) -> Iterator[Note]:
    """A payment takes about as much from the price. One that the next close does not bear out may be mistyped."""
    paying = {(prices.row(a.day), a.security): a for a in actions.named(*PAID_OUT, "partial_redemption")}
    for (row, security), action in paying.items():
        if not row or not np.isnan(prices.stated_base[row, security]):
            continue
        closes = prices.close[row : row + _DAYS_TO_BEAR_OUT, security]
        if np.isnan(close := closes[np.isfinite(closes).argmax()]):
            continue
        before, base = prices.price[row - 1, security], prices.base[row, security]
        gain, is_bond = np.log(close / base), action.name in ("coupon", "partial_redemption")
        # A share may fall far on any day, so only a gain counts. A bond seldom moves far either way.
        is_far = abs(gain) > np.log(_LARGE_BOND_MOVE) if is_bond else gain > np.log(_LARGE_GAIN)
        if is_far and abs(gain) > abs(np.log(before / base)) / 2:
            text = (
                f"{prices.names[security]} closed at {plain(before)} and then {plain(close)} across a {action.name} "
                f"that makes its base price {plain(base)} agorot: the terms may be mistyped"
            )
            yield Note.legacy(text, action.day, security)
    for action in actions.named("final_redemption"):
        if action.amount is not None and action.unit == AGOROT and (row := prices.row(action.day)) is not None:
            last = prices.price[row, action.security]
            if not last / _LARGE_EX_MOVE <= action.amount <= last * _LARGE_EX_MOVE and not np.isnan(last):
                text = (
                    f"{prices.names[action.security]} is redeemed at {plain(action.amount)} agorot after a price of "
                    f"{plain(last)}: the terms may be mistyped"
                )
                yield Note.legacy(text, action.day, action.security)


def _splits_with_other_shares(prices: Prices, actions: Actions) -> Iterator[Note]:
    """A company may mean the other action's new shares to be split too, so say how the terms were taken."""
    splits = {(action.day, action.security) for action in actions.named("split")}
    for action in actions.named("bonus", "rights"):
        if (action.day, action.security) in splits:
            text = (
                f"{prices.names[action.security]} has a split and a {action.name} on one day: the {action.name} is "
                "taken per share held before the split, and its new shares are not split"
            )
            yield Note.legacy(text, action.day, action.security)


def _unexplained_bases(prices: Prices) -> Iterator[Note]:
    """Only an action lifts a base price above the previous close, or takes it far below."""
    move = prices.stated_base[1:] / prices.close[:-1]
    for row, security in np.argwhere((move > 1 + _BASE_TOLERANCE) | (move < 1 - _LARGE_DIVIDEND)).tolist():
        base, close = prices.stated_base[row + 1, security], prices.close[row, security]
        if (row + 1, security) not in prices.settled.by_action and contradicts(base, close):
            text = (
                f"{prices.names[security]} has a base price of {plain(base)} after a close of {plain(close)}, "
                "and no action is on record"
            )
            yield Note(UNEXPLAINED_BASE, "{text}", day=prices.days[row + 1], security=security, text=text)


def _unused(prices: Prices) -> Iterator[Note]:
    statements = prices.statements
    for at in np.flatnonzero((prices.rows < 0) & statements.standing(None)):
        name = prices.names[prices.security[at]]
        yield Note.legacy(
            f"the close of {name} is not used: this is not a trading day",
            statements.dates[at].item(),
            int(prices.security[at]),
        )
    for at in prices.unconverted():
        name, unit = prices.names[prices.security[at]], statements.table["unit"][int(at)]
        yield Note.legacy(
            f"the close of {name} is not used: no {unit} rate is on record",
            statements.dates[at].item(),
            int(prices.security[at]),
        )
