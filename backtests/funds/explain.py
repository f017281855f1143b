"""How a fund's returns for one period follow from its prices, its payments, the CPI and the dollar."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from madad.domain.funds.formulas import SECTIONS
from madad.domain.funds.periods import Period
from madad.domain.kinds.funds import (
    AVERAGES,
)
from madad.domain.numbers import plain
from madad.ledger.view import Citation
from madad.projections.answers.explanation import Node
from madad.projections.answers.result import Result
from madad.projections.funds.book import Book, Series
from madad.projections.funds.calculation import DECIMALS, Calculation
from madad.projections.funds.caveats import fallbacks

_NOMINAL = "A = (RC / RL x product(1 + D) x product(1 + S / 100) - 1) x 100"
_REAL = "B = ((A / 100 + 1) / (P2 / P1 x (P1 / P0) ^ ((n - d + 1) / n)) - 1) x 100"
_DOLLAR = "L = ((A / 100 + 1) x Y0 / Y1 - 1) x 100"
_SYMBOLS = {"nominal": "A", "real": "B", "dollar": "L"}
_SHOWN_TO_8_DECIMALS = ("rate", "payment", "bonus")


def explain_fund(book: Book, fund: int, period: Period, text: str) -> Result:
    one = Calculation.of_one(book, fund, *period, text)
    formulas = [
        _measure(one, "nominal", _NOMINAL, _nominal_terms(one)),
        _measure(one, "real", _REAL, _real_terms(one)),
        _measure(one, "dollar", _DOLLAR, _dollar_terms(one)),
    ]
    averages = []
    if one.years[0] > 1:
        averages = [_measure(one, name, f"annual average over {plain(one.years[0])} years") for name in AVERAGES]
    name = book.names[fund]
    tree = Node("returns", f"Fund {name}, {period}, under the {text} text", security=name, children=formulas + averages)
    rows = [row for measure in tree.children for row in _rows(measure)]
    frame = pd.DataFrame(rows, columns=["step", "item", "value", "section", "source"])
    summary = [tree.label, "", *(f"  {each.label}    regulation {each.section}" for each in formulas)]
    result = Result(frame, list(fallbacks(one)), summary, tree=tree)
    result.cite(_sources(tree))
    return result


def _measure(one: Calculation, name: str, label: str, terms: Iterable[Node] = ()) -> Node:
    """Where the measure has no value, its result says why."""
    measured, section = one.measure(name), "4" if name == "nominal" else SECTIONS[name]
    return Node(name, label, measured.percent[0], "%", result=measured.why[0], section=section, children=list(terms))


def _nominal_terms(one: Calculation) -> Iterator[Node]:
    book = one.book

    def cite(series: Series, place: int) -> list[Citation]:
        return book.market.view.cite(series.statements, [series.statement[place]])

    if one.from_offer[0]:
        label, sources = "RL: the first-offer price", []
    else:
        label, sources = f"RL: the price of {one.before_day[0]}", cite(book.prices, one.before[0])
    yield Node("price_before", label, one.price_before[0], section="4(a)", sources=sources)
    yield from _rate(book, "its rate", one.rate_before_at[0], "4(a1)")
    label = f"RC: the price of {one.last_priced[0]}"
    yield Node("last_price", label, one.last_price[0], section="4(a)", sources=cite(book.prices, one.last[0]))
    yield from _rate(book, "its rate", one.last_rate_at[0], "4(a1)")
    payments = one.payments.events
    for at, factor, priced in zip(one.payments.place, one.payments.factor, one.payments.price, strict=True):
        amount, price = payments.numbers("payment_percent")[at], book.unit_price(priced).item()
        day = book.prices.dates[priced]
        label = f"1 + D: {plain(amount)} with record date {payments.dates[at]}, over {plain(price)} on {day}"
        if not np.isnan(book.stated_unit_price[priced]):
            label += ", the unit price"
        inputs = [
            Node("amount", "the payment", amount, sources=cite(payments, at)),
            Node("price", f"the price of {day}", price, sources=cite(book.prices, priced)),
        ]
        yield Node("payment", label, factor, section="4(b)", children=inputs)
    bonuses = one.bonuses.events
    for at, factor in zip(one.bonuses.place, one.bonuses.factor, strict=True):
        label = f"1 + S / 100: record date {bonuses.dates[at]}"
        yield Node("bonus", label, factor, section="4(c)", sources=cite(bonuses, at))


def _real_terms(one: Calculation) -> Iterator[Node]:
    readings, linked = one.book.cpi.statements, one.book.cpi.on_one_base(*one.cpi_at)
    for place, symbol in enumerate(("P0", "P1", "P2")):
        month, at = one.cpi_months[place][0], int(one.cpi_at[place][0])
        if at >= 0:
            stated = f"{readings.table['cpi'][at]} on the base {readings.table['base'][at]}"
            label = f"{symbol}: the CPI for {month}, {stated}; linked"
            sources = one.book.market.view.cite(readings, [at])
            yield Node("cpi", label, linked[place][0], section="5(a1)", sources=sources)
    yield Node(
        "first_day", "d: the day of the month on which the period starts", one.start[0].item().day, section="5(a1)"
    )


def _dollar_terms(one: Calculation) -> Iterator[Node]:
    for symbol, at in zip(("Y0", "Y1"), one.dollar_at, strict=True):
        yield from _rate(one.book, symbol, at[0], "5(b)")


def _rate(book: Book, symbol: str, at: int, section: str) -> Iterator[Node]:
    """Nothing where `at` is -1: the price is in shekels, or no rate is on record."""
    if at >= 0:
        rates = book.market.rates.statements
        label = f"{symbol}: {rates.table['currency'][int(at)]} on {rates.dates[at]}"
        sources = book.market.view.cite(rates, [at])
        yield Node("rate", label, rates.numbers("rate")[at], "shekels", section=section, sources=sources)


def _rows(measure: Node) -> Iterator[tuple[str, str, str, str, str]]:
    """Its terms, and then its outcome."""
    step = measure.key.partition("_")[0]
    for term in measure.children:
        yield step, term.label, _written(term), term.section, "; ".join(map(str, _sources(term)))
    if measure.result:
        yield step, measure.result, "", measure.section, ""
    else:
        yield step, _SYMBOLS.get(measure.key, measure.label), _written(measure), measure.section, ""


def _written(node: Node) -> str:
    assert isinstance(node.value, float | int)
    return plain(node.value, 8 if node.key in _SHOWN_TO_8_DECIMALS else DECIMALS)


def _sources(node: Node) -> Iterator[Citation]:
    return (source for each in node.walk() for source in each.sources)
