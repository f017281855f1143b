"""An index's baskets kept in the cache, so that one day's weights need that week's prices and no review.

The weights still come from the engine. Wherever the short cut could differ from the whole replay, it is not taken.
"""

import json
from bisect import bisect_right
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from madad.domain.errors import NoAnswerError
from madad.domain.kinds.funds import FUND_PRICES
from madad.domain.kinds.market import CORPORATE_ACTIONS, PRICES
from madad.domain.kinds.publications import PUBLISHED_LEVELS, PUBLISHED_WEIGHTS
from madad.domain.names import index_name
from madad.domain.notes import Note
from madad.ledger import columns
from madad.ledger.cache import Cache
from madad.ledger.store import Head, Store
from madad.ledger.view import Log, View
from madad.projections.answers.index_tables import weights_table
from madad.projections.answers.result import Result
from madad.projections.engine import Engine
from madad.projections.families.tase.family import TaseFamily
from madad.projections.families.tase.notes import awaiting
from madad.projections.index.baskets import LAYERS, Basket
from madad.projections.index.membership import Composition, Roster
from madad.projections.index.parameters import Parameters
from madad.projections.index.returns import Returns
from madad.projections.index.timeline import Timeline
from madad.projections.market import Market

CELLS_WORTH_SAVING = 100_000
PREFIX = "baskets"
_NO_INPUT_TO_A_BASKET = {kind.name for kind in (PUBLISHED_LEVELS, PUBLISHED_WEIGHTS, FUND_PRICES)}
_NEARBY = timedelta(12)
_NUMBERS = ("shares", "free_float", "liquidity", "factor")
_NOTES = pa.list_(
    pa.struct([("code", pa.string()), ("template", pa.string()), ("fields", pa.string()), ("day", pa.date32())])
)
SCHEMA = pa.schema(
    [
        ("start", pa.date32()),
        ("members", pa.list_(pa.string())),
        *((name, pa.list_(pa.float64())) for name in _NUMBERS),
        ("own_notes", _NOTES),
        ("review_notes", _NOTES),
    ]
)


@dataclass(frozen=True)
class SavedWeights:
    """The short cut to one day's weights. `index` is as the user typed it."""

    index: str
    day: date

    @property
    def key(self) -> str:
        return index_name(str(self.index).strip())

    def answer(self, store: Store, head: Head) -> tuple[Result, View] | None:
        return weights(store, head, self.key, self.day)

    def prepare(self, engine: Engine) -> None:
        save(engine, engine.named(str(self.index).strip()))


def entry(index: str) -> str:
    return f"{PREFIX}-{index.encode().hex()}"


def index_of(entry: str) -> str:
    """Empty if this is no index's entry."""
    try:
        return bytes.fromhex(entry.lower().removeprefix(f"{PREFIX}-")).decode()
    except ValueError:
        return ""


def table(engine: Engine, name: str) -> pa.Table:
    """A basket that failed, or that rests on anything published, has a row with only its start."""
    market, baskets, rows = engine.market, engine.returns(name).baskets, []
    noted = market.securities.mask([note.security for note in engine.family(name).special_updates.notes])
    for start, basket in zip(baskets.starts, baskets.values, strict=True):
        row: dict[str, object] = {"start": start}
        is_derived = isinstance(basket, Basket) and set(basket.layers.values()) == {"derived"}
        # A note on a share count rests on prices and filings that the short cut does not read.
        if isinstance(basket, Basket) and is_derived and not basket.roster.mask[noted].any():
            numbers = (*vars(basket.parameters).values(), basket.factor)
            row |= dict(zip(_NUMBERS, numbers, strict=True), members=market.securities.ids[basket.members])
            for column, notes in (
                ("own_notes", basket.notes),
                ("review_notes", engine.notes(name, basket.roster, start, basket)),
            ):
                row[column] = [_stored(note) for note in notes if not note.is_of_the_close]
        rows.append(row)
    return pa.Table.from_pylist(rows, SCHEMA)


