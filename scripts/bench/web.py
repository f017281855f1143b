"""The site under twenty clients on loopback, while another process imports."""

import http.client
import re
import shutil
import statistics
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd

from scripts.bench.harness import MADAD, Measure, ratio, synthetic_ledger
from scripts.bench.importing import price_file

CLIENTS, LONGEST_SECONDS = 20, 120
EMPTY, WEIGHTS = "/api/v1/health", "/api/v1/indices/TA-35/weights?on=2024-03-04"


def _timed(connection: http.client.HTTPConnection, route: str) -> tuple[str, float, bool]:
    start = time.perf_counter()
    try:
        connection.request("GET", route)
        response = connection.getresponse()
        is_answered = bool(response.read()) and response.status == 200
    except (OSError, http.client.HTTPException):
        connection.close()
        is_answered = False
    return route, time.perf_counter() - start, is_answered


def _medians(timings: list[tuple[str, float, bool]]) -> list[float]:
    return [statistics.median(seconds for asked, seconds, _ in timings if asked == route) for route in (WEIGHTS, EMPTY)]


def measure(folder: Path) -> Iterator[Measure]:
    ledger = shutil.copy(synthetic_ledger(folder, 600, 2), folder / "served.db")
    # As fund prices, since shares with no listing would leave the reviews with no answer.
    prices, file = pd.read_csv(price_file(folder / "more.csv", 500, 1000)), folder / "more.csv"
    prices.rename(columns={"security": "fund", "close": "redemption_price"}).iloc[:, :3].to_csv(file, index=False)
    with subprocess.Popen(
        [*MADAD, "serve", "--port", "0", "--ledger", ledger], stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            port = int(re.search(r":(\d+) ", server.stderr.readline())[1])
            alone = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
            quiet = [_timed(alone, route) for _ in range(300) for route in (WEIGHTS, EMPTY)]
            importing = subprocess.Popen(
                [*MADAD, "import", file, "--actor", "benchmark", "--ledger", ledger],
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            deadline = time.monotonic() + LONGEST_SECONDS

            def client(_: int) -> list[tuple[str, float, bool]]:
                connection, timings, rounds_after = http.client.HTTPConnection("127.0.0.1", port, timeout=60), [], 5
                while rounds_after and time.monotonic() < deadline:
                    timings += [_timed(connection, route) for route in (WEIGHTS, EMPTY)]
                    rounds_after -= importing.poll() is not None
                return timings

            with ThreadPoolExecutor(CLIENTS) as pool:
                busy = [each for timings in pool.map(client, range(CLIENTS)) for each in timings]
            if importing.wait(LONGEST_SECONDS):
                raise RuntimeError("The import failed.")
        finally:
            server.terminate()
    failed, slowest = sum(not is_answered for *_, is_answered in busy), max(seconds for _, seconds, _ in busy)
    detail = f"Of {len(busy):,}; the slowest took {slowest:.2g} s"
    yield Measure(f"Requests that fail, with {CLIENTS} clients and an import running", failed, 0, detail, unit="")
    yield ratio("A warm weights request against an empty route, under that load (medians)", *_medians(busy), 10)
    yield ratio("The same with one client and no import", *_medians(quiet), 10)
