"""How one day's level came about, member by member, and what may lie behind a break."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd

from madad.backtests.audit.level_checks import LevelCheck, LevelChecks
from madad.backtests.audit.reproduce import since_when
from madad.domain.errors import NoAnswerError
from madad.domain.kinds.governance import POWERS
from madad.domain.kinds.market import CORPORATE_ACTIONS, PRICES
from madad.domain.kinds.publications import PUBLISHED_LEVELS
from madad.domain.numbers import AGOROT_PER_SHEKEL, is_within, plain, round_half_up
from madad.projections.answers.result import Result
from madad.projections.engine import Engine
from madad.projections.index.baskets import Basket
from madad.projections.index.levels import Levels
from madad.projections.index.membership import Review
from madad.projections.index.precision import UNROUNDED
from madad.projections.index.returns import Stretch
from madad.projections.index.span_notes import index_notes
from madad.projections.market import Market


def explain_level(engine: Engine, name: str, day: date) -> Result:
    market, checks = engine.market, LevelChecks(Levels(engine.returns(name)))
    levels, check = checks.levels_behind(day), checks.on(day)
    returns = levels.returns
    stretch = returns.day(day)
    basket, row = stretch.basket, stretch.rows.start
    step = returns.base_steps[row]
    start = check.level / returns.growth[row] * step if check else np.nan
    with np.errstate(invalid="ignore", divide="ignore"):
        change = np.where(basket.units > 0, stretch.close[0] / stretch.base[0] - 1, 0.0)
    closes = market.prices.origin[row, basket.members]
    cited = iter(market.view.cite(market.view.statements(PRICES), closes[closes >= 0]))
    sources = [next(cited) if at >= 0 else None for at in closes]
    frame = pd.DataFrame(
        {
            "security": market.securities.ids[basket.members],
            "name": market.securities.attribute("name", day)[basket.members],
            "shares": basket.parameters.shares,
            "free_float": basket.parameters.free_float,
            "liquidity": basket.parameters.liquidity,
            "weight_factor": basket.factor,
            "base": round_half_up(stretch.base[0], 5),
            "close": round_half_up(stretch.close[0], 5),
            "weight": round_half_up(stretch.weights[0], 5),
            "return": round_half_up(100 * change, 5),
            "contribution": start * stretch.applied_weights[0] / 100 * change,
            "price_source": [str(each or "no close: the base price is carried") for each in sources],
            "parameters_source": [parameters_source(market, basket, member) for member in basket.members.tolist()],
        }
    ).sort_values("weight", ascending=False, kind="stable", ignore_index=True)
    notes, layers = index_notes(engine, name, day, day)
    summary = [
        f"{name} on {day}",
        "",
        *_formula(returns.rules(day).formula, returns.has_divisor),
        *_rounding(stretch, start),
        "",
        *_figures(levels, stretch, check),
    ]
    summary += _divisors(levels, stretch, start) if returns.has_divisor and check else ()
    events = list(_events_of_the_day(engine, name, basket, day))
    leads = list(_leads(levels, stretch, check, start))
    for heading, lines in (
        ("On record for this day", events),
        ("Fallbacks and doubts", [n.text for n in notes]),
        ("Leads", leads),
    ):
        summary += ["", f"{heading}:", *(f"  {line}" for line in lines)] if lines else []
    return Result(frame, notes, summary, layers, {"weight": 5, "return": 5, "contribution": 5}, facts={"leads": leads})


def parameters_source(market: Market, basket: Basket, member: int) -> str:
    source = basket.source(member)
    return str(market.cite(*source.origin(member))) if source else "derived: see --security"


def _formula(formula: str, has_divisor: bool) -> list[str]:
    if has_divisor:
        return [
            "  level   = sum(quantity x weight_factor x close) / divisor",
            "  divisor = sum(quantity x weight_factor x base) / the level that the day starts from",
            "  weight  = quantity x weight_factor x base, over their sum",
        ]
    start = "previous close" if formula == "gross_total_return" else "base index"
    lines = [f"  level  = {start} x sum(weight x close / base)    section 7.a"]
    if formula != "gross_total_return":
        lines.append(
            "  base index = yesterday's base index x sum(yesterday's weight x (its close - dividend) / its base)"
        )
    return [*lines, "  weight = shares x free_float x liquidity x weight_factor x base, over their sum    section 8.a"]


def _rounding(stretch: Stretch, start: float) -> Iterator[str]:
    if stretch.digits[0] == UNROUNDED:
        return
    total = float(stretch.applied_weights[0].sum())
    yield f"  The weights are rounded to {stretch.digits[0]} decimals, and sum to {plain(total, 10)}    section 13"
    if not np.isnan(start):
        yield f"  That moves the level by {start * (total / 100 - 1):+.5f} points, besides the members' contributions"


def _divisors(levels: Levels, stretch: Stretch, start: float) -> Iterator[str]:
    """Today's beside yesterday's: it changes by exactly what keeps the level from moving overnight."""
    market, row = levels.returns.market, stretch.rows.start
    opening, closing = (
        stretch.basket.units @ prices[0] / AGOROT_PER_SHEKEL for prices in (stretch.base, stretch.close)
    )
    yield f"  Market value    {plain(opening, 2)} shekels at base prices, {plain(closing, 2)} at the close"
    yield f"  Divisor         {plain(opening / start)}"
    with suppress(NoAnswerError):
        before = levels.returns.day(market.calendar.before(market.prices.days[row]))
        value = before.basket.units @ before.close[0] / AGOROT_PER_SHEKEL
        yield (
            f"  Its last value  {plain(value / start * levels.returns.base_steps[row])}, "
            f"on a market value of {plain(value, 2)}"
        )


def _figures(levels: Levels, stretch: Stretch, check: LevelCheck | None) -> Iterator[str]:
    market, row = levels.returns.market, stretch.rows.start
    growth, published = levels.returns.growth[row], levels.published.get(market.prices.days[row])
    if row in stretch.no_level:
        yield f"  No level: {stretch.no_level[row]}."
    elif check is None:
        yield f"  Growth          {growth:.10f}; no earlier close is published to apply it to"
    else:
        cited = "" if check.start.statement is None else f"; {market.cite(PUBLISHED_LEVELS, check.start.statement)}"
        yield f"  Previous close  {plain(check.level / growth)}, from {check.start}{cited}"
        if levels.returns.base_steps[row] != 1:
            yield (
                f"  Base index      {plain(check.level / growth * levels.returns.base_steps[row])}, "
                "after the day's dividends"
            )
        yield f"  Growth          {growth:.10f}"
        yield f"  Recomputed      {plain(check.level)}"
        if not np.isnan(check.allowed[0]):
            low, high = map(plain, check.allowed)
            yield f"  Allowed range   {low} to {high}, by all earlier closes"
    if published and published.statement is not None:
        yield f"  Published       {plain(published.level)}; {market.cite(PUBLISHED_LEVELS, published.statement)}"
        if check:
            difference = check.level - published.level
            verdict = "a match" if is_within(difference, check.tolerance) else "a break"
            yield f"  Difference      {difference:+.3f} points against a tolerance of {check.tolerance:.3f}: {verdict}"


def _events_of_the_day(engine: Engine, name: str, basket: Basket, day: date) -> Iterator[str]:
    market = engine.market
    for action in market.actions.current:
        if action.day == day and basket.roster.mask[action.security]:
            terms = [f"{plain(action.amount)} {action.unit}"] if action.amount is not None else []
            terms += [f"ratio {plain(action.ratio)}"] if action.ratio else []
            terms += [f"in {market.securities.names[action.other]}"] if action.other is not None else []
            yield (
                f"{action.name} of {market.securities.names[action.security]}, {' '.join(terms)}; "
                f"{market.cite(CORPORATE_ACTIONS, action.statement)}"
            )
    for each in engine.family(name).decisions(market.rulebook.holder(name), *POWERS):
        is_about_it = each.security is None or basket.roster.mask[each.security]
        if is_about_it and market.calendar.before(day) < each.date <= day:
            yield (
                f"{'' if each.security is None else market.securities.names[each.security] + ': '}{each}; "
                f"{market.cite_decision(each)}"
            )


def _leads(levels: Levels, stretch: Stretch, check: LevelCheck | None, start: float) -> Iterator[str]:
    """What could account for a break. Each is something to look up, not a finding."""
    market, basket = levels.returns.market, stretch.basket
    day = market.prices.days[stretch.rows.start]
    published = levels.published.get(day)
    if not (published and check) or is_within(check.level - published.level, check.tolerance):
        return
    if text := since_when(check, day):
        yield f"The previous close alone allows this one, so {text}."
    missing, names = published.level - check.level, market.securities.attribute("name", day)

    def would_close_it(at: int) -> str:
        needed = stretch.close[0, at] + missing / start * stretch.base[0, at] * 100 / stretch.weights[0, at]
        return (
            f"A value of {plain(needed, 1)} agorot in place of {plain(stretch.close[0, at])} would account for "
            "the difference."
            if needed > 0
            else ""
        )

    try:
        following = levels.returns.baskets.get(market.calendar.after(day))
    except NoAnswerError:
        following = None
    deals = {action.security for action in market.actions.named("takeover") if action.day == day}
    found = False
    for at, member in enumerate(basket.members.tolist()):
        who = market.securities.names[member] + (f" ({names[member]})" if names[member] else "")
        has_left = (
            following
            and not following.roster.mask[member]
            and not isinstance(following.roster.cause_for(member), Review)
        )
        if basket.units[at] and has_left and member not in deals:
            found = True
            yield (
                f"{who} left the index at this close, and no deal terms are on record. If it was taken over, "
                "it left at "
                f"the deal's value (section 7.e.2): import the takeover. {would_close_it(at)}"
            )
        elif stretch.is_carried[0, at]:
            found = True
            yield f"{who} has no close on record. {would_close_it(at)}"
    prices = market.view.statements(PRICES)
    for at in np.flatnonzero(
        ~prices.standing(None)
        & np.isin(prices.dates, market.prices.dates[max(stretch.rows.start - 1, 0) : stretch.rows.stop])
    ).tolist():
        if (
            basket.roster.mask[market.prices.security[at]]
            and prices.until[at] > market.view.current(PUBLISHED_LEVELS).known[published.statement]
        ):
            found = True
            yield (
                f"The price of {market.securities.names[market.prices.security[at]]} on {prices.dates[at]} was revised "
                "after this close was "
                "published. `madad restate` shows the effect, and --known-at gives the figure as it was."
            )
    if not found:
        yield "Nothing on record stands out. Look for an action that is not recorded, or a newer composition."
