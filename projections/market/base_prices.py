"""Base prices, and the price that stands for a security on a day with no close."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from madad.domain.actions import INCOME, LAST_DAY, Action, ex_price
from madad.domain.errors import NoAnswerError
from madad.domain.numbers import Floats, plain
from madad.domain.times import Micros
from madad.projections.market.rates import Rates

Cell = tuple[int, int]
"""A row and a column."""


@dataclass
class Settled:
    base: Floats
    price: Floats
    """The close, or else the base price."""
    by_action: dict[Cell, float] = field(default_factory=dict)
    """On ex days, the base price that the actions give."""
    dividends: dict[int, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))
    """By row and column, in agorot. NaN where one cannot be converted, and `problems` says why."""
    problems: dict[Cell, str] = field(default_factory=dict)
    worthless_rights: set[int] = field(default_factory=set)
    """The statements of those priced above what the share is worth without them."""


def settle(
    close: Floats,
    stated_base: Floats,
    actions: Iterable[tuple[int, Action]],
    column_of: Mapping[int, int] | Sequence[int],
    rates: Rates,
    cutoff: Micros | None = None,
) -> Settled:
    """Walk the days: the base is the exchange's, or else yesterday's price after today's actions.

    Each action comes with its row, in the order in which they apply.
    """
    by_row: dict[int, dict[int, list[Action]]] = defaultdict(lambda: defaultdict(list))
    for row, action in actions:
        if action.name not in LAST_DAY:
            by_row[row][column_of[action.security]].append(action)
    result = Settled(np.empty_like(close), np.empty_like(close))
    has_close, has_base = ~np.isnan(close), ~np.isnan(stated_base)
    previous = np.full(close.shape[1], np.nan)

    def amount(action: Action, row: int) -> float:
        if action.amount is not None:
            value = rates.converted(action.amount, action.unit, action.day, cutoff)
        elif action.other is not None and action.ratio:
            other = column_of[action.other]
            value = action.ratio * (stated_base[row, other] if has_base[row, other] else previous[other])
            if np.isnan(value):
                raise NoAnswerError(f"its {action.name} has no amount, and the share handed out has no base price")
        else:
            return 0.0
        if action.other is not None and action.ratio and np.isnan(previous[column_of[action.other]]):
            result.base[row, column_of[action.other]] = value / action.ratio
        return float(value)

    def base_price(row: int, column: int, todays: Sequence[Action]) -> float:
        """NaN where the actions give none. Their income is recorded even then, since the exchange may state one."""
        amounts = []
        for action in todays:
            try:
                amounts.append((action, amount(action, row)))
            except NoAnswerError as error:
                amounts.append((action, np.nan))
                result.problems[row, column] = str(error.message)
        price = np.nan if (row, column) in result.problems else ex_price(previous[column], amounts)
        if price <= 0:
            result.problems[row, column] = f"it pays out more than its price of {plain(previous[column])} agorot"
            price = np.nan
        for rights in (action for action in todays if action.name == "rights"):
            others = [each for each in amounts if each[0] is not rights and each[0].name != "ex_price"]
            if price == (ex_price(previous[column], others) if others else previous[column]):
                result.worthless_rights.add(rights.statement)
        if income := [paid for action, paid in amounts if action.name in INCOME]:
            result.dividends[row][column] = sum(income)
        elif [action.ex_type for action in todays] == ["dividend"] and not np.isnan(price):
            # The exchange's export gives a dividend only as the fall that it makes in the base price.
            result.dividends[row][column] = previous[column] - price
        return price

    for row in range(len(close)):
        base = result.base[row]
        base[:] = previous
        for column, todays in by_row.get(row, {}).items():
            base[column] = result.by_action[row, column] = base_price(row, column, todays)
        np.copyto(base, stated_base[row], where=has_base[row])
        previous = result.price[row]
        previous[:] = base
        np.copyto(previous, close[row], where=has_close[row])
    return result
