"""A researcher's own selection or weighting, called by a review in place of the rulebook's."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from madad.domain.criteria import Criteria
from madad.domain.errors import InputError, listed
from madad.domain.names import security_id
from madad.domain.numbers import Floats, Ints, Mask
from madad.domain.times import Micros
from madad.projections.market import Market

HISTORY_DAYS = 250
Select: TypeAlias = Callable[[pd.DataFrame, pd.DataFrame], Iterable[Any]]
Weigh: TypeAlias = Callable[[pd.DataFrame, pd.DataFrame], Any]


@dataclass(frozen=True)
class Plugin:
    select: Select | None = None
    weigh: Weigh | None = None


@dataclass(frozen=True)
class Plugins:
    """By index, a what-if's own functions and the day from which they apply."""

    by_index: Mapping[str, tuple[date, Plugin]] = field(default_factory=dict)

    def on(self, name: str, day: date) -> Plugin:
        since, plugin = self.by_index.get(name, (date.max, _NONE))
        return plugin if since <= day else _NONE

    def with_(self, name: str, since: date, plugin: Plugin) -> "Plugins":
        held = self.on(name, date.max)
        return Plugins(
            {**self.by_index, name: (since, Plugin(plugin.select or held.select, plugin.weigh or held.weigh))}
        )


_NONE = Plugin()


@dataclass(frozen=True)
class ReviewData:
    """What one review sees. A function is handed copies of this and nothing else, so it cannot look ahead."""

    market: Market
    record_date: date
    cutoff: Micros | None
    measures: Mapping[str, np.ndarray]

    def chosen(self, select: Select, criteria: Criteria) -> Mask:
        eligible = np.flatnonzero(criteria.passing)
        picked = select(*self._tables(eligible))
        if isinstance(picked, pd.Series) and picked.dtype == bool:
            picked = picked.index[picked]
        elif isinstance(picked, pd.DataFrame | pd.Series):
            picked = picked.index
        if isinstance(picked, str) or not isinstance(picked, Iterable):
            raise InputError("The selection function must return the securities that it takes.")
        names = [security_id(str(each)) for each in picked]
        if strangers := sorted(set(names) - set(self.market.securities.ids[eligible])):
            raise InputError(f"On {self.record_date} the selection function took {listed(strangers)}: not eligible.")
        chosen = self.market.securities.mask([self.market.securities.numbers[each] for each in names])
        criteria.step(criteria.passing, "was passed over by the selection function", "")
        criteria.step(chosen, "was taken by the selection function", "")
        return chosen

    def factors(self, weigh: Weigh, members: Ints, values: Floats) -> Floats:
        """Those that give the function's weights on the record date. The largest is 1."""
        given = weigh(*self._tables(members))
        try:
            if isinstance(given, pd.Series | Mapping):
                given = pd.Series(given).reindex(self.market.securities.ids[members])
            weights = np.asarray(given, dtype=np.float64)
        except (TypeError, ValueError):
            weights = np.empty(0)
        if weights.shape != members.shape or not (np.isfinite(weights) & (weights >= 0)).all() or not weights.any():
            raise InputError(
                f"On {self.record_date} the weighting function must give each of the {len(members)} members "
                "a number of zero or more, and not all zero."
            )
        factors = np.divide(weights, values, out=np.zeros(len(members)), where=values > 0)
        return np.asarray(factors / factors.max())

    def _tables(self, securities: Ints) -> tuple[pd.DataFrame, pd.DataFrame]:
        prices, ids = self.market.prices, pd.Index(self.market.securities.ids[securities], name="security")
        stop = prices.span(self.record_date, self.record_date).stop
        rows = slice(max(stop - HISTORY_DAYS, 0), stop)
        window = prices.window(rows, self.cutoff)
        returns = 100 * (window.price[:, securities] / window.base[:, securities] - 1)
        return (
            pd.DataFrame({name: values[securities] for name, values in self.measures.items()}, ids),
            pd.DataFrame(returns, pd.DatetimeIndex(prices.dates[rows], name="date"), ids),
        )
