"""How one value of VTA35 follows from its four options."""

from datetime import date, datetime, time

import numpy as np
import pandas as pd

from madad.domain.derivatives.rules import VTA35
from madad.domain.derivatives.volatility import CALL, MINUTES_A_YEAR, OPTIONS, PREVIOUS, PUT, QUOTED, SERIES, Leg
from madad.domain.errors import InputError, NoAnswerError
from madad.domain.kinds.derivatives import INTEREST
from madad.domain.messages import Message
from madad.domain.numbers import plain, round_half_up
from madad.domain.times import micros, moment
from madad.projections.answers.explanation import Node
from madad.projections.answers.result import Result
from madad.projections.answers.volatility_tables import closing_window, option_name
from madad.projections.derivatives.volatility import Day, Volatility, clock

_FORMULA = "index = sum(weight x volatility), interpolated by strike and then to 30 days"
_COLUMNS = ["security", "weight", "option", "strike", "price", "volatility", "taken_from", "source"]


def explain_volatility(index: Volatility, on: date, at: str | None = None) -> Result:
    """The four options at one time, with their volatilities and their weights in the index."""
    day = index.on(index.market.calendar.require_open(on))
    row, rates = _row_at(day, at), index.market.view.current(INTEREST)
    label = f"Last published {index.rules(on).underlying}"
    underlying = Node("underlying", label, day.last_index[row], "points", sources=index.cite_last_index(day, row))
    rate, sources = rates.numbers("interest_percent")[day.interest], index.market.view.cite(rates, [day.interest])
    interest = Node("interest", "Interest", rate, "%", sources=sources)
    series = [_series(index, day, row, place) for place in range(len(SERIES))]
    close = Node("close", f"Close, {closing_window(day)}", day.close, "%", section="ch. C, 4.c")
    terms = [underlying, interest, *series, close]
    tree = Node("level", _FORMULA, day.level[row], "%", section="ch. C, App. 1, 1.e and 1.f", children=terms)

    headline = f"{VTA35} on {on} at {clock(day.times[row])}: {plain(day.level[row])}"
    if np.isnan(day.values.index[row]) and not np.isnan(day.level[row]):
        headline += ", the base index (2.a.3.f)"
    summary = [
        headline,
        "",
        f"  {tree.label}    {tree.section}",
        f"  {underlying.label}: {plain(day.last_index[row])}",
        f"  Interest: {rates.table['interest_percent'][day.interest]}%; {interest.sources[0]}",
        *(f"  {each.label}" for each in series),
        f"  Close: {plain(day.close)}, {closing_window(day)}    {close.section}",
    ]
    options = [option for each in series for option in each.children]
    frame = pd.DataFrame([_cells(each) for each in options], columns=_COLUMNS)
    notes = [*index.notes(day), *index.closing_notes(day)]
    result = Result(frame, notes, summary, decimals={"weight": 5, "volatility": 5}, tree=tree)
    result.cite(interest.sources)
    result.cite(source for option in options for term in option.children for source in term.sources)
    return result


def _row_at(day: Day, at: str | None) -> int:
    """The last calculation at or before a time of day, or the day's last."""
    if at is None:
        return len(day.times) - 1
    try:
        wanted = micros(datetime.combine(day.day, time.fromisoformat(at)))
    except ValueError:
        template = '{@at:"{given}"} is not a time of day. Write it as 14:30 or 14:30:15.'
        raise InputError(Message(template, given=at)) from None
    if wanted < day.times[0]:
        raise NoAnswerError(f"The first quotes of {day.day} are at {clock(day.times[0])}.")
    return int(np.searchsorted(day.times, wanted, side="right")) - 1


def _series(index: Volatility, day: Day, row: int, place: int) -> Node:
    """Its value is the synthetic index, and its children are the put and the call."""
    leg, name = day.values.legs[place], f"{SERIES[place].capitalize()} series"
    if leg is None:
        return Node("series", f"{name}: none")
    label = (
        f"{name}: settles {moment(leg.chain.settlement):%Y-%m-%d %H:%M}, "
        f"in {leg.years[row] * MINUTES_A_YEAR:,.0f} minutes; synthetic index {plain(leg.synthetic[row])}"
    )
    if leg.is_synthetic_old[row]:
        label += " (the previous one)"
    options = [_option(index, day, row, leg, 2 * place + right) for right in (PUT, CALL)]
    return Node("series", label, leg.synthetic[row], "points", section="ch. C, App. 1, 1.b", children=options)


def _option(index: Volatility, day: Day, row: int, leg: Leg, place: int) -> Node:
    """Its value is its volatility, and its result says where that came from. `place` is its place in OPTIONS."""
    values, right = day.values, place % 2
    strike = leg.strike[right, row]
    quote = index.quotes.statement(day.day, day.times[row], leg.chain.settlement, strike, right)
    sources = [] if quote is None else index.market.view.cite(index.quotes.statements, [quote])
    terms = [
        Node("contract", "contract", option_name(leg.chain, right, strike)),
        Node("weight", "weight", 100 * values.weight[place, row], "%"),
        Node("strike", "strike", strike, "points"),
        Node("price", "price", leg.price[right, row], "points", sources=sources),
    ]
    taken_from = "" if np.isnan(values.index[row]) else _origin(values.origin[place, row])
    return Node("option", OPTIONS[place], 100 * values.volatility[place, row], "%", result=taken_from, children=terms)


def _origin(origin: int) -> str:
    if origin == QUOTED:
        return "its quotes"
    if origin == PREVIOUS:
        return "its previous volatility (2.a.2)"
    return f"the {OPTIONS[origin]} (2.a.3)"


def _cells(option: Node) -> list[object]:
    """In the order of `_COLUMNS`."""

    def rounded(node: Node) -> float:
        assert isinstance(node.value, float)
        return round_half_up(node.value, 5)

    name, weight, strike, price = option.children
    source = str(price.sources[0]) if price.sources else ""
    return [
        name.value,
        rounded(weight),
        option.label,
        strike.value,
        rounded(price),
        rounded(option),
        option.result,
        source,
    ]
