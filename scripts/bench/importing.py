"""Importing, and the real audit as a whole process."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import madad
from madad.projections.market import shipped
from scripts.bench.harness import IMPORTS, MADAD, Measure, best, process, processes, ratio
from scripts.real_data import DATA


def price_file(path: Path, days: int, shares: int) -> Path:
    calendar = shipped.calendar().array
    random = np.random.default_rng(0)
    close = np.round(
        np.exp(random.uniform(6, 9, shares) + random.normal(0, 0.015, (days, shares)).cumsum(0)), 1
    ).ravel()
    volume = np.round(np.exp(random.normal(11, 1.5, len(close)))).astype(int)
    columns = {
        "date": np.repeat(calendar[calendar <= np.datetime64("2024-12-31")][-days:], shares),
        "security": np.tile(np.arange(shares) + 1_000_001, days),
        "close": close,
        "unit": "agorot",
        "volume": volume,
        "turnover": np.round(volume * close / 100).astype(int),
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def measure(folder: Path) -> Iterator[Measure]:
    file, rows = price_file(folder / "prices.csv", 5000, 600), 3_000_000
    runs = [
        process(*MADAD, "import", file, "--actor", "benchmark", "--ledger", folder / f"import-{run}.db")
        for run in range(2)
    ]
    ledgers = (madad.open(folder / f"imported-{run}.db", actor="benchmark") for run in range(3))
    yield ratio(
        "Importing 3 million prices, against `pandas.read_csv`",
        best(lambda: next(ledgers).import_(file)),
        best(lambda: pd.read_csv(file)),
        10,
    )
    reading = processes([sys.executable, "-c", f"import pandas; pandas.read_csv({str(file)!r})"], runs=2)[0]
    yield ratio("The same two as whole processes", min(runs)[0], reading, 10)
    yield Measure(
        "Its size on disk",
        (folder / "import-0.db").stat().st_size / rows,
        25,
        "With volume and turnover",
        unit=" bytes a row",
    )
    yield Measure("Its peak memory", max(peak for _, peak in runs) / 1e9, 1.5, "", unit=" GB")
    if not DATA.is_dir():
        print("The real TA-125 audit is left out: name the reference data in MADAD_REFERENCE_DATA.")
        return
    book = madad.open(folder / "ta125.db", actor="benchmark")
    book.import_(DATA / "ta125-2020-2021", DATA / "published-levels" / "ta125.csv", index="TA-125")
    audit: list[object] = [*MADAD, "reproduce", "TA-125", "--ledger", folder / "ta125.db"]
    warm, cold, imports = processes(audit, [*audit, "--no-cache"], IMPORTS)
    yield ratio("`madad reproduce TA-125` on the real files, against importing pandas and SQLAlchemy", warm, imports, 4)
    yield ratio("The same with no cache", cold, imports, 4)
