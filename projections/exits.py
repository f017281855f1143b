"""When and why shares are removed between reviews (ch. A, 6)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from madad.domain.actions import Action
from madad.domain.calendar import TradingCalendar
from madad.domain.decisions import Decision
from madad.domain.kinds.filings import TRADING_STATUS
from madad.domain.kinds.governance import DECISIONS
from madad.domain.kinds.market import CORPORATE_ACTIONS
from madad.domain.numbers import Days, Ints, Mask
from madad.domain.schema import Kind
from madad.projections.dated import Dated

_GROUND_OF_STATUS = {"suspended": "suspension", "maintenance": "maintenance", "delisted": "delisting"}
_SECTIONS = {
    "suspension": "6.a.1",
    "tender_offer": "6.a.2",
    "merger": "6.a.3",
    "takeover": "6.a.2, 6.a.3",
    "final_redemption": "6.a.5",
    "maintenance": "6.a.4",
    "delisting": "6.a.5",
    "crypto": "6.a.7",
    "other": "6.a.8",
}


@dataclass(frozen=True)
class Exit:
    first_day_out: date
    security: int
    ground: str
    origin: tuple[Kind, int]
    index: str | None = None
    deal: Action | None = None
    postponed_by: Decision | None = None

    @property
    def section(self) -> str:
        return _SECTIONS[self.ground]

    @property
    def is_final(self) -> bool:
        """Whether the share has ceased to exist."""
        return (
            self.ground in ("takeover", "final_redemption", "tender_offer", "merger", "delisting")
            and self.index is None
        )

    def has_ground(self, ground: str | None) -> bool:
        return ground in (None, self.ground) or (self.deal is not None and ground in ("merger", "tender_offer"))


def exits(
    calendar: TradingCalendar, takeovers: Sequence[Action], statuses: Dated, decisions: Sequence[Decision]
) -> list[Exit]:
    """In order of date, so that the earliest ground is the one that removes a share (6.b)."""
    found = [
        Exit(
            calendar.after(deal.day),
            deal.security,
            deal.name,
            (CORPORATE_ACTIONS, deal.statement),
            deal=deal,
        )
        for deal in takeovers
    ]
    was: dict[int, str] = {}
    for at in statuses.standing(calendar.days[-3], None).tolist():
        status, day, security = (
            statuses.all_texts("status")[at],
            statuses.statements.dates[at].item(),
            int(statuses.owner[at]),
        )
        if status in _GROUND_OF_STATUS and was.get(security) != status:
            first = calendar.on_or_after(day)
            first_day_out = calendar.after(first) if status == "suspended" else first
            found.append(Exit(first_day_out, security, _GROUND_OF_STATUS[status], (TRADING_STATUS, at)))
        was[security] = status
    for each in decisions:
        if each.decision == "remove" and each.security is not None and each.ground:
            found.append(
                Exit(
                    calendar.on_or_after(each.date),
                    each.security,
                    each.ground,
                    (DECISIONS, each.statement),
                    each.index,
                )
            )
    for each in decisions:
        if each.decision == "postpone_removal" and each.new_date:
            later = calendar.on_or_after(each.new_date)
            found = [
                replace(exit, first_day_out=later, postponed_by=each)
                if exit.security == each.security and each.date <= exit.first_day_out < later
                else exit
                for exit in found
            ]
        elif each.decision == "revoke_removal":
            due = [
                e
                for e in found
                if e.security == each.security and e.first_day_out >= each.date and e.has_ground(each.ground)
            ]
            if due:
                found.remove(min(due, key=lambda exit: exit.first_day_out))
    return sorted(found, key=lambda exit: (exit.first_day_out, exit.security, exit.deal is None))


@dataclass(frozen=True)
class Endings:
    """The exits that end a security, as arrays, each with the time in which its statement stood."""

    security: Ints
    first_day_out: Days
    last_listed: Days
    known: Ints
    until: Ints

    def by(self, day: date) -> Mask:
        """Which have ended their security for good: it has not been listed anew by the day."""
        on = np.datetime64(day)
        return (self.first_day_out <= on) & ~((self.first_day_out < self.last_listed) & (self.last_listed <= on))
