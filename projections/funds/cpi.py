"""The consumer price index on one base."""

from collections import defaultdict

import numpy as np

from madad.domain.names import plainly_typed
from madad.domain.numbers import Days, Floats, Ints
from madad.ledger.statements import Statements
from madad.projections.market.dated import pick


class Cpi:
    def __init__(self, readings: Statements, links: Statements) -> None:
        self.statements = readings
        self._order = np.argsort(readings.dates)
        self._months = readings.dates[self._order].astype("datetime64[M]")
        # A reading on the newer base, times the coefficient, is on the older one.
        neighbours: dict[str, dict[str, float]] = defaultdict(dict)
        for link in sorted(links.records(), key=lambda each: (each["date"], each["newer_base"], each["older_base"])):
            newer, older = _key(link["newer_base"]), _key(link["older_base"])
            neighbours[newer][older], neighbours[older][newer] = 1 / link["coefficient"], link["coefficient"]
        bases = [_key(each) for each in readings.texts("base")]
        scales: dict[str, tuple[int, float]] = {}
        for chain, first in enumerate(bases[at] for at in self._order):
            reached = [] if first in scales else [first]
            scales.setdefault(first, (chain, 1.0))
            for base in reached:
                for other in sorted(neighbours[base].keys() - scales.keys()):
                    scales[other] = chain, scales[base][1] * neighbours[base][other]
                    reached.append(other)
        self._chain = np.array([scales[base][0] for base in bases], dtype=np.int64)
        self._values = readings.numbers("cpi") * np.array([scales[base][1] for base in bases])

    def find(self, months: Days) -> Ints:
        """The statement of each month's index, or -1."""
        at = np.minimum(np.searchsorted(self._months, months), len(self._months) - 1)
        is_found = pick(self._months, at, np.datetime64("NaT")) == months
        return np.where(is_found, pick(self._order, at, -1), -1)

    def on_one_base(self, *statements: Ints) -> list[Floats]:
        """The readings, comparable place by place. NaN where one is missing, or no links join their bases."""
        chains = [pick(self._chain, each, -1) for each in statements]
        are_joined = np.logical_and.reduce([each == chains[0] for each in chains])
        return [np.where(are_joined, pick(self._values, each, np.nan), np.nan) for each in statements]


def _key(base: str) -> str:
    return plainly_typed(base).casefold()
