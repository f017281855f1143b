"""The special share count that stands in for the listed one while a rights issue is open (ch. A, 9.b.1.a.2)."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from madad.domain.kinds.filings import CAPITAL
from madad.domain.notes import Note
from madad.domain.numbers import Floats
from madad.domain.times import ONE_DAY, Micros
from madad.projections.index.special_updates import Change, SpecialUpdates
from madad.projections.market import Market
from madad.projections.market.filings import Capital

_LONGEST_ISSUE = timedelta(60)
_LEAST_TAKE_UP = 0.1
"""Of the shares offered. Less growth than this may be exercised options, with the issue still open."""


@dataclass(frozen=True)
class Counts:
    capital: Capital
    count: Floats
    """Listed less dormant shares, or the special count."""
    open_rights: list[Change]
    notes: list[Note]


def ranked_and_held(market: Market, changes: SpecialUpdates, day: date, cutoff: Micros | None) -> tuple[Counts, Counts]:
    """The counts that a review ranks by, and those that the index takes, which follow late actions too."""
    ranked = share_counts(market, changes, day, cutoff)
    if cutoff is None or not market.actions.ever or not market.actions.changed_since(cutoff, day):
        return ranked, ranked
    return ranked, share_counts(market, changes, day, cutoff, with_late_actions=True)


def share_counts(
    market: Market, changes: SpecialUpdates, day: date, cutoff: Micros | None, with_late_actions: bool = False
) -> Counts:
    """Each security's count on a record date, from the filings known by the cut-off. See `Filings.capital`."""
    capital, seen = market.filings.capital(day, cutoff, with_late_actions), None if with_late_actions else cutoff
    issues = changes.rights(day, seen)
    if not issues:
        return Counts(capital, capital.count, [], [])
    count, open_rights, notes = capital.count.copy(), list[Change](), list[Note]()
    filed_on = market.securities.dated(CAPITAL).dates(capital.statement).tolist()
    for issue in issues:
        security, until, filed = issue.security, issue.cause.until, filed_on[issue.security]
        name, is_stale = market.securities.names[security], filed is None or filed < issue.day
        if until and until < day:
            if is_stale and filed:
                template = (
                    "the rights issue of {name} closed on {until}, and its last capital filing known on {on} is "
                    "older than the issue, so its count is without the new shares: import a later filing"
                )
                notes.append(Note("filing_before_rights", template, security=security, name=name, until=until, on=day))
            continue
        if not until and not is_stale and filed > issue.day + _LONGEST_ISSUE:
            continue
        eve = issue.day - ONE_DAY
        before = market.filings.capital(eve, cutoff, with_late_actions)
        if not until and not is_stale:
            free = market.actions.share_ratio(np.full(len(count), np.datetime64(eve)), day, seen)[security]
            if not capital.listed[security] < before.listed[security] * free * (1 + _LEAST_TAKE_UP * (issue.ratio - 1)):
                continue
        if not until:
            template = (
                "the rights issue of {name} on {ex_day} has no `until`, and no filing known on {on} shows its "
                "shares, so its special count stays"
            )
            notes.append(Note("rights_still_open", template, security=security, name=name, ex_day=issue.day, on=day))
        if not np.isnan(before.count[security]) and all(each.security != security for each in open_rights):
            count[security] = before.count[security]
            for change in changes.between(eve, day, seen):
                if change.security == security:
                    count[security] = change.applied_to(count[security])
        open_rights.append(issue)
    return Counts(capital, count, open_rights, notes)
