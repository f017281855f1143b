"""The description of an advertisement: a TOML file, or a table with one row for each figure."""

from collections.abc import Mapping, Sequence
from typing import Any

from madad.domain.errors import InputError, listed, suggestion
from madad.domain.events import Source
from madad.domain.funds.advertisement import ESTIMATE, Advertisement, Figure
from madad.domain.funds.periods import MEDIA, Period
from madad.domain.kinds.funds import FUND, MEASURES, TEXTS
from madad.domain.notes import Note
from madad.domain.rulefile import parse_toml
from madad.domain.schema import DATE, Field, Type
from madad.importers import limits, sources, structured
from madad.importers.cells import Options, Reading
from madad.importers.table import Table, UnknownFormatError, column_name, from_rows

_EMPHASIS = ("bold", "plain", "absent")
_OF_THE_WHOLE = (
    DATE,
    Field("medium", Type.CHOICE, required=True, choices=MEDIA),
    Field("past_returns_warning", Type.CHOICE, choices=_EMPHASIS),
    Field("estimate_statement", Type.CHOICE, choices=_EMPHASIS),
    Field("estimate_updated", Type.CHOICE, choices=("weekly", "monthly")),
    Field("manager", Type.TEXT),
    Field("report_end", Type.DATE),
    Field("text", Type.CHOICE, choices=TEXTS),
)
_OF_A_FIGURE = (
    FUND,
    Field("measure", Type.CHOICE, choices=(*MEASURES, ESTIMATE)),
    Field("from", Type.DATE),
    Field("to", Type.DATE),
    Field("percent", Type.NUMBER, required=True),
    Field("user_selected", Type.FLAG),
    Field("change_shown", Type.DATE),
    Field("required_by_isa", Type.FLAG),
)
_FIELDS = {field.name: field for field in (*_OF_THE_WHOLE, *_OF_A_FIGURE)}


def read_advertisement(given: "sources.Given", options: Options) -> Advertisement:
    table = _table(given)
    faults = [
        f'{table.name}: there is no "{name}".{suggestion(name, _FIELDS)}'
        for name in table.header
        if name and name not in _FIELDS
    ]
    if lacking := [name for name, field in _FIELDS.items() if field.required and name not in table.header]:
        faults.append(f"{table.name} lacks: {listed(lacking)}.")
    if any(not name and any(column.to_pylist()) for name, column in zip(table.header, table.columns, strict=True)):
        faults.append(f"{table.name} has values in a column with no name.")
    if not len(table):
        faults.append(f"{table.name} holds no figure.")
    if faults:
        raise InputError("\n".join(faults))
    columns = Reading(table, Source(table.name, "", ""), options).columns(_FIELDS)
    values = {name: columns[name].to_pylist() if name in columns else [None] * len(table) for name in _FIELDS}
    whole: dict[str, Any] = {}
    for field in _OF_THE_WHOLE:
        stated = list(dict.fromkeys(filter(None, values[field.name])))
        if stated:
            whole[field.name] = stated[0]
        if len(stated) > 1:
            table.fault(0, f"{field.name} is {listed(stated)}. One file describes one advertisement.")
    if whole.get("medium") == "prospectus" and "report_end" not in whole:
        table.fault(0, "a prospectus needs report_end, the last day of its annual report.")
    rows = [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]
    _require_no_faults(table)
    figures = tuple(_figure(table, int(line), row) for line, row in zip(table.lines, rows, strict=True))
    _require_no_faults(table)
    return Advertisement(name=table.name, figures=figures, warnings=tuple(map(_without_stop, table.warnings)), **whole)


def _require_no_faults(table: Table) -> None:
    if table.faults:
        raise InputError("\n".join(text for _, text in sorted(table.faults)))


def _without_stop(note: Note) -> Note:
    """An import's warnings end in a full stop, and an answer's notes do not."""
    return Note(note.code, note.message.template.removesuffix("."), day=None, security=None, **note.message.fields)


def _figure(table: Table, line: int, row: Mapping[str, Any]) -> Figure:
    measure = row["measure"] or "nominal"
    period = Period(row["from"], row["to"]) if row["from"] and row["to"] and measure != ESTIMATE else None
    if measure != ESTIMATE and (period is None or period.end < period.start):
        table.fault(line, "a return needs its period: from, and to on or after it.")
    decimals = len(row["percent"].partition(".")[2])
    flags = {name: bool(row[name]) for name in ("user_selected", "required_by_isa")}
    return Figure(
        line, row["fund"], measure, period, float(row["percent"]), decimals, change_shown=row["change_shown"], **flags
    )


def _recognises(header: Sequence[str]) -> bool:
    return len(_FIELDS.keys() & header) >= 3


def _table(given: "sources.Given") -> Table:
    try:
        return sources.one_table(given, _recognises, _from_toml)
    except UnknownFormatError as error:
        raise InputError(f"{error.name} does not describe an advertisement. docs/funds.md shows how to.") from None


def _from_toml(name: str, text: bytes) -> Table:
    """Each [[figure]] is a row, numbered from 1, and the keys above them are columns that all rows share."""
    limits.require(name, len(text), limits.RULEBOOK_BYTES, "bytes of TOML")
    document = parse_toml(name, text.decode(), parse_float=structured.number_text)
    figures = document.pop("figure", None)
    if not isinstance(figures, list) or not all(isinstance(each, dict) for each in figures):
        raise InputError(f"{name} holds no [[figure]]. docs/funds.md shows how to describe an advertisement.")
    rows = [document | each for each in figures]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    cells = ((number, [structured.cell_text(row.get(key)) for key in keys]) for number, row in enumerate(rows, 1))
    table = from_rows(name, [], [column_name(key) for key in keys], cells)
    table.row_word = "figure"
    return table
