"""Whatever bytes come in, only Madad's own errors come out."""

import contextlib
import io
import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import madad
from madad.domain.kinds import KINDS
from madad.importers import FileInHand
from madad.ledger import bundle, codec, proofs
from madad.ledger.checkpoint import Checkpoint
from madad.ledger.store import Head, Stored
from madad.projections.market import shipped
from tests.app.api.test_bundles import members, repack
from tests.faults.processes import IS_LONG_RUN
from tests.support import MON, closes, index_of, published

fuzz = settings(
    max_examples=3000 if IS_LONG_RUN else 80,
    derandomize=not IS_LONG_RUN,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
EXAMPLES = Path(__file__).parents[2] / "examples"
CELLS = st.text(max_size=6) | st.sampled_from(
    [
        *("", "0", "1", "-1", "100", "1e400", "1e-400", "NaN", "inf", "1,234", "1.234,5", "5%", "(3)", "9" * 45, "٣"),
        *("2024-01-08", "2024-02-30", "0001-01-01", "9999-12-31", "1/2/3", "45000", "2024-01", "2024-01-08 10:00"),
        *("2024-03-29 02:30", "9999-12-31 23:59:59-12:00", "agorot", "USD", "TA-35", "yes", '"', "=1+1", "\0", "שלום"),
    ]
)
VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | CELLS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("ab1", max_size=2), inner, max_size=2),
    max_leaves=4,
)


@st.composite
def mutations(draw, content):
    content = bytearray(content)
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, max(len(content) - 1, 0)))
        new = draw(st.binary(max_size=4) | CELLS.map(str.encode))
        content[at : at + draw(st.sampled_from([len(new), len(new), 0, 1, 30]))] = new
    return bytes(content)


def imports_or_refuses(name, content):
    with contextlib.suppress(madad.MadadError):
        madad.open(":memory:", actor="test").import_(FileInHand(name, content), index="X")


def samples():
    frame, workbook = closes(A=[100, 101.5], B=[7]), io.BytesIO()
    frame.to_excel(workbook, index=False, engine="xlsxwriter")
    text = frame.to_csv(index=False)
    lines = frame.to_json(orient="records", lines=True)
    return [text.encode(), text.encode("utf-16"), lines.encode(), frame.to_parquet(), workbook.getvalue()]


@fuzz
@given(st.binary() | st.one_of(map(mutations, samples())))
def test_any_bytes_as_a_table(content):
    imports_or_refuses("file", content)


@st.composite
def tables(draw):
    """Mostly what each column wants, so that the later checks are reached."""
    fields = draw(st.sampled_from(list(KINDS.values()))).fields
    fields = [each for each in fields if each.required or draw(st.booleans())]
    usual = {"DATE": MON, "MONTH": "2024-01", "TIME": f"{MON} 10:00", "UNIT": "agorot", "CURRENCY": "USD"}
    usual |= {"FLAG": "yes", "COUNTRY": "IL", "INDEX": "TA-35"}

    def cell(field):
        fitting = st.sampled_from(field.choices or [usual.get(field.type.name, "1")])
        return draw(CELLS if draw(st.integers(0, len(fields))) == 1 else fitting)

    rows = [[cell(each) for each in fields] for _ in range(draw(st.integers(1, 2)))]
    return pd.DataFrame(rows, columns=[each.name for each in fields]).to_csv(index=False, escapechar="\\").encode()


@fuzz
@given(tables())
def test_any_cells_in_any_plain_table(content):
    imports_or_refuses("table.csv", content)


@fuzz
@given(st.text().map(str.encode) | st.one_of(mutations(each.read_bytes()) for each in sorted(EXAMPLES.glob("*.toml"))))
def test_any_text_as_a_rulebook(content):
    imports_or_refuses("rules.toml", content)


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {as_toml(each)}' for key, each in value.items()) + "}"
    return f"[{', '.join(map(as_toml, value))}]" if isinstance(value, list) else json.dumps(value)


@fuzz
@given(st.sampled_from(shipped.settings()), VALUES)
def test_any_value_for_any_parameter(setting, value):
    text = f'["{setting.scope}"]\nsince = 2024-01-01\n{setting.parameter} = {as_toml(value)}\n'
    imports_or_refuses("rules.toml", text.encode())


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    book, file = madad.open(":memory:", actor="test"), tmp_path_factory.mktemp("fuzz") / "good.zip"
    book.import_(closes(A=[100, 110]), index_of(MON, A=1), published())
    book.bundle(file, "levels", "X", whole=True)
    return file


def checks_or_refuses(file):
    with contextlib.suppress(madad.MadadError):
        return madad.check_bundle(file)


@fuzz
@given(data=st.data())
def test_a_damaged_bundle_never_holds_with_another_answer(good, data):
    file, content = good.with_name("damaged.zip"), members(good)
    name = data.draw(st.sampled_from(["", "manifest.json", "checkpoint.txt", "events", "answer.json"]))
    if name:
        repack(file, content | {name: data.draw(mutations(content[name]))})
    else:
        with zipfile.ZipFile(good) as archive:
            directory, whole = archive.start_dir, good.read_bytes()
        file.write_bytes(data.draw(mutations(whole) | mutations(whole[directory:]).map(whole[:directory].__add__)))
    checked = checks_or_refuses(file)
    assert checked is None or not checked.attrs["ok"] or list(checked["level"]) == [1100]


@fuzz
@given(
    st.sampled_from(["levels", "weights", "returns_table", "backtest", "restate", "check_publication"]),
    st.dictionaries(st.sampled_from(["index", "on", "start", "funds", "set", "known_at", "advertisement"]), VALUES),
)
def test_any_question_in_a_bundle(good, question, arguments):
    file, content = good.with_name("asking.zip"), members(good)
    manifest = json.loads(content["manifest.json"]) | {"question": question, "arguments": arguments}
    repack(file, content | {"manifest.json": json.dumps(manifest)})
    checks_or_refuses(file)


def forged(good, file, states):
    """Any bytes as events, with proofs that hold under the forger's own checkpoint."""
    real = bundle.read(good)
    events = {at: Stored(each.topic, states.get(at, each.state)) for at, each in real.events.items()}
    tree = proofs.Tree([codec.leaf(real.head.ledger, at, each.topic, each.state) for at, each in events.items()])
    real.manifest.events[:] = [
        bundle.Entry(at, each.topic, len(each.state), tree.inclusion(at - 1)) for at, each in events.items()
    ]
    point = Checkpoint.of(Head(real.head.ledger, len(events), tree.root()))
    file.write_bytes(bundle.Bundle(real.manifest, point, events, real.files).packed())
    return file


@fuzz
@given(data=st.data())
def test_any_proven_bytes_in_a_bundle(good, data):
    at = data.draw(st.integers(1, 3))
    state = data.draw(mutations(bundle.read(good).events[at].state))
    checks_or_refuses(forged(good, good.with_name("forged.zip"), {at: state}))
