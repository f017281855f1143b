"""Each stated limit, at its real size, in a process whose memory is capped."""

import io
import json
import sys
import zipfile
import zlib

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from madad.ledger import bundle
from tests.app.api.test_bundles import members, repack
from tests.faults.processes import command
from tests.faults.test_fuzz import forged, good, samples  # noqa: F401

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="The cap is set as Linux sets it.")
CAP = 900 * 2**20
HEADER = b"date,security,close,unit\n"


def sparse(file, size, start=b"x"):
    with file.open("wb") as out:
        out.write(start)
        out.truncate(size)


def with_zeros(file, content, name, mebibytes):
    repack(file, {key: value for key, value in content.items() if key != name})
    # Deflating a gibibyte takes seconds, so one mebibyte is deflated and repeated.
    zeros, deflater, checksum = bytes(2**20), zlib.compressobj(wbits=-15), 0
    block = deflater.compress(zeros) + deflater.flush(zlib.Z_FULL_FLUSH)
    for _ in range(mebibytes):
        checksum = zlib.crc32(zeros, checksum)
    with zipfile.ZipFile(file, "a") as archive:
        archive.writestr(entry := zipfile.ZipInfo(name), block * mebibytes + deflater.flush())
        entry.compress_type, entry.file_size, entry.CRC = zipfile.ZIP_DEFLATED, mebibytes * 2**20, checksum
        archive.fp.seek(entry.header_offset)
        archive.fp.write(entry.FileHeader())


def parquet(rows, text):
    """Tiny on disk: one text, repeated."""
    column = pa.DictionaryArray.from_arrays(np.zeros(rows, np.int8), [text])
    out = io.BytesIO()
    columns = {"security": column} if rows > 2**25 else dict.fromkeys(("date", "security", "close", "unit"), column)
    pq.write_table(pa.table(columns), out, store_schema=False)
    return out.getvalue()


def far_cell(file):
    content = members(io.BytesIO(samples()[-1]))
    cell = b'<row r="1048576"><c r="IV1048576"><v>1</v></c></row></sheetData>'
    sheet = "xl/worksheets/sheet1.xml"
    repack(file, content | {sheet: content[sheet].replace(b"</sheetData>", cell)})


TABLES = {
    "1,073,741,824 bytes": lambda file: sparse(file, 2**30 + 1),
    "1,073,741,824 bytes unpacked": lambda file: with_zeros(file, members(io.BytesIO(samples()[-1])), "xl/x", 1025),
    "1,073,741,824 bytes unpacked, in Parquet": lambda file: file.write_bytes(parquet(10**6, "x" * 2000)),
    "268,435,456 bytes": lambda file: file.write_bytes(b'[{"a": 1}' + b" " * 2**28 + b"]"),
    "1,048,576 bytes": lambda file: file.write_bytes(b"[X]\nsize = 1\n" + b"#" * 2**20),
    "20,000,000 rows": lambda file: file.write_bytes(HEADER + b"1,,,\n" * 20_000_100),
    "20,000,000 rows, in Parquet": lambda file: file.write_bytes(parquet(20_000_001, "1")),
    "256 columns": lambda file: file.write_bytes(HEADER[:-1] + b",x" * 10**6 + b"\n2024-01-08,A,1,agorot\n"),
    "30,000,000 cells": far_cell,
    "20,000 bytes": lambda file: file.write_bytes(HEADER + b"2024-01-08," + b"A" * 20_001 + b",1,agorot\n"),
    "40 digits": lambda file: file.write_bytes(HEADER + b"2024-01-08,A," + b"1" * 41 + b",agorot\n"),
}


@pytest.mark.parametrize("limit", TABLES)
def test_a_table_over_a_limit_is_refused(tmp_path, path, limit):
    TABLES[limit](file := tmp_path / "file")
    refused = command("import", file, "--ledger", path, memory=CAP)
    file.unlink()
    assert refused.code == 2
    assert limit.partition(", in")[0] in refused.err
    assert not path.exists()


def with_rows(source, file, body):
    state = bundle.read(source).events[1].state
    forged(source, file, {1: state[: 4 + int.from_bytes(state[:4])] + body})


BUNDLES = {
    "1,073,741,824 bytes": lambda _, file: sparse(file, 2**30 + 1),
    "1,073,741,824 bytes unpacked": lambda source, file: with_zeros(file, members(source), "events", 1025),
    "67,108,864 bytes of manifest": lambda source, file: with_zeros(file, members(source), "manifest.json", 65),
    "131,072 bytes of file names": lambda _, file: repack(file, dict.fromkeys(map(str, range(5000)), b"")),
    "50,000,000 rows": lambda source, file: with_rows(source, file, parquet(50_000_001, "1")),
    "4,294,967,296 bytes of rows": lambda source, file: with_rows(source, file, parquet(65_536, "x" * 20_000)),
}


@pytest.mark.parametrize("limit", BUNDLES)
def test_a_bundle_over_a_limit_is_refused(good, tmp_path, limit):  # noqa: F811
    BUNDLES[limit](good, file := tmp_path / "bundle.zip")
    refused = command("check-bundle", file, memory=CAP)
    assert (refused.code, limit in refused.err) == (2, True), refused.err


def test_the_cap_leaves_room_for_ordinary_work(good):  # noqa: F811
    done = command("check-bundle", good, "--format", "json", memory=CAP)
    assert [row["level"] for row in json.loads(done.out)] == [1100]
