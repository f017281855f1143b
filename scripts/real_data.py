"""Every check against real publications, printed as the table in docs/evidence.md.

The files are read from MADAD_REFERENCE_DATA (by default ../shared/data). Exits with 1 if a check falls short.
"""

import os
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import madad
from scripts.engines import engine_of

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("MADAD_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
ACTOR = "real data check"
INDICES = ("TA-35", "TA-90", "TA-125", "TA Banks-5", "TA-BlueChip15Price", "TA-Rimon", "TA-SME60")


@dataclass(frozen=True)
class Check:
    name: str
    agreeing: int
    total: int
    expected: tuple[int, int]
    remark: str = ""

    @property
    def holds(self) -> bool:
        return (self.agreeing, self.total) == self.expected


def matches(audit: pd.DataFrame, figure: str) -> tuple[int, int]:
    status = audit["status"][audit["figure"] == figure]
    return int((status == "match").sum()), len(status)


def to_the_digit(book: madad.Madad, index: str, audit: pd.DataFrame, count: int) -> Check:
    """The audit's published closes against one unbroken chain, with no tolerance at all."""
    closes = audit[audit["figure"] == "level"].set_index("date")
    levels = book.levels(index, closes.index[0], closes.index[-1])
    equal = int((levels.set_index("date")["level"] == closes["published"]).sum())
    start = re.search(r"unrounded ([\d,.]+),", levels.attrs["summary"][0])
    remark = f"From an unrounded {start[1]}" if start else "Not from an unrounded level"
    return Check(
        f"{index} closes of one unbroken chain, equal to the digit", equal, len(closes), (count, count), remark
    )


def width(audit: pd.DataFrame) -> str:
    return f"The allowed range is {(audit['high'] - audit['low']).median():.4f} points wide, at the median"


def compositions(ledger: Path) -> Iterator[Check]:
    book = madad.open(ledger, actor=ACTOR)
    book.import_(DATA / "ta125-2020-2021")
    book.import_(DATA / "published-levels" / "ta125.csv", index="TA-125")
    audit = book.reproduce("TA-125")
    yield Check("TA-125 weights, at 5 decimals of a percent", *matches(audit, "weight"), (37_511, 37_511))
    breaks = "; ".join(
        f"{row.date:%Y-%m-%d} is off by {row.difference:.3f}" for row in audit.query("status == 'break'").itertuples()
    )
    yield Check("TA-125 closes, from the exchange's files alone", *matches(audit, "level"), (288, 289), breaks)
    book.import_(DATA / "ta125-takeover.csv")
    audit = book.reproduce("TA-125")
    yield Check("TA-125 closes, with one takeover's terms", *matches(audit, "level"), (289, 289), width(audit))
    yield to_the_digit(book, "TA-125", audit, 289)

    book.import_(
        DATA / "ta35-2021" / "members.csv",
        ROOT / "examples" / "tase-2020-2021.toml",
        ROOT / "examples" / "ta35-2021-caps.csv",
    )
    book.import_(DATA / "published-levels" / "ta35.csv", index="TA-35")
    audit = book.reproduce("TA-35", end="2021-08-05")
    remark = f"Three shares' own caps were inferred from these data, not from a notice. {width(audit)}"
    yield Check(
        f"TA-35 closes, with factors {audit.attrs['layers']['factors']}",
        *matches(audit, "level"),
        (123, 123),
        remark,
    )
    yield to_the_digit(book, "TA-35", audit, 123)

    real = pd.read_csv(DATA / "ta35-2021" / "update-dates.csv", parse_dates=[0, 1])
    ours = book.calendar("TA-35", "2020-12-01", "2021-12-31")[list(real.columns)]
    agreeing = len(set(real.itertuples(index=False)) & set(ours.itertuples(index=False)))
    yield Check(
        "Record and effective dates of the monthly updates",
        agreeing,
        max(len(real), len(ours)),
        (13, 13),
        "Inferred from the composition files",
    )


def history(ledger: Path) -> Iterator[Check]:
    book = madad.open(ledger, actor=ACTOR)
    book.import_(DATA / "history-2012-2017" / "shares", DATA / "history-2012-2017" / "indices")
    market = engine_of(ledger).market
    prices = market.prices
    derived = np.array(
        [(prices.stated_base[cell], value) for cell, value in prices.settled.by_action.items() if not np.isnan(value)]
    )
    doubted = sum("the actions on record give" in note.text for note in market.anomalies)
    yield Check(
        "Base prices on ex days, from the close and the ex coefficient",
        len(derived) - doubted,
        len(derived),
        (1_260, 1_260),
        "Within a tick",
    )

    book.import_(_assumptions(book))
    levels = [book.levels(index, derive="members") for index in INDICES]
    finite = sum(int(np.isfinite(each["level"]).sum()) for each in levels)
    remark = "A shake-down under the assumptions below, not a reproduction"
    yield Check(
        "Today's rules over 2012-2017: daily levels of seven indices that are numbers",
        finite,
        sum(map(len, levels)),
        (7_847, 7_847),
        remark,
    )


def _assumptions(book: madad.Madad) -> list[pd.DataFrame]:
    """What the history lacks. docs/evidence.md states each of these."""

    def rows(source: madad.Madad, kind: str) -> pd.DataFrame:
        return pd.concat([source.log(event=position) for position in source.log(kind=kind)["position"]])

    with tempfile.TemporaryDirectory() as folder:
        later = madad.open(Path(folder, "later.db"), actor=ACTOR)
        later.import_(DATA / "reference-2024", DATA / "history-2012-2017" / "float-2017-06-01.csv")
        sectors = rows(later, "securities").set_index("security")[["sector", "sub_sector"]]
        floats = rows(later, "published_parameters").set_index("security")["index_float"]
    shares = rows(book, "securities")[["date", "security"]].reset_index(drop=True)
    listings = shares.join(sectors, on="security").fillna({"sector": "unclassified", "sub_sector": shares["security"]})
    listings["listing_date"] = shares["date"].where(shares["date"] > shares["date"].min(), pd.Timestamp("2000-01-02"))
    return [
        listings.assign(incorporated="IL"),
        shares.assign(free_float=shares["security"].map(floats).fillna("50")),
    ]


def funds(ledger: Path) -> Iterator[Check]:
    book = madad.open(ledger, actor=ACTOR)
    book.import_(DATA / "funds", fund="1")
    yield Check("One fund's day returns on Maya, at 2 decimals", *matches(book.reproduce("1"), "return"), (29, 29))
    audit = book.reproduce("CPI")
    for figure, count in (("monthly change", 212), ("annual change", 201)):
        yield Check(
            f"The CPI's {figure}s across its bases, at 1 decimal",
            *matches(audit, figure),
            (count, count),
            "Model-transcribed figures",
        )


GROUPS: list[Callable[[Path], Iterator[Check]]] = [compositions, history, funds]


def run(group: Callable[[Path], Iterator[Check]]) -> list[Check]:
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore", category=madad.MadadWarning),
    ):
        return list(group(Path(folder, "real.db")))


def table_row(check: Check) -> str:
    return f"| {check.name} | {check.agreeing:,} of {check.total:,} | {check.remark} |"


def main() -> int:
    if not DATA.is_dir():
        print(f"There is no folder {DATA}. Name the reference data in MADAD_REFERENCE_DATA.", file=sys.stderr)
        return 2
    print("| Check | Result | Remark |\n| --- | --- | --- |")
    holds = True
    for group in GROUPS:
        for check in run(group):
            print(table_row(check) + ("" if check.holds else " FALLS SHORT"), flush=True)
            holds &= check.holds
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())
