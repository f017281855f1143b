"""A table as a file to save."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
from fastapi import Response

from madad.output.files import as_csv, provenance_sheet
from madad.output.workbook import as_workbook

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def download(frame: pd.DataFrame, about: Mapping[Any, Any], title: str, form: str) -> Response:
    words = [*re.findall(r"[A-Za-z0-9]+", title), *["synthetic"] * about["synthetic"], f"position-{about['position']}"]
    headers = {"Content-Disposition": f'attachment; filename="{"-".join(words)}.{form}"'}
    if form == "xlsx":
        return Response(as_workbook({"Answer": frame, "About": provenance_sheet(about)}), 200, headers, _XLSX)
    # Without the mark, Excel reads Hebrew in the machine's own code page.
    text = as_csv(frame)
    return Response(text.encode("utf-8" if text.isascii() else "utf-8-sig"), 200, headers, "text/csv")
