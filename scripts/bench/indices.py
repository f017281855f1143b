"""Deriving TASE's indices."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

from madad.projections.engine import Engine
from madad.projections.index.levels import Levels
from madad.projections.market import Market
from scripts.bench import peers
from scripts.bench.harness import INDICES, Measure, best, ratio, synthetic_ledger
from scripts.engines import engine_of


@cache
def loaded_market(folder: Path) -> Market:
    return engine_of(synthetic_ledger(folder, 600, 20, with_bonds=False)).market


def derive(market: Market, names: tuple[str, ...]) -> None:
    """With a new engine, so that no review is remembered."""
    engine = Engine(market)
    for name in names:
        assert Levels(engine.returns(name)).chain[0][-2] > 0


@cache
def seven_indices_seconds(folder: Path) -> float:
    derive(loaded_market(folder), INDICES)
    return best(lambda: derive(loaded_market(folder), INDICES))


@cache
def vectorbt_seconds() -> float:
    job = peers.job()
    peers.with_vectorbt(job)
    return best(lambda: peers.with_vectorbt(job))


def measure(folder: Path) -> Iterator[Measure]:
    yield ratio(
        "Seven indices, 20 years, 600 shares, from a loaded market, against vectorbt's one index",
        seven_indices_seconds(folder),
        vectorbt_seconds(),
        1,
    )
