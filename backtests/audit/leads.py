"""What could account for a break in a level. Each lead is something to look up, not a finding."""

from collections.abc import Iterator

import numpy as np

from madad.backtests.audit.level_checks import LevelCheck
from madad.backtests.audit.reproduce import since_when
from madad.domain.errors import NoAnswerError
from madad.domain.kinds.market import PRICES
from madad.domain.kinds.publications import PUBLISHED_LEVELS
from madad.domain.messages import Call, Message
from madad.domain.numbers import is_within, plain
from madad.projections.answers.explanation import Node
from madad.projections.index.levels import Anchor, Levels
from madad.projections.index.membership import Review
from madad.projections.index.returns import Returns
from madad.projections.index.stretches import Stretch
from madad.projections.market import Market

RESTATE = Call("restate")
"""What the lead of a revised price tells its reader to try."""


def leads(levels: Levels, stretch: Stretch, check: LevelCheck | None, start: float) -> list[Node]:
    """Empty unless the stretch's one day is a break. `start` is the level that the day's returns apply to."""
    market = levels.returns.market
    day = market.prices.days[stretch.rows.start]
    published = levels.published.get(day)
    if not (published and check) or is_within(check.level - published.level, check.tolerance):
        return []
    missing = (published.level - check.level) / start
    found = [*_doubtful_closes(levels.returns, stretch, missing), *_revised_prices(market, stretch, published)]
    if not found:
        advice = "Nothing on record stands out. Look for an action that is not recorded, or a newer composition."
        found.append(Node("nothing_on_record", advice))
    if text := since_when(check, day):
        found.insert(0, Node("earlier_day", f"The previous close alone allows this one, so {text}."))
    return found


def _doubtful_closes(returns: Returns, stretch: Stretch, missing: float) -> Iterator[Node]:
    """The members that left with no deal on record, or have no close. `missing` is a fraction of the level."""
    market, basket = returns.market, stretch.basket
    day = market.prices.days[stretch.rows.start]
    try:
        following = returns.baskets.get(market.calendar.after(day))
    except NoAnswerError:
        following = None
    deals = {action.security for action in market.actions.named("takeover") if action.day == day}
    names = market.securities.attribute("name", day)
    for at, member in enumerate(basket.members.tolist()):
        has_left = (
            following
            and not following.roster.mask[member]
            and not isinstance(following.roster.cause_for(member), Review)
        )
        if basket.units[at] and has_left and member not in deals:
            key = "left_without_terms"
            what = (
                "left the index at this close, and no deal terms are on record. If it was taken over, "
                "it left at the deal's value (section 7.e.2): import the takeover."
            )
        elif stretch.is_carried[0, at]:
            key, what = "no_close", "has no close on record."
        else:
            continue
        security = market.securities.names[member]
        who = f"{security} ({names[member]})" if names[member] else security
        yield Node(key, f"{who} {what} {_close_that_would_match(stretch, at, missing)}", security=security)


def _close_that_would_match(stretch: Stretch, at: int, missing: float) -> str:
    close = stretch.close[0, at]
    needed = close + missing * stretch.base[0, at] * 100 / stretch.weights[0, at]
    if needed > 0:
        return f"A value of {plain(needed, 1)} agorot in place of {plain(close)} would account for the difference."
    return ""


def _revised_prices(market: Market, stretch: Stretch, published: Anchor) -> Iterator[Node]:
    """The members' prices of the day and the day before that were replaced after the close was published."""
    prices = market.view.statements(PRICES)
    days = market.prices.dates[max(stretch.rows.start - 1, 0) : stretch.rows.stop]
    published_at = market.view.current(PUBLISHED_LEVELS).known[published.statement]
    for at in np.flatnonzero(~prices.standing(None) & np.isin(prices.dates, days)).tolist():
        member = market.prices.security[at]
        if stretch.basket.roster.mask[member] and prices.until[at] > published_at:
            security = market.securities.names[member]
            lead = Message(
                "The price of {security} on {day} was revised after this close was published. "
                "`{restate}` shows the effect, and {@known_at} gives the figure as it was.",
                security=security,
                day=str(prices.dates[at]),
                restate=RESTATE,
            )
            yield Node("revised_price", str(lead), security=security, sources=[market.cite(PRICES, at)])
