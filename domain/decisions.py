"""A decision of the Index Committee or the Index Manager."""

import datetime
from dataclasses import dataclass

from madad.domain.kinds.governance import POWERS

MOVES = ("move_update", "move_record_date", "move_float_date")


@dataclass(frozen=True)
class Decision:
    date: datetime.date
    decision: str
    security: int | None
    index: str | None
    other_security: int | None
    issuer: str | None
    country: str | None
    ground: str | None
    new_date: datetime.date | None
    until: datetime.date | None
    shares: float | None
    free_float: float | None
    liquidity: float | None
    weight_factor: float | None
    weight_cap: float | None
    decided_by: str
    announced: datetime.date
    reason: str
    exceptional: bool | None
    statement: int
    dated: datetime.date
    """As it was recorded. `date` is the first trading day from then on."""

    @property
    def section(self) -> str:
        return POWERS[self.decision].section

    def in_force(self, day: datetime.date) -> bool:
        return self.date <= day and (self.until is None or day <= self.until)

    def bears_on(self, effective_date: datetime.date, previous: datetime.date | None) -> bool:
        """For a review, given the effective date of the one before. With no end, it applies to the first one only."""
        return self.in_force(effective_date) and (self.until is not None or previous is None or previous < self.date)

    def __str__(self) -> str:
        haste = ", marked exceptional" if self.exceptional else ""
        return f"{self.decision} from {self.date}, by {self.decided_by} on {self.announced}{haste}: {self.reason}"