def _stored(note: Note) -> dict[str, object]:
    fields = json.dumps(note.message.as_data())
    return {"code": note.code, "template": note.message.template, "fields": fields, "day": note.day}


def save(engine: Engine, name: str) -> None:
    market, log = engine.market, engine.market.view.log
    if isinstance(engine.family(name), TaseFamily) and market.prices.close.size >= CELLS_WORTH_SAVING:
        cache = Cache(log.store)
        if cache.load(entry(name), SCHEMA, log.head)[1] < log.head.size:
            cache.save(entry(name), log.head, table(engine, name))


class _Nearby(Log):
    """The log without the prices and the dividends that are far from one day."""

    def __init__(self, store: Store, head: Head, day: date) -> None:
        super().__init__(store, head, cached=True, days={PRICES: (day - _NEARBY, day)}, only_those_days=True)
        actions = self.rows(CORPORATE_ACTIONS)
        is_near = abs(columns.days(actions["date"]) - np.datetime64(day)) <= np.timedelta64(2 * _NEARBY)
        is_other = columns.flags(pc.not_equal(actions["action"], "dividend"))
        self._rows[CORPORATE_ACTIONS.name] = actions.filter(pa.array(is_near | is_other))


def weights(store: Store, head: Head, name: str, day: date) -> tuple[Result, View] | None:
    """None unless the saved basket is surely the one that a whole replay would give."""
    saved, size = Cache(store).load(entry(name), SCHEMA, head)
    standing = saved.slice(0, bisect_right(saved["start"].to_pylist(), day))
    if not 0 < size <= head.size or not len(standing) or not standing["members"][-1].is_valid:
        return None
    row = standing.slice(len(standing) - 1).to_pylist()[0]
    later = [each for each in store.catalogue(head, after=size) if each[0] not in _NO_INPUT_TO_A_BASKET]
    if any(kind != PRICES.name or first_day < row["start"] for kind, first_day in later):
        return None
    market = Market(View(_Nearby(store, head, day)))
    if not set(row["members"]) <= market.securities.numbers.keys():
        return None
    members = np.array([market.securities.numbers[each] for each in row["members"]])
    if not _needs_nothing_earlier(
        market, name, members, row["start"], day, min((d for _, d in later), default=date.max)
    ):
        return None
    roster = Roster(
        row["start"], market.securities.mask(members), "derived", Composition(row["start"], members, members), None
    )
    *sizes, factor = (np.array(row[column]) for column in _NUMBERS)
    own, of_the_review = (
        [Note(each["code"], each["template"], day=each["day"], **json.loads(each["fields"])) for each in row[column]]
        for column in ("own_notes", "review_notes")
    )
    basket = Basket(roster, members, Parameters(*sizes), factor, dict.fromkeys(LAYERS, "derived"), notes=tuple(own))
    baskets: Timeline[Basket] = Timeline()
    baskets.set(row["start"], basket)
    # Exits bear on closes only, and these are the weights at the open.
    returns = Returns(market, name, baskets, exits=())
    try:
        stretch = returns.day(day)
        notes = [*returns.opening_notes(stretch, of_the_review), *awaiting(market, name, roster, day, basket)]
    except NoAnswerError:
        return None
    return weights_table(returns, stretch, notes), market.view


def _needs_nothing_earlier(
    market: Market, name: str, members: np.ndarray, start: date, day: date, newly_priced: date
) -> bool:
    """Two days of closes settle the base prices and the doubts about them, unless another share's price enters.

    Rights may change a share count by the prices around them, so those prices must be the ones that were saved.
    """
    row = market.prices.row(day)
    if row is None or row < 2 or np.isnan(market.prices.close[row - 2 : row, members]).any():
        return False
    eve, held = market.prices.days[row - 1], set(members.tolist())
    return not any(start < since <= day for since, _ in market.rulebook.versions(name)) and not any(
        (eve <= each.day <= day and each.other is not None)
        or (each.name == "rights" and min(newly_priced, eve) <= each.day <= day)
        for each in market.actions.current
        if each.security in held or each.other in held
    )
