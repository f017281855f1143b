"""When and why shares are removed between reviews (ch. A, 6)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from madad.domain.actions import LAST_DAY, Action
from madad.domain.calendar import TradingCalendar
from madad.domain.decisions import Decision
from madad.domain.kinds.filings import TRADING_STATUS
from madad.domain.kinds.governance import DECISIONS
from madad.domain.kinds.market import CORPORATE_ACTIONS
from madad.domain.kinds.publications import COMPOSITION
from madad.domain.numbers import Mask, Texts
from madad.domain.schema import Kind
from madad.domain.times import Micros
from madad.projections.market.actions import Actions
from madad.projections.market.dated import Dated
from madad.projections.market.securities import Securities

_GROUND_OF_STATUS = {"suspended": "suspension", "maintenance": "maintenance", "delisted": "delisting"}
_FOLLOW_A_DEAL = ("tender_offer", "merger", "delisting")
DAYS_AHEAD_OF_A_DEAL = 31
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
    """The deal at whose value it leaves."""
    postponed_by: Decision | None = None
    lasts_until: date | None = None
    """For a trading status, the day on which another replaced it, or `date.max`."""
    dated: date | None = None
    """For a decision, its date as recorded, which may be a closed day before the first day out."""
    moved_to: str | None = None
    """Where the share's entry into a list that this one excludes is what takes it out: that list."""

    @property
    def section(self) -> str:
        if self.origin[0] is COMPOSITION:
            return ""
        return "5" if self.moved_to else _SECTIONS[self.ground]

    @property
    def is_final(self) -> bool:
        """Whether the share has ceased to exist."""
        return self.ground in (*LAST_DAY, *_FOLLOW_A_DEAL) and self.index is None

    def has_ground(self, ground: str | None) -> bool:
        return ground in (None, self.ground) or (self.deal is not None and ground in ("merger", "tender_offer"))


class Removals:
    def __init__(
        self, calendar: TradingCalendar, securities: Securities, actions: Actions, decisions: Iterable[Decision]
    ) -> None:
        self._securities, self._actions = securities, actions
        self._statuses = securities.dated(TRADING_STATUS)
        happened = [
            Exit(calendar.after(deal.day), deal.security, deal.name, (CORPORATE_ACTIONS, deal.statement), deal=deal)
            for deal in actions.named(*LAST_DAY)
        ]
        happened = sorted([*happened, *_by_status(calendar, self._statuses)], key=_order)
        self.ends = [exit for exit in _with_their_deals(happened) if exit.is_final]
        """The takeovers, redemptions and delistings, whatever was decided about them."""
        decided = [
            Exit(each.date, each.security, each.ground, (DECISIONS, each.statement), each.index, dated=each.dated)
            for each in decisions
            if each.decision == "remove" and each.security is not None and each.ground
        ]
        found = sorted([*happened, *decided], key=_order)
        self.idle: list[Decision] = []
        """The postponements and revocations that found no removal to act on."""
        for each in decisions:
            if each.decision in ("postpone_removal", "revoke_removal"):
                changed = _postponed(found, each, calendar) if each.new_date else _revoked(found, each)
                if changed == found:
                    self.idle.append(each)
                found = sorted(changed, key=_order)
        self.exits = _with_their_deals(found)
        """In order of date, so that the earliest ground is the one that removes a share (6.b)."""
        self._final = [exit for exit in self.exits if exit.is_final]

    def has_ended(self, exit: Exit, day: date) -> bool:
        """Whether the exit ended the security for good: it has not been listed anew by the day."""
        if not exit.is_final or exit.first_day_out > day:
            return False
        relisted = self._last_listing[exit.security]
        return not (relisted and exit.first_day_out < relisted <= day)

    def gone(self, day: date, cutoff: Micros | None = None, exits: Iterable[Exit] | None = None) -> Mask:
        """The securities that had ended by the day, as known at the cut-off. By default through any of `exits`."""
        ended = (exit for exit in (self._final if exits is None else exits) if self.has_ended(exit, day))
        return self._securities.mask([exit.security for exit in ended if self._was_known(exit, cutoff)])

    def _was_known(self, exit: Exit, cutoff: Micros | None) -> bool:
        """A decision applies from its own date, whenever it became known."""
        kind, statement = exit.origin
        if cutoff is None or kind is DECISIONS:
            return True
        source = self._actions if kind is CORPORATE_ACTIONS else self._statuses
        return source.statements.stood(statement, cutoff)

    @cached_property
    def _last_listing(self) -> Texts:
        return self._securities.attribute("listing_date", date.max)


def _order(exit: Exit) -> tuple[date, int, bool, str, str]:
    return exit.first_day_out, exit.security, exit.deal is None, exit.ground, exit.index or ""


def _by_status(calendar: TradingCalendar, statuses: Dated) -> list[Exit]:
    found: list[Exit] = []
    was: dict[int, str] = {}
    lasting: dict[int, int] = {}
    """By security, the place in `found` of the exit whose status it still has."""
    for at in statuses.standing(calendar.days[-3], None).tolist():
        status, security = statuses.all_texts("status")[at], int(statuses.owner[at])
        if was.get(security) == status:
            continue
        was[security], first = status, calendar.on_or_after(statuses.statements.dates[at].item())
        if (place := lasting.pop(security, None)) is not None:
            found[place] = replace(found[place], lasts_until=first)
        if status in _GROUND_OF_STATUS:
            lasting[security] = len(found)
            first_day_out = calendar.after(first) if status == "suspended" else first
            origin = TRADING_STATUS, at
            found.append(Exit(first_day_out, security, _GROUND_OF_STATUS[status], origin, lasts_until=date.max))
    return found


def _postponed(exits: Sequence[Exit], decision: Decision, calendar: TradingCalendar) -> list[Exit]:
    later = calendar.next_open(decision.new_date or decision.date)
    return [
        replace(exit, first_day_out=later, dated=None, postponed_by=decision)
        if exit.security == decision.security and decision.date <= exit.first_day_out < later
        else exit
        for exit in exits
    ]


def _revoked(exits: Sequence[Exit], decision: Decision) -> list[Exit]:
    due = (e for e in exits if e.security == decision.security and e.first_day_out >= decision.date)
    first = next((exit for exit in due if exit.has_ground(decision.ground)), None)
    return [exit for exit in exits if exit is not first]


def _with_their_deals(exits: Sequence[Exit]) -> list[Exit]:
    """The delisting or the halt that comes with a deal may be dated before it. Holders still get the deal's value."""
    deals = {exit.security: exit.deal for exit in reversed(exits) if exit.deal}

    def with_deal(exit: Exit) -> Exit:
        deal = deals.get(exit.security)
        if exit.deal or deal is None:
            return exit
        days_ahead = (deal.day - exit.first_day_out).days
        is_part_of_it = (exit.ground in _FOLLOW_A_DEAL and 0 <= days_ahead <= DAYS_AHEAD_OF_A_DEAL) or (
            exit.ground == "suspension" and days_ahead == 0
        )
        return replace(exit, deal=deal) if is_part_of_it else exit

    return [with_deal(exit) for exit in exits]
