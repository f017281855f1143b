"""Files for other people: reports, and tables for those who use SQL."""

import os
from collections.abc import Collection, Iterable
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from madad.api.core import Core, Day, Moment, optional_day
from madad.api.question import Question
from madad.domain.errors import InputError, NoAnswerError, counted, listed
from madad.domain.notes import Note
from madad.ledger import warehouse
from madad.ledger.store import Progress
from madad.output import files
from madad.output.workbook import document_as_workbook
from madad.projections.answers import catalogue, log_tables
from madad.projections.answers.exports import COLUMNS, ExportTables
from madad.projections.answers.result import Result

REPORTED = ("reproduce", "restate", "backtest", "check_publication")
EXPORTED = (*(name for name in COLUMNS if name != "notes"), "events")


class Handover(Core):
    def report(self, output: str | os.PathLike[str], query: str, /, *arguments: Any, **options: Any) -> pd.DataFrame:
        """Ask a query, and write it up as one .html file or an .xlsx workbook. No cache is used.

        As in `report("audit.html", "reproduce", "TA-125")`; or "restate", "backtest" or "check_publication".
        """
        from madad.api.reports import report
        from madad.output.html import asset, render

        question, suffix = Question.of(self, query, arguments, options, REPORTED), Path(output).suffix.lower()
        if suffix not in (".html", ".htm", ".xlsx"):
            raise InputError(f"A report is an .html or an .xlsx file, and --output names {output}.")
        document, answer = report(self._afresh(), question)
        if suffix == ".xlsx":
            files.save(output, document_as_workbook(document))
        else:
            for section in document.sections:
                section.rows = slice(None)
            files.save(output, render("report.html", document, style=asset("madad.css")).encode())
        return answer

    def export(
        self,
        destination: str | os.PathLike[str],
        *,
        tables: Iterable[str] | None = None,
        indices: Iterable[str] | None = None,
        start: Day | None = None,
        end: Day | None = None,
        format: str | None = None,
        replace: bool = False,
        derive: str | None = None,
        hindsight: bool = False,
        known_at: Moment | None = None,
        position: int | None = None,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """Write tidy tables to a folder, as "parquet" or "csv", or to a SQLAlchemy URL. Each row has its position.

        The tables `notes` and `about` always come too.
        """
        place, wanted = os.fspath(destination), _names(tables) or EXPORTED
        if unknown := [each for each in wanted if each not in EXPORTED]:
            raise InputError(f'--table "{unknown[0]}" is not one of: {", ".join(EXPORTED)}.')
        if format not in ((None,) if "://" in place else (None, "parquet", "csv")):
            raise InputError("--format is parquet or csv, and is for a folder only.")
        if "://" not in place and Path(place).suffix.lower() in (".db", ".sqlite", ".xlsx", ".csv", ".parquet"):
            raise InputError(f"{place} looks like one file. Name a folder, or a database as in sqlite:///tables.db.")
        if (chosen := _names(indices)) and not {"levels", "weights", "members"} & {*wanted}:
            raise InputError("--index narrows the levels, weights and members, and none of those is asked for.")
        engine = self._engine(known_at, position, derive, hindsight)
        view, first, last = engine.market.view, optional_day(start, "--from"), optional_day(end, "--to")
        if first and last and first > last:
            raise InputError(f"--from {first} is after --to {last}.")
        lists = [engine.named(each) for each in chosen] or catalogue.lists(engine)
        tidy, made = ExportTables(engine, lists, first or date(1900, 1, 1), last or date(2200, 1, 1)), {}
        for done, name in enumerate((*wanted, "notes")):
            if progress:
                progress("Exporting", done, len(wanted) + 1)
            made[name] = _events(log_tables.log(view, None).frame, tidy) if name == "events" else tidy.table(name)
        counts = pd.DataFrame({"table": list(made), "rows": list(map(len, made.values()))})
        notes = list(tidy.left_out)
        if chosen and notes:
            raise NoAnswerError(f"Nothing was exported: {notes[0]}")
        notes += [Note.legacy(f"the table {name} has no rows") for name in wanted if not len(made[name])]
        summary = [f"Exported {counted(int(counts['rows'].sum()), 'row')}: {listed(made)}."]
        answer = self._answer(Result(counts, notes, summary), view)
        stamp = {key: answer.attrs[key] for key in ("root", "known_at", "engine", "synthetic")}
        made["about"] = pd.DataFrame([stamp | {"derive": derive, "hindsight": hindsight}])
        made = {name: each.assign(ledger_position=view.log.head.size) for name, each in made.items()}
        if "://" in place:
            warehouse.write(place, made, lambda held: _require_room(held, made, replace))
        else:
            files.save_tables(Path(place), made, format or "parquet", lambda held: _require_room(held, made, replace))
        return answer


def _names(given: Iterable[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(dict.fromkeys(map(str, given or ())))


def _require_room(held: Collection[str], made: Collection[str], replace: bool) -> None:
    """A table left from an earlier export would pass for a part of this one."""
    if not replace and (taken := [name for name in made if name in held]):
        raise InputError(f"These tables are there already: {listed(taken)}. --replace overwrites them.")
    if "about" in held and (stale := [name for name in EXPORTED if name in held and name not in made]):
        raise InputError(f"An earlier export left these there: {listed(stale)}. Export them too, or remove them.")


def _events(log: pd.DataFrame, tidy: ExportTables) -> pd.DataFrame:
    """Those about any of the days. Times are in UTC, since SQLite keeps no zone."""
    log = log[(log["last_day"] >= pd.Timestamp(tidy.first)) & (log["first_day"] <= pd.Timestamp(tidy.last))]
    return log.assign(**{str(name): log[name].dt.tz_convert("UTC") for name in log.select_dtypes("datetimetz")})
