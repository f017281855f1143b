"""Verifying a long ledger, and appending to it."""

import shutil
from collections.abc import Iterator
from hashlib import sha256
from itertools import count
from pathlib import Path

import pandas as pd

import madad
from madad.projections.market import shipped
from scripts.bench.harness import MADAD, Measure, best, process, ratio, synthetic_ledger


def measure(folder: Path) -> Iterator[Measure]:
    long = Path(shutil.copy(synthetic_ledger(folder, 600, 20), folder / "verified.db"))
    book = madad.open(long, actor="benchmark")
    hashing = best(lambda: sha256(long.read_bytes()).digest(), 7)
    yield ratio("`verify`, 20 years, against reading and hashing the file", best(book.verify, 7), hashing, 3)
    closes = book.weights("TA-Rimon", "2025-01-01")[["security", "base"]].rename(columns={"base": "close"})
    yield ratio("The same with cached prices and baskets, which it recomputes", best(book.verify, 2), hashing, None)
    days, names = iter(shipped.calendar().between(*pd.to_datetime(["2025-01-01", "2025-03-01"]).date)), count()

    def append(path: Path) -> None:
        madad.open(path, actor="benchmark").import_(closes.assign(date=next(days), unit="agorot"))

    def append_by_command(path: Path) -> None:
        closes.assign(date=next(days), unit="agorot").to_csv(folder / "day.csv", index=False)
        process(*MADAD, "import", folder / "day.csv", "--actor", "benchmark", "--ledger", path)

    def empty() -> Path:
        return folder / f"empty-{next(names)}.db"

    to_long, to_empty = best(lambda: append(long), 9), best(lambda: append(empty()), 9)
    yield ratio("Appending a day's prices to 20 years, against to an empty ledger", to_long, to_empty, 1.5)
    to_long, to_empty = (best(lambda path=path: append_by_command(path()), 4) for path in (lambda: long, empty))
    yield ratio("The same two as whole processes", to_long, to_empty, 1.5)
