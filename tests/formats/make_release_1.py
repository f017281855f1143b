"""How the synthetic files in release-1/ were made. It runs only under commit 86fc94f, and imports nothing from here.

PATH/TO/RELEASE-1/python tests/formats/make_release_1.py
"""

import random
import sys
import tarfile
import tempfile
import warnings
from datetime import date
from pathlib import Path

import pandas as pd

import madad
from madad.importers import FileInHand
from madad.projections.market import shipped

FOLDER = Path(__file__).with_name("release-1")
START, DAY, LAST = "2024-02-01", "2024-05-07", "2024-05-09"
DAYS = [str(day) for day in shipped.calendar().between(date.fromisoformat(START), date.fromisoformat(LAST))]
RANDOM = random.Random(1)
ADVERTISEMENT = b"""date = 2024-05-09
medium = "print"

[[figure]]
fund = "7"
from = 2023-01-01
to = 2023-12-31
percent = 99.9
"""
QUESTIONS = {
    **{
        f"{query}-{label}": (query, [index, *arguments], {})
        for label, index in (("tase", "TA-35"), ("export", "Exported"), ("20-80", "3101"))
        for query, arguments in (("weights", [DAY]), ("levels", []), ("reproduce", []), ("explain", [DAY]))
    },
    **{
        f"{query}-{label}": (query, [index, *arguments], options)
        for label, index in (("tase", "TA-35"), ("20-80", "3101"))
        for query, arguments, options in (
            ("universe", [DAY], {"all": True}),
            ("calendar", [START, LAST], {}),
            ("rules", [DAY], {}),
        )
    },
    "explain-share": ("explain", ["TA-35", DAY], {"security": "S1"}),
    "explain-bond": ("explain", ["3101", DAY], {"security": "B0-0"}),
    "restate-tase": ("restate", ["TA-35", "2024-05-20"], {}),
    **{
        f"backtest-{show}": ("backtest", ["TA-35", {"weight_cap": 4}], {"show": show})
        for show in ("levels", "measures", "reviews", "securities", "changes")
    },
    "reproduce-fund": ("reproduce", ["7"], {}),
    "explain-fund": ("explain", ["7", DAY], {"start": "2024-01-01"}),
    "restate-fund": ("restate", ["7", "2024-05-20"], {"start": DAY}),
    "returns": ("returns", ["7", "2023-01-01", "2023-12-31"], {}),
    "periods": ("periods", ["7", LAST], {}),
    "returns-table": ("returns_table", [], {"on": LAST}),
    "check-publication": ("check_publication", [FileInHand("advertisement.toml", ADVERTISEMENT)], {}),
    "compare": ("compare", ["7", "2024-05-06", LAST], {"index": "TA-35"}),
    "settlement": ("settlement", ["dollar_option", DAY], {}),
    "eligibility": ("eligibility", ["S1", DAY], {}),
    "overview": ("overview", [], {}),
    "overview-breaks": ("overview", [], {"show": "breaks"}),
    "timeline": ("timeline", ["S1"], {}),
}
WHOLE = ("reproduce-tase", "reproduce-export", "reproduce-20-80", "reproduce-fund", "levels-tase", "overview")


def frame(rows):
    table = pd.DataFrame(rows)
    table.attrs = {"name": "synthetic"}
    return table


def walk(start, count, step=0.01):
    for _ in range(count):
        yield round(start := start * (1 + RANDOM.uniform(-step, step)), 2)


