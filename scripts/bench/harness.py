"""Timing, and the ledgers that the benchmarks share. All their data is synthetic, except the real TA-125 audit."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import madad
from madad.demo import synthetic_tables

MADAD = [sys.executable, "-m", "madad"]
IMPORTS = [sys.executable, "-c", "import pandas, sqlalchemy"]
INDICES = ("TA-35", "TA-90", "TA-125", "TA Banks-5", "TA-BlueChip15Price", "TA-Rimon", "TA-SME60")
kept: Path | None = None
"""A folder in which the synthetic ledgers outlast the run."""


@dataclass(frozen=True)
class Measure:
    job: str
    value: float
    target: float | None
    detail: str
    at_least: bool = False
    unit: str = "x"

    @property
    def holds(self) -> bool:
        return self.target is None or (self.value >= self.target if self.at_least else self.value <= self.target)

    def __str__(self) -> str:
        target = (
            "" if self.target is None else f"{'at least' if self.at_least else 'at most'} {self.target:g}{self.unit}"
        )
        verdict = "" if self.target is None else "met" if self.holds else "MISSED"
        return f"| {self.job} | {self.value:,.2f}{self.unit} | {target} | {verdict} | {self.detail} |"


def ratio(job: str, first: float, second: float, target: float | None, at_least: bool = False) -> Measure:
    return Measure(job, first / second, target, f"{first:.3g} s against {second:.3g} s", at_least)


def best(job: Callable[[], object], runs: int = 3) -> float:
    """The shortest of some runs: the one least disturbed by the rest of the machine."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def process(*command: object) -> tuple[float, int]:
    """A whole process's seconds and peak memory in bytes."""
    # A child inherits its parent's peak, so a small go-between starts it and reports.
    measuring = (
        "import os, subprocess, sys, time; start = time.perf_counter();"
        "child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL); _, status, used = os.wait4(child.pid, 0);"
        "print(time.perf_counter() - start, used.ru_maxrss, os.waitstatus_to_exitcode(status))"
    )
    done = subprocess.run(
        [sys.executable, "-c", measuring, *map(str, command)], capture_output=True, text=True, check=True
    )
    seconds, peak, code = done.stdout.split()
    if int(code) not in (0, 1):
        raise RuntimeError(done.stderr)
    return float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024)


def processes(*commands: list[object] | list[str], runs: int = 5) -> list[float]:
    """The shortest time of each command. They take turns, so that a slow spell hits all alike."""
    rounds = [[process(*command)[0] for command in commands] for _ in range(runs)]
    return [min(times) for times in zip(*rounds, strict=True)]


@cache
def synthetic_ledger(folder: Path, shares: int, years: int, with_bonds: bool = True) -> Path:
    path = (kept or folder) / f"synthetic-{shares}-{years}{'' if with_bonds else '-alone'}.db"
    if not path.exists():
        madad.open(path, actor="benchmark").import_(synthetic_tables(shares, years, with_bonds=with_bonds))
    return path


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    names = (
        [line.split(":")[1].strip() for line in cpuinfo.read_text().splitlines() if line.startswith("model name")]
        if cpuinfo.exists()
        else []
    )
    return f"{os.cpu_count()} cores ({next(iter(names), 'unknown processor')}), Python {sys.version.split()[0]}"
