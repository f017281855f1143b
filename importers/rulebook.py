"""A TOML rulebook: new indices, or amendments to the rules in force."""

import pyarrow as pa

from madad.domain.events import Batch, Source
from madad.domain.kinds.governance import AMENDMENTS
from madad.domain.rulefile import parse_rulebook
from madad.importers import limits

FORMAT_NAME = "TOML rulebook"


def read(name: str, sha256: str, text: bytes) -> Batch:
    limits.require(name, len(text), limits.RULEBOOK_BYTES, "bytes of TOML")
    rows = pa.Table.from_pylist(parse_rulebook(name, text.decode()), AMENDMENTS.schema)
    return Batch(AMENDMENTS, Source(name, sha256, FORMAT_NAME), rows)