def securities():
    """Forty shares, of which the first seven are banks with four bonds each."""
    shares = {f"S{n}": n for n in range(40)}
    bonds = {f"B{n}-{series}": n for n in range(7) for series in range(4)}
    since = {"date": "2023-01-01"}
    listed = {"date": "2010-01-03", "listing_date": "2010-01-03", "incorporated": "IL"}
    yield [
        listed | {"security": name, "issuer": f"I{n}", "type": "share" if name in shares else "corporate_bond"}
        for name, n in (shares | bonds).items()
    ]
    issuers = [since | {"issuer": f"I{n}"} for n in range(40)]
    yield [each | {"sector": "banks" if n < 7 else "industry", "sub_sector": n} for n, each in enumerate(issuers)]
    yield [each | {"supervised": True} for each in issuers[:7]]
    yield [each | {"domicile": "IL", "headquarters": "IL"} for each in issuers]
    counts = {name: 4 * 10**9 // (n + 2) for name, n in shares.items()} | dict.fromkeys(bonds, 2 * 10**8)
    yield [since | {"security": name, "listed_shares": count} for name, count in counts.items()]
    yield [since | {"security": name, "free_float": 60} for name in shares]
    terms = {"structure": "straight", "rate_type": "fixed", "linkage": "unlinked", "maturity_date": "2030-01-01"}
    yield [since | {"security": name} | terms for name in bonds]
    yield [since | {"security": name, "agency": "maalot", "rating": "ilAA"} for name in bonds]
    traded = {"unit": "agorot", "volume": 10**6, "turnover": 10**7, "trades": 500}
    yield [
        {"date": day, "security": name, "close": close} | traded
        for name in counts
        for day, close in zip(DAYS, walk(1000 if name in shares else 100, len(DAYS)), strict=True)
    ]
    yield [{"date": DAY, "security": "S1", "action": "dividend", "amount": 12, "unit": "agorot"}]


def fund():
    days = shipped.calendar().between(date(2022, 12, 1), date.fromisoformat(LAST))
    yield [{"fund": 7, "first_offer": days[0], "name": "Synthetic", "manager": "Synthetic", "heading": "Shares"}]
    yield {"fund": 7, "date": days, "redemption_price": list(walk(100, len(days)))}
    yield [{"fund": 7, "record_date": "2023-06-14", "payment_date": "2023-06-28", "payment_percent": 3}]
    months = pd.period_range("2022-09", "2024-04", freq="M").astype(str)
    yield {"month": months, "cpi": list(walk(100, len(months), 0.005)), "base": "Synthetic"}
    yield {"date": days, "currency": "USD", "rate": list(walk(3.6, len(days)))}


def exports():
    """Three days of an index in the form of the exchange's export, and closes worked out from its weights."""
    shares, bases = [1_234_567, 2_345_678, 3_456_789], [1000.0, 2000.0, 3000.0]
    levels = {"2024-05-05": 1000.0}
    for day in ("2024-05-06", DAY, "2024-05-08"):
        closes = [next(walk(base, 1)) for base in bases]
        values = [count * base for count, base in zip(shares, bases, strict=True)]
        weights = [round(100 * value / sum(values), 5) for value in values]
        lines = [
            "Index Composition - Weights Exported",
            f"As of {date.fromisoformat(day):%d/%m/%Y}",
            "Name,Symbol,Security No,ISIN,Weight (%),Market Cap (NIS millions),Base Price (0.01 NIS),"
            "Closing Price (0.01 NIS),Ex.,Capital Listed for Trading,Free Float Rate,Index Adjusted Free Float Rate,"
            "Index Adjusted No. of Shares (IANS),Index Adjusted Free Float,Weight Factor,"
            "Free Float Market Cap (NIS millions),Last IANS Update",
        ]
        for n, count in enumerate(shares):
            lines.append(
                f"Synthetic {n},SY{n},900000{n},,{weights[n]:.5f},,{bases[n]},{closes[n]},,"
                f"{count},100,100,{count},{count},1,,"
            )
        yield FileInHand(f"synthetic-{day}.csv", "\n".join(lines).encode())
        growth = sum(weight / 100 * close / base for weight, close, base in zip(weights, closes, bases, strict=True))
        levels[day], bases = [*levels.values()][-1] * growth, closes
    yield frame({"index": "Exported", "date": list(levels), "level": [f"{each:.2f}" for each in levels.values()]})


def bonus_and_rights():
    """On 9 January each share of A earns a bonus share, and the right to one more at 300."""
    book = madad.open(":memory:", actor="synthetic")
    days = ["2024-01-07", "2024-01-08", "2024-01-09"]
    action = {"date": days[2], "security": "A", "ratio": 1}
    rights = {"action": "rights", "amount": 300, "unit": "agorot", "until": "2024-01-25"}
    book.import_(
        frame({"date": days * 2, "security": [*"AAABBB"], "close": [900, 900, 400, 900, 900, 900], "unit": "agorot"}),
        frame({"index": "Pair", "effective_date": days[1], "security": ["A", "B"], "shares": 1000}),
        frame([{"index": "Pair", "date": days[0], "level": 1000}]),
        frame([action | {"action": "bonus"}, action | rights]),
    )
    return book


def main():
    if madad.__version__ != "0.1.0" or FOLDER.exists():
        sys.exit(f"This needs release 1, and {FOLDER} must not exist.")
    FOLDER.mkdir()
    book = madad.open(FOLDER / "ledger.sqlite", actor="synthetic", cache=False)
    book.import_([frame(rows) for rows in (*securities(), *fund())], list(exports()))
    for name in ("TA-35", "3101", "7"):
        for day in ("2024-05-06", DAY, "2024-05-08"):
            book.publish(name, day, known_at="2024-05-16")
    late = frame([{"date": DAY, "security": "S2", "close": 1100, "unit": "agorot"}])
    repriced = frame([{"fund": 7, "date": DAY, "redemption_price": 101}])
    book.import_(late, repriced, reason="A late trade", known_at="2024-06-02")
    with tempfile.TemporaryDirectory() as scratch:
        (FOLDER / "key.pub").write_text(madad.keygen(key := Path(scratch, "key"), "synthetic") + "\n")
        (FOLDER / "checkpoint.txt").write_text(book.checkpoint(key), "utf-8")
        for name, (query, arguments, options) in QUESTIONS.items():
            book.bundle(Path(scratch, f"{name}.zip"), query, *arguments, key=key, **options)
            if name in WHOLE:
                book.bundle(Path(scratch, f"{name}-whole.zip"), query, *arguments, key=key, whole=True, **options)
        bonus_and_rights().bundle(Path(scratch, "mended.zip"), "levels", "Pair", key=key, whole=True)
        # The bundles repeat the same events and rules, so one archive of them all is small.
        with tarfile.open(FOLDER / "bundles.tar.xz", "w:xz") as archive:
            for file in sorted(Path(scratch).glob("*.zip")):
                archive.add(file, file.name)


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore", category=madad.MadadWarning):
        main()
