"""Tidy tables for those who use SQL, written to a folder or a database."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from madad.api.answer import Answer
from madad.api.open_ledger import OpenLedger, Viewpoint
from madad.api.parameters import Days
from madad.domain.errors import InputError, NoAnswerError, counted, listed
from madad.domain.messages import Message
from madad.domain.notes import Note
from madad.ledger import warehouse
from madad.ledger.store import Progress
from madad.output import files
from madad.projections.answers import catalogue, log_tables
from madad.projections.answers.exports import COLUMNS, ExportTables
from madad.projections.answers.result import Result

EXPORTED = (*(name for name in COLUMNS if name != "notes"), "events")


@dataclass(frozen=True)
class Destination:
    place: str
    format: str | None
    may_replace: bool

    def __post_init__(self) -> None:
        if self.format not in ((None,) if self.is_database else (None, "parquet", "csv")):
            raise InputError(Message("{@format} is parquet or csv, and is for a folder only."))
        if not self.is_database and Path(self.place).suffix.lower() in (".db", ".sqlite", ".xlsx", ".csv", ".parquet"):
            raise InputError(
                f"{self.place} looks like one file. Name a folder, or a database as in sqlite:///tables.db."
            )

    @property
    def is_database(self) -> bool:
        return "://" in self.place

    def write(self, tables: Mapping[str, pd.DataFrame]) -> None:
        def require_room(held: Collection[str]) -> None:
            """A table left from an earlier export would pass for a part of this one."""
            if not self.may_replace and (taken := [name for name in tables if name in held]):
                template = "These tables are there already: {taken}. {@replace:True} overwrites them."
                raise InputError(Message(template, taken=taken))
            if "about" in held and (stale := [name for name in EXPORTED if name in held and name not in tables]):
                raise InputError(
                    f"An earlier export left these there: {listed(stale)}. Export them too, or remove them."
                )

        if self.is_database:
            warehouse.write(self.place, tables, require_room)
        else:
            files.save_tables(Path(self.place), tables, self.format or "parquet", require_room)


def export(
    ledger: OpenLedger,
    at: Viewpoint,
    destination: Destination,
    tables: Iterable[str] | None,
    indices: Iterable[str] | None,
    days: Days,
    progress: Progress | None,
) -> Answer:
    wanted, chosen, (first, last) = _names(tables) or EXPORTED, _names(indices), days
    if unknown := [each for each in wanted if each not in EXPORTED]:
        raise InputError(Message('{@tables:"{given}"} is not one of: {known}.', given=unknown[0], known=EXPORTED))
    if chosen and not {"levels", "weights", "members"} & {*wanted}:
        raise InputError(Message("{@indices} narrows the levels, weights and members, and none of those is asked for."))
    if first and last and first > last:
        raise InputError(Message("{@start:{first}} is after {@end:{last}}.", first=first, last=last))
    engine = ledger.engine(at)
    view, lists = engine.market.view, [engine.named(each) for each in chosen] or catalogue.lists(engine)
    tidy, made = ExportTables(engine, lists, first or date(1900, 1, 1), last or date(2200, 1, 1)), {}
    for done, name in enumerate((*wanted, "notes")):
        if progress:
            progress("Exporting", done, len(wanted) + 1)
        made[name] = _events(log_tables.log(view, None).frame, tidy) if name == "events" else tidy.table(name)
    counts = pd.DataFrame({"table": list(made), "rows": list(map(len, made.values()))})
    notes = list(tidy.left_out)
    if chosen and notes:
        raise NoAnswerError(Message("Nothing was exported: {why}", why=notes[0].message))
    notes += [Note("empty_table", "the table {table} has no rows", table=each) for each in wanted if made[each].empty]
    summary = [f"Exported {counted(int(counts['rows'].sum()), 'row')}: {listed(made)}."]
    answer = ledger.stamped(Result(counts, notes, summary), view)
    stamp = {key: answer.frame.attrs[key] for key in ("root", "known_at", "engine", "synthetic")}
    made["about"] = pd.DataFrame([stamp | {"derive": at.derive, "hindsight": at.hindsight}])
    destination.write({name: each.assign(ledger_position=view.log.head.size) for name, each in made.items()})
    return answer


def _names(given: Iterable[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(dict.fromkeys(map(str, given or ())))


def _events(log: pd.DataFrame, tidy: ExportTables) -> pd.DataFrame:
    """Those about any of the days. Times are in UTC, since SQLite keeps no zone."""
    log = log[(log["last_day"] >= pd.Timestamp(tidy.first)) & (log["first_day"] <= pd.Timestamp(tidy.last))]
    return log.assign(**{str(name): log[name].dt.tz_convert("UTC") for name in log.select_dtypes("datetimetz")})
