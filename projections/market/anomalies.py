"""Prices that look wrong. They are used as given, and the doubt goes with the result."""

from collections.abc import Iterable, Iterator

import numpy as np

from madad.domain.actions import PAID_OUT, Action
from madad.domain.notes import Note
from madad.domain.numbers import round_half_up
from madad.domain.schema import AGOROT
from madad.domain.times import ONE_DAY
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


def _doubt(prices: Prices, row: int, security: int, code: str, template: str, **fields: object) -> Note:
    return Note(code, template, day=prices.days[row], security=security, name=prices.names[security], **fields)


def _unit_slips(prices: Prices) -> Iterator[Note]:
    move = prices.close / prices.base
    for row, security in np.argwhere((move > UNIT_SLIP) | (move < 1 / UNIT_SLIP)).tolist():
        close, base = prices.close[row, security], prices.base[row, security]
        if row == prices.first_row[security] and base == 1:
            template = (
                "{name} starts trading from the exchange's token base price of 1, so the day's return is no real one"
            )
            yield _doubt(prices, row, security, "token_base", template)
        else:
            template = "{name} closed at {close} from {base} agorot: probably a slip between agorot and shekels"
            yield _doubt(prices, row, security, "unit_slip", template, close=close, base=base)


def contradicts(stated_base: float, derived_base: float) -> bool:
    return bool(abs(stated_base - derived_base) > max(_BASE_TOLERANCE * stated_base, _SMALLEST_TICK))


def _ex_days(prices: Prices, actions: Actions) -> Iterator[Note]:
    for (row, security), derived in prices.settled.by_action.items():
        if contradicts(stated := prices.stated_base[row, security], derived):
            template = (
                "the exchange's base price of {name}, {stated}, is used, but the actions on record give {derived}"
            )
            yield _doubt(
                prices, row, security, "base_disagrees", template, stated=stated, derived=round_half_up(derived, 2)
            )
    for row, action in _placed(prices, actions.named("ex_price")):
        before, base = prices.price[row - 1, action.security], prices.base[row, action.security]
        is_derived = np.isnan(prices.stated_base[row, action.security])
        if is_derived and contradicts(by_coefficient := before * (action.ratio or 1), base):
            yield _doubt(
                prices,
                row,
                action.security,
                "coefficient_disagrees",
                "the actions of {name} give a base price of {base}, which is used, but its ex coefficient gives "
                "{by_coefficient}: an action of that day may be missing",
                base=round_half_up(base, 2),
                by_coefficient=round_half_up(by_coefficient, 2),
            )
    for row, action in _placed(prices, actions.named("split", "bonus")):
        before = prices.price[row - 1, action.security]
        close = prices.close[row, action.security]
        ratio = action.share_ratio
        if abs(np.log(ratio)) >= np.log(_LARGE_EX_MOVE) and abs(np.log(close / before)) < abs(
            np.log(close * ratio / before)
        ):
            yield _doubt(
                prices,
                row,
                action.security,
                "adjusted_already",
                "{name} closed at {before} and then {close} across a {action} that makes one share {ratio}: "
                "probably adjusted already",
                before=before,
                close=close,
                action=action.name,
                ratio=ratio,
            )


def _placed(prices: Prices, actions: Iterable[Action]) -> Iterator[tuple[int, Action]]:
    """Each with its row, unless it has no trading day before it among the prices."""
    return ((row, action) for action in actions if (row := prices.row(action.day)))


def _payments(prices: Prices, actions: Actions) -> Iterator[Note]:
    """A payment takes about as much from the price. One that the next close does not bear out may be mistyped."""
    paying = {(row, a.security): a for row, a in _placed(prices, actions.named(*PAID_OUT, "partial_redemption"))}
    for (row, security), action in paying.items():
        closes = prices.close[row : row + _DAYS_TO_BEAR_OUT, security]
        close = closes[np.isfinite(closes).argmax()]
        if np.isnan(close) or not np.isnan(prices.stated_base[row, security]):
            continue
        before, base = prices.price[row - 1, security], prices.base[row, security]
        gain, is_bond = np.log(close / base), action.name in ("coupon", "partial_redemption")
        # A share may fall far on any day, so only a gain counts. A bond seldom moves far either way.
        is_far = abs(gain) > np.log(_LARGE_BOND_MOVE) if is_bond else gain > np.log(_LARGE_GAIN)
        if is_far and abs(gain) > abs(np.log(before / base)) / 2:
            template = (
                "{name} closed at {before} and then {close} across a {action} that makes its base price {base} agorot: "
                "the terms may be mistyped"
            )
            fields = {"before": before, "close": close, "action": action.name, "base": base}
            yield _doubt(prices, row, security, "payment_not_borne_out", template, **fields)
    for row, action in _placed(prices, actions.named("final_redemption")):
        if action.amount is None or action.unit != AGOROT:
            continue
        last = prices.price[row, action.security]
        amount = action.amount / actions.ratio_of(action.security, action.day - ONE_DAY, action.day)
        if not last / _LARGE_EX_MOVE <= amount <= last * _LARGE_EX_MOVE and not np.isnan(last):
            template = "{name} is redeemed at {amount} agorot after a price of {last}: the terms may be mistyped"
            yield _doubt(prices, row, action.security, "redemption_not_borne_out", template, amount=amount, last=last)


def _splits_with_other_shares(prices: Prices, actions: Actions) -> Iterator[Note]:
    """A company may mean the other action's new shares to be split too, so say how the terms were taken."""
    splits = {(action.day, action.security) for action in actions.named("split")}
    template = (
        "{name} has a split and a {action} on one day: the {action} is taken per share held before the split, "
        "and its new shares are not split"
    )
    for action in actions.named("bonus", "rights"):
        if (action.day, action.security) in splits:
            name = prices.names[action.security]
            yield Note(
                "split_and_new_shares",
                template,
                day=action.day,
                security=action.security,
                name=name,
                action=action.name,
            )


def _unexplained_bases(prices: Prices) -> Iterator[Note]:
    """Only an action lifts a base price above the previous close, or takes it far below."""
    move = prices.stated_base[1:] / prices.close[:-1]
    for row, security in np.argwhere((move > 1 + _BASE_TOLERANCE) | (move < 1 - _LARGE_DIVIDEND)).tolist():
        base, close = prices.stated_base[row + 1, security], prices.close[row, security]
        if (row + 1, security) not in prices.settled.by_action and contradicts(base, close):
            template = "{name} has a base price of {base} after a close of {close}, and no action is on record"
            yield _doubt(prices, row + 1, security, UNEXPLAINED_BASE, template, base=base, close=close)


def _unused(prices: Prices) -> Iterator[Note]:
    statements = prices.statements
    for at in np.flatnonzero((prices.rows < 0) & statements.standing(None)):
        day, security = statements.dates[at].item(), int(prices.security[at])
        template = "the close of {name} is not used: this is not a trading day"
        yield Note("close_on_closed_day", template, day=day, security=security, name=prices.names[security])
    for row, currencies in prices.no_rate.items():
        for security, currency in currencies.items():
            template = "the close of {name} is not used: no {currency} rate is on record"
            yield _doubt(prices, row, security, "close_without_rate", template, currency=currency)
