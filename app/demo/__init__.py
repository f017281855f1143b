"""A seeded synthetic market, for trying Madad and for benchmarks. It is never evidence about real figures."""

import os
from datetime import date

import pandas as pd

from madad import api
from madad.api import recording
from madad.api.open_ledger import Viewpoint
from madad.api.publishing import fund_publication, index_publication
from madad.demo.bonds import Bonds
from madad.demo.equities import Equities
from madad.demo.extras import MULTI_ASSET_INDICES, RECORDED_INDEX, TASE_INDICES, add_extras
from madad.demo.funds import INCOME, add_funds, tracker_tables
from madad.demo.happenings import Happenings
from madad.demo.options import add_settlement_inputs, quote_tables
from madad.demo.world import LAST_DAY, World, labelled
from madad.domain.errors import InputError
from madad.domain.funds.periods import calendar_year
from madad.domain.messages import Message
from madad.ledger.store import Progress

ACTOR = "madad demo"
PUBLISHED_AT = LAST_DAY
CORRECTED_DAY, CORRECTED_AT = date(2024, 12, 29), date(2025, 1, 15)
_DAYS_PUBLISHED = 5


def synthetic_tables(shares: int = 450, years: int = 5, seed: int = 1, with_bonds: bool = True) -> list[pd.DataFrame]:
    if not (350 <= shares <= 10_000 and 1 <= years <= 25 and seed >= 0):
        raise InputError("The demo takes 350 to 10,000 shares, 1 to 25 years and a seed of 0 or more.")
    world = World(years, seed)
    equities = Equities(world, shares)
    Happenings(equities).play()
    equities.write()
    add_extras(equities)
    add_funds(world)
    if with_bonds:
        Bonds(equities).write()
        add_settlement_inputs(world)
    return world.tables()


def create_demo(
    ledger: str | os.PathLike[str] | None = None,
    *,
    shares: int = 450,
    years: int = 5,
    seed: int = 1,
    progress: Progress | None = None,
) -> api.Madad:
    """Build a synthetic market in a new ledger, publish its last days' figures, and then correct one close."""
    book = api.open(ledger, actor=ACTOR)
    opened = api.ledger_of(book)
    if opened.store.head_or_empty().size:
        template = "{name} holds a ledger already. Give the demo a new one: {@ledger:demo.db}."
        raise InputError(Message(template, name=opened.store.database.name))
    book.import_(synthetic_tables(shares, years, seed), progress=progress)
    if progress:
        progress("Publishing", 0, 1)
    engine = opened.engine()
    days = engine.market.calendar.between(date(2024, 12, 1), LAST_DAY)[-_DAYS_PUBLISHED:]
    batches = [
        batch
        for index in (*TASE_INDICES, *MULTI_ASSET_INDICES, RECORDED_INDEX)
        for day in days
        for batch in index_publication(engine, index, day)[0]
    ]
    funds = opened.engine(Viewpoint(PUBLISHED_AT)).funds  # December's CPI was not out yet.
    batches += fund_publication(funds, funds.fund(INCOME), [calendar_year(LAST_DAY.year)], "current")[0]
    levels = book.levels("TA-35")
    tracker = [*tracker_tables(levels), *quote_tables(days[-3:], levels["level"].tolist()[-4:-1])]
    largest = book.weights("TA-35", CORRECTED_DAY)["security"][0]
    close = engine.market.prices.close[
        engine.market.prices.row(CORRECTED_DAY), engine.market.securities.numbers[largest]
    ]
    ticks = book.levels("TA-35", LAST_DAY, intraday=True)[["time", "level"]].tail(3)
    recording.record(opened, batches, opened.author(known_at=PUBLISHED_AT))
    book.import_(labelled("intraday levels", ticks.assign(index="TA-35")), tracker)
    correction = pd.DataFrame(
        [{"date": CORRECTED_DAY, "security": largest, "close": round(float(close) * 1.02, 1), "unit": "agorot"}]
    )
    book.import_(
        labelled("correction", correction),
        known_at=CORRECTED_AT,
        reason="The closing auction was misreported",
    )
    return book
