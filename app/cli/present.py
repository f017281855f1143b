"""Data to standard output or a file; notes, progress and provenance to standard error."""

import io
import os
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import typer

from madad.backtests.audit.coverage import added_line
from madad.cli.options import Format
from madad.domain.errors import InputError
from madad.output import files
from madad.output.screens import PLAIN, Screen
from madad.output.terminal import as_table
from madad.output.text import for_terminal
from madad.output.workbook import as_workbook

_NOTES_SHOWN = 12
_QUIET_SECONDS = 1.5


def say(text: str) -> None:
    print(for_terminal(text), file=sys.stderr)


def show(text: str) -> None:
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        # What is left in the buffer would fail again on exit, and change the exit code.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"The output cannot be written: {error.strerror}.") from None


def present(
    frame: pd.DataFrame,
    format: Format | None = None,
    output: Path | None = None,
    screen: Screen = PLAIN,
    given: Mapping[str, Any] | None = None,
) -> None:
    """`given` are the query's arguments. Exits with 1 if the answer found something."""
    about, suffix = frame.attrs, output.suffix.lower() if output else ""
    if suffix in (".xlsx", ".parquet"):
        form = suffix[1:]
    else:
        form = format or {".csv": "csv", ".tsv": "csv", ".json": "json"}.get(suffix, "table")
    if form == "table":
        shown = screen.part(frame, given or {})
        table = as_table(shown, about["decimals"], None if output else screen.most_rows) if len(shown) else ""
        prose = "".join(for_terminal(line) + "\n" for line in about["summary"])
        content = "\n".join(filter(None, [prose, table])).encode()
    else:
        content = _encoded(frame, form, suffix)
        for line in about["summary"]:
            say(line)
    if output:
        write(output, content)
    else:
        show(content.decode())
    footnotes(frame, everything=form != "table")
    if not about["ok"]:
        raise typer.Exit(1)


def write(output: Path, content: bytes) -> None:
    files.save(output, content)
    say(f"Wrote {output}.")


def _encoded(frame: pd.DataFrame, form: str, suffix: str) -> bytes:
    if form == "xlsx":
        return as_workbook({"Answer": frame, "About": files.provenance_sheet(frame.attrs)})
    if form == "parquet":
        out = io.BytesIO()
        frame.to_parquet(out, index=False)
        return out.getvalue()
    return (files.as_json(frame) if form == "json" else files.as_csv(frame, "\t" if suffix == ".tsv" else ",")).encode()


def footnotes(frame: pd.DataFrame, everything: bool = False) -> None:
    about = frame.attrs
    notes = about["notes"] if everything else about["notes"][:_NOTES_SHOWN]
    for note in notes:
        say(f"Warning: {note}" + ("" if note.endswith((".", "?")) else "."))
    if len(about["notes"]) > len(notes):
        say(f"... and {len(about['notes']) - len(notes):,} more warnings: --format csv prints them all.")
    is_an_audit = "inputs_added" in about.get("coverage", ())
    if added := added_line({"": about["coverage"]} if is_an_audit else about.get("subjects", {})):
        say(added)
    parts = [f"Position {about['position']}", f"engine {about['engine']}"]
    if about["known_at"]:
        parts.append(f"as known at {about['known_at']}")
    parts += [f"{layer} {basis}" for layer, basis in about["layers"].items()]
    say("; ".join(parts) + "." + (" SYNTHETIC DATA." if about["synthetic"] else ""))


class ProgressLine:
    """Silent for a quick job. A bar on a terminal, and a line now and then elsewhere."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _QUIET_SECONDS
        self._is_drawn = False

    def __call__(self, step: str, done: int, total: int) -> None:
        if time.monotonic() < self._due:
            return
        count = f" {done:,} of {total:,}" if total > 1 else ""
        if sys.stderr.isatty():
            bar = "#" * (30 * done // max(total, 1))
            print(f"\r\x1b[K{step} [{bar:<30}]{count}", end="", file=sys.stderr, flush=True)
            self._is_drawn, self._due = True, time.monotonic() + 0.1
        else:
            say(f"{step}{count} ...")
            self._due = time.monotonic() + 2

    def __enter__(self) -> "ProgressLine":
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_drawn:
            print("\r\x1b[K", end="", file=sys.stderr)
