"""Tables and charts as an Excel workbook. Text is always written as text, never as a formula."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from madad.domain.errors import InputError
from madad.output.document import Chart, Document
from madad.output.text import cells, is_figure

_SHEET_ROWS = 1_048_575
_CHART_ROWS = 20


def as_workbook(sheets: Mapping[str, pd.DataFrame], charts: Sequence[Chart] = (), charts_after: int = 0) -> bytes:
    import xlsxwriter

    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        canvas = None
        for number, (title, frame) in enumerate(sheets.items(), 1):
            _sheet(book, title, frame)
            canvas = book.add_worksheet("Charts") if charts and number == charts_after else canvas
        for number, chart in enumerate(charts if canvas else ()):
            _sheet(book, title := f"Chart {number + 1}", chart.frame)
            canvas.insert_chart(number * _CHART_ROWS, 0, _drawn(book, title, chart))  # type: ignore[union-attr]
    return out.getvalue()


def document_as_workbook(document: Document) -> bytes:
    """A sheet for each section."""
    sheets, charts, charts_after = {}, list[Chart](), 0
    for at, section in enumerate(document.sections):
        lines = [*([document.title, document.verdict] if not at else ()), *section.lines, *section.code]
        if section.table is not None and len(section.table):
            sheets[section.title[:31]] = section.table
        elif section.table is not None or lines:
            sheets[section.title[:31]] = pd.DataFrame({section.title: list(filter(None, lines)) or [section.empty]})
        charts += (each for each in section.charts if len(each.frame))
        charts_after = charts_after or (len(sheets) if section.charts else 0)
    return as_workbook(sheets, charts, charts_after)


def _sheet(book: Any, title: str, frame: pd.DataFrame) -> None:
    if len(frame) > _SHEET_ROWS:
        raise InputError(f"{len(frame):,} rows do not fit in a sheet. Write .csv or .parquet.")
    bold, day = book.add_format({"bold": True, "bottom": 1}), book.add_format({"num_format": "yyyy-mm-dd"})
    sheet, wrapped = book.add_worksheet(title), book.add_format({"text_wrap": True})
    sheet.freeze_panes(1, 0)
    for at, (name, column) in enumerate(cells(frame, {}).items()):
        digits = frame.attrs.get("decimals", {}).get(name)
        style = None if digits is None else book.add_format({"num_format": "0." + "0" * digits if digits else "0"})
        sheet.write_string(0, at, name, bold)
        sheet.set_column(at, at, min(max(map(len, [name, *column[:200]])) + 2, 110))
        is_number, is_day = is_figure(frame[name]), pd.api.types.is_datetime64_dtype(frame[name])
        for row, (text, value) in enumerate(zip(column, frame[name], strict=True), 1):
            if text and is_number and math.isfinite(value):
                sheet.write_number(row, at, value, style)
            elif text and is_day:
                sheet.write_datetime(row, at, value, day)
            elif text:
                sheet.write_string(row, at, text, wrapped if len(text) > 110 else None)


def _drawn(book: Any, sheet: str, chart: Chart) -> Any:
    is_over_time, rows = pd.api.types.is_datetime64_dtype(chart.frame.iloc[:, 0]), len(chart.frame)
    drawn = book.add_chart({"type": "line" if is_over_time else "bar"})
    for at in range(1, chart.frame.shape[1]):
        series = {"name": [sheet, 0, at], "categories": [sheet, 1, 0, rows, 0], "values": [sheet, 1, at, rows, at]}
        is_sparse = chart.frame.iloc[:, at].count() < 30
        marker = {"line": {"width": 1.25}, "marker": {"type": "circle" if is_sparse else "none", "size": 4}}
        drawn.add_series(series | (marker if is_over_time else {}))
    drawn.set_title({"name": chart.title, "name_font": {"size": 12}})
    drawn.set_legend({"position": "bottom"})
    (drawn.set_x_axis if is_over_time else drawn.set_y_axis)({"label_position": "low"})
    drawn.set_size({"width": 1000, "height": 380})
    return drawn
