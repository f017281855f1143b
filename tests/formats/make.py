"""Make the synthetic ledger of a new format, with its answers: python -m tests.formats.make

Run it once for each format. What it wrote for a released one is never made again.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import madad
from madad.domain.kinds import KINDS
from madad.importers import FileInHand
from madad.ledger.store import FORMAT_VERSION
from madad.output.files import as_records
from tests.support import MON, SUN, TUE, WED, action, closes, index_of, published, table

QUESTIONS = [
    ("status", [], {}),
    ("log", [], {}),
    ("levels", ["X"], {"end": WED}),
    ("levels", ["X"], {"end": WED, "known_at": "2024-01-31"}),
    ("levels", ["X"], {"end": WED, "known_at": "2024-02-15"}),
    ("weights", ["X", TUE], {}),
    ("reproduce", ["X"], {"end": WED}),
    ("explain", ["X", TUE], {}),
    ("universe", ["X", TUE], {}),
    ("restate", ["X", "2024-01-31"], {"end": WED}),
    ("returns", ["7", TUE, WED], {}),
    ("rules", ["Mine", TUE], {}),
]


def samples():
    """Two rows of every kind, from the demo."""
    with tempfile.TemporaryDirectory() as folder:
        demo = madad.create_demo(Path(folder, "demo.db"), years=2)
        for position in demo.log().drop_duplicates("kind")["position"]:
            rows = demo.log(event=position).head(2).drop(columns=["row", "line", "withdrawn"], errors="ignore")
            rows.attrs = {"name": "synthetic sample"}
            yield rows


def fill(book):
    book.import_(list(samples()), reason="Synthetic")
    book.import_(
        closes(A=[100, 110, 54, 60], B=[100, 90, 90, 99]),
        index_of(MON, A=3, B=1),
        action(TUE, "A", "split", ratio=2),
        action(TUE, "A", "dividend", amount="0.02", unit="ILS"),
        published(levels=("1000.00", "1050.00", "1050.00")),
        table(f"date,security,name\n{SUN},A,מניה סינתטית"),
        table(f"fund,date,redemption_price\n7,{MON},100.00\n7,{TUE},102.00\n7,{WED},103.50"),
        FileInHand("mine.toml", b'[Mine]\nuniverse = "Market"\nsize = 2\n'),
    )
    book.import_(closes([WED], A=[61]), reason="A late trade", known_at="2024-02-01")
    wrong = book.import_(closes([WED], B=[990]), reason="A slip", known_at="2024-02-10")
    book.retract(wrong["position"].item(), reason="It was right", known_at="2024-03-01")
    assert set(book.log()["kind"]) == set(KINDS)


def main():
    folder = Path(__file__).with_name(str(FORMAT_VERSION))
    if folder.exists():
        sys.exit(f"{folder} exists.")
    folder.mkdir()
    book = madad.open(folder / "ledger.sqlite", actor="synthetic", cache=False)
    fill(book)
    asked = [*QUESTIONS, *(("log", [], {"event": int(each)}) for each in book.log()["position"])]
    answers = ([*each, as_records(getattr(book, each[0])(*each[1], **each[2]))] for each in asked)
    (folder / "answers.jsonl").write_text("".join(json.dumps(each) + "\n" for each in answers))
    with tempfile.TemporaryDirectory() as scratch:
        (folder / "key.pub").write_text(madad.keygen(key := Path(scratch, "key"), "synthetic") + "\n")
        (folder / "checkpoint.txt").write_text(book.checkpoint(key), "utf-8")
        book.bundle(folder / "bundle.zip", "levels", "X", end=WED, key=key)


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore", category=madad.MadadWarning):
        main()
