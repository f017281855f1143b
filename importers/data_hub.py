"""Answers of TASE's Data Hub: traded securities, the special trading lists, and security types."""

import re
from collections.abc import Callable, Iterator
from datetime import date

import pyarrow as pa

from madad.domain.events import Batch
from madad.domain.kinds.filings import ISSUERS, SECURITIES, SECURITY_TYPE_CODES, TRADING_STATUS
from madad.domain.kinds.publications import PUBLISHED_MEMBERS
from madad.domain.schema import DATE, SECURITY_NUMBER, Field, Type
from madad.domain.times import FIRST_YEAR
from madad.importers.cells import Reading
from madad.importers.formats import Format, having
from madad.importers.table import column_name

# The Data Hub's own lists of index ids and list codes give these.
_INDICES = {
    "137": "TA-125",
    "142": "TA-35",
    "143": "TA-90",
    "147": "TA-SME60",
    "164": "TA Banks-5",
    "175": "TA-Rimon",
}
_LISTS = {"1": "maintenance", "2": "suspended", "3": "illiquid"}
# By the full code of four digits, or else by its first two.
_TYPES = {
    **dict.fromkeys(("0102", "0103", "0111"), "preferred_share"),
    **dict.fromkeys(("0113", "42", "43", "44", "45"), "fund_unit"),
    "0199": "other",
    "01": "share",
    "02": "warrant",
    "03": "convertible_bond",
    "04": "government_bond",
    "05": "corporate_bond",
    "08": "treasury_bill",
    "12": "participation_unit",
    "41": "high_tech_fund_unit",
}
_SECURITIES = {
    "trade_date": DATE,
    "security_id": SECURITY_NUMBER,
    "security_full_type_code": Field("type_code", Type.TEXT, required=True),
    "issuer_id": SECURITIES.by_name["issuer"],
    "isin": SECURITIES.by_name["isin"],
    "symbol": SECURITIES.by_name["symbol"],
    "security_name": SECURITIES.by_name["name"],
    "company_name": Field("company", Type.TEXT),
    "company_sector": SECURITIES.by_name["sector"],
    "company_sub_sector": SECURITIES.by_name["sub_sector"],
    column_name("securityIsIncludedInContinuousIndices"): Field("indices", Type.TEXT),
}


def _translated(column: pa.ChunkedArray, translate: Callable[[str], str | None]) -> pa.Array:
    return pa.array([text and translate(text) for text in column.to_pylist()], pa.string())


def _read_securities(reading: Reading) -> Iterator[Batch]:
    columns = reading.columns(_SECURITIES)
    types = _translated(
        columns["type_code"], lambda code: _TYPES.get(code.zfill(4)) or _TYPES.get(code.zfill(4)[:2], "other")
    )
    yield reading.batch(SECURITIES, {**columns, "type": types})
    if "issuer" in columns and "company" in columns:
        issuers = columns["issuer"].to_pylist()
        first_row = {issuer: row for row, issuer in reversed(list(enumerate(issuers))) if issuer}
        once = pa.array([first_row.get(issuer) == row for row, issuer in enumerate(issuers)], pa.bool_())
        named = {"date": columns["date"], "issuer": columns["issuer"], "name": columns["company"]}
        yield reading.batch(ISSUERS, named, keep=once.to_numpy(zero_copy_only=False))
    if "indices" in columns:
        memberships = [re.findall(r"\d+", text or "") for text in columns["indices"].to_pylist()]
        for code, index in _INDICES.items():
            is_member = pa.array([code in codes for codes in memberships], pa.bool_()).to_numpy(zero_copy_only=False)
            members = {"index": index, "date": columns["date"], "member": columns["security"]}
            yield reading.batch(PUBLISHED_MEMBERS, members, keep=is_member)


def _read_lists(reading: Reading) -> Iterator[Batch]:
    code = Field("code", Type.CHOICE, required=True, choices=tuple(_LISTS))
    columns = reading.columns({"security_id": SECURITY_NUMBER, "status_date": DATE, "list_type_id": code})
    yield reading.batch(TRADING_STATUS, {**columns, "status": _translated(columns["code"], _LISTS.get)})


def _read_types(reading: Reading) -> Iterator[Batch]:
    fields = SECURITY_TYPE_CODES.by_name
    columns = reading.columns(
        {"security_full_type_code": fields["type_code"], "security_type_desc": fields["description"]}
    )
    # The list has no date: a code is taken to have always meant the same.
    yield reading.batch(SECURITY_TYPE_CODES, {**columns, "date": date(FIRST_YEAR, 1, 1)})


FORMATS = (
    Format(
        "Data Hub securities",
        having("trade_date", "security_id", "security_full_type_code"),
        _read_securities,
    ),
    Format("Data Hub trading lists", having("security_id", "list_type_id", "status_date"), _read_lists),
    Format("Data Hub security types", having("security_full_type_code", "security_type_desc"), _read_types),
)
