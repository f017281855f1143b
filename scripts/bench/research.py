"""Backtests, queries as whole processes, scale and sweeps."""

import math
import shutil
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path

import pandas as pd

import madad
from madad.projections.market import shipped
from scripts.bench import peers
from scripts.bench.harness import IMPORTS, INDICES, MADAD, Measure, best, process, processes, ratio, synthetic_ledger
from scripts.bench.indices import vectorbt_seconds

RULES = {"Top.universe": "Market", "Top.size": peers.SIZE, "Top.weight_cap": 100 * peers.CAP}
ONE_INDEX = "Top 125 of 500, 5,000 days"
_TOP = f"import madad, sys; madad.open(sys.argv[1], cache=False).what_if({RULES}).levels('Top')"


def _ledger(path: Path | str, job: peers.Job) -> madad.Madad:
    prices = job.closes.rename_axis(index="date", columns="security").stack().rename("close").reset_index()
    capital = pd.DataFrame({"date": job.closes.index[0], "security": job.closes.columns, "listed_shares": job.shares})
    book = madad.open(path, actor="benchmark")
    book.import_(prices.assign(unit="agorot"), capital)
    return book


def _against_peers(folder: Path) -> Iterator[Measure]:
    job = peers.job()
    book = _ledger(folder / "peers.db", job)

    def with_madad() -> float:
        """Each what-if is worked out afresh."""
        return float(book.what_if(RULES).levels("Top")["unrounded"].iloc[-1] / 100)

    levels = [with_madad(), *(each(job) for each in (peers.with_numpy, peers.with_vectorbt, peers.with_bt))]
    if not all(math.isclose(each, levels[0], rel_tol=1e-9) for each in levels):
        raise RuntimeError(f"Madad, NumPy, vectorbt and bt end on different levels: {levels}")
    own, bt = best(with_madad, 7), best(lambda: peers.with_bt(job), 2)
    yield ratio(f"{ONE_INDEX}: vectorbt against Madad", vectorbt_seconds(), own, 10, at_least=True)
    yield ratio(f"{ONE_INDEX}: bt against Madad", bt, own, 25, at_least=True)
    yield ratio(f"{ONE_INDEX}: Madad against NumPy (the aim is 3x)", own, best(lambda: peers.with_numpy(job), 7), None)
    path = synthetic_ledger(folder, 600, 20)

    def seven() -> None:
        fresh = madad.open(path)
        shutil.rmtree(f"{path}.cache", ignore_errors=True)
        for name in INDICES:
            fresh.levels(name)

    yield ratio("Seven indices, 20 years, 600 shares, with no cache, against bt", best(seven, 2), bt, 2)
    _ledger(small := folder / "tenth.db", peers.job(days=500))
    runs = [[process(IMPORTS[0], "-c", _TOP, each) for _ in range(2)] for each in (folder / "peers.db", small)]
    (seconds, peak), (tenth_seconds, tenth_peak) = (min(each) for each in runs)
    yield ratio("Ten times the rows: a whole process's time", seconds, tenth_seconds, 12)
    yield Measure(
        "Ten times the rows: its memory", peak / tenth_peak, 12, f"{peak >> 20} MB against {tenth_peak >> 20} MB"
    )


def _queries(folder: Path) -> Iterator[Measure]:
    long, short, grown = synthetic_ledger(folder, 600, 20), synthetic_ledger(folder, 600, 2), folder / "grown.db"
    shutil.copy(long, grown)
    last = pd.Timestamp("2024-12-31").date()
    added = shipped.calendar().after(last)

    def weights(path: Path, day: object) -> list[object]:
        return [*MADAD, "weights", "TA-125", "--on", day, "--ledger", path]

    for path in (long, short, grown):
        process(*weights(path, "2024-06-03"))
    book = madad.open(grown, actor="benchmark", cache=False)
    closes = book.weights("TA-Rimon", added)[["security", "base"]].rename(columns={"base": "close"})
    book.import_(closes.assign(date=added, unit="agorot"))
    imports, warm, two_years, after = processes(
        IMPORTS, weights(long, last), weights(short, last), weights(grown, added)
    )
    yield ratio("`weights`, warm, 20 years, against importing pandas and SQLAlchemy", warm, imports, 2)
    yield ratio("`weights`, warm, 20 years against 2", warm, two_years, 1.3)
    yield ratio("`weights` after appending a day, against the warm query", after, warm, 1.5)


def _sweeps(folder: Path) -> Iterator[Measure]:
    book = madad.open(synthetic_ledger(folder, 600, 20))
    grid = {"weight_cap": [4 + each / 2 for each in range(10)], "exit_rank": range(36, 46)}
    book.backtest("TA-35")
    caps = cycle((5, 5.5))  # The same backtest twice in a row would not be replayed.
    seconds = best(lambda: book.backtest("TA-35", {"weight_cap": next(caps)}))
    yield Measure("A backtest of TA-35 with its comparison, 20 years, on a loaded market", seconds, None, "", unit=" s")
    one, two = (best(lambda n=count: book.sweep("TA-35", grid, workers=n), 1) for count in (1, 2))
    yield ratio("100 variants: one worker against two", one, two, 1.6, at_least=True)


def measure(folder: Path) -> Iterator[Measure]:
    for group in (_against_peers, _queries, _sweeps):
        yield from group(folder)
