"""The pages about the ledger as a whole."""

from collections.abc import Mapping

import pandas as pd

from madad.api import Madad
from madad.domain.errors import InputError, suggestion
from madad.domain.events import Operation
from madad.domain.kinds import KINDS
from madad.output import sections
from madad.output.document import Section
from madad.web.visit import Visit

EVENT_COLUMNS_HIDDEN = ("known_from", "sha256")
_PAGES = {"index": "/indices", "universe": "/universes", "fund": "/funds", "other": "/audits"}
_EVENTS_A_PAGE, _ROWS_A_PAGE = 100, 200


def overview(visit: Visit) -> None:
    subjects, breaks = (visit.ask("overview", on=visit.on, show=each) for each in ("subjects", "breaks"))
    document, about = visit.document, subjects.attrs
    document.title, document.verdict = "Overview", about["summary"][0]
    document.is_fine = about["ok"] if subjects["figures"].notna().any() or not about["ok"] else None

    def page(row: Mapping[str, str]) -> str:
        return visit.to(_PAGES[row["kind"]], row["name"])

    def day(row: Mapping[str, str]) -> str:
        return visit.to("/explain", row["name"], on=row["date"]) if row["kind"] == "index" else page(row)

    groups = (
        ("Indices", ("index",), "None yet: import a composition, or listings, filings and prices."),
        ("Funds", ("fund",), "None yet: import a fund's prices."),
        ("Other publications", ("other",), None),
    )
    visit.tabs = [
        (f"Universe: {name}", visit.to("/universes", name)) for name in subjects["name"][subjects["kind"] == "universe"]
    ]
    for title, kinds, empty in groups:
        table = sections.part(subjects, subjects["kind"].isin(kinds))
        if empty or len(table):
            document.sections.append(
                Section(title, table=table, links={"name": page}, hidden=["kind"], empty=empty or "")
            )
    links = {"name": page, "date": day}
    document.sections.append(Section("Open breaks", table=breaks, links=links, hidden=["kind"], empty="None."))


def audit(visit: Visit, name: str) -> None:
    document = visit.document
    document.title = name
    with visit.section("Published figures") as section:
        found = visit.ask("reproduce", name=name, end=visit.on)
        (document.verdict, section.lines), document.is_fine = sections.verdict(found), found.attrs["ok"]
        section.table = found.sort_values("status", kind="stable")
        visit.show_corrections(found, name=name, end=visit.on)


def log(visit: Visit) -> None:
    events, visit.document.title, visit.action = visit.ask("log"), "Event log", "Filter"
    for name, known in (("kind", list(KINDS)), ("operation", list(map(str, Operation)))):
        if (given := visit.get(name)) and given not in known:
            raise InputError(f'There is no `{name}` "{given}".{suggestion(given, known)}')
    choices = {"kind": sorted(set(events["kind"])), "operation": list(Operation), "actor": sorted(set(events["actor"]))}
    for name, among in choices.items():
        visit.field(name, name.capitalize(), choices=("", *among), hint="all")
        events = events[events[name] == visit.get(name)] if visit.get(name) else events
    visit.field("words", "Source or reason has", size=24)
    if words := visit.get("words"):
        texts = events["source"].astype(str) + " " + events["reason"].fillna("").astype(str)
        events = events[texts.str.contains(words, case=False, regex=False)]
    events = events[events["first_day"] <= pd.Timestamp(visit.on)] if visit.on else events
    links = {name: lambda row, name=name: visit.cite(row[name]) for name in ("position", "retracts")}
    section = Section("Events", table=events[::-1], links=links, hidden=EVENT_COLUMNS_HIDDEN, empty="No event matches.")
    visit.paginate(section, _EVENTS_A_PAGE)
    visit.document.sections.append(section)


def event(visit: Visit, given: str) -> None:
    if not (given.isascii() and given.isdigit() and len(given) < 10):
        raise InputError(f'The `event` "{given}" is not a position in the log.')
    visit.does_without("an event's rows are shown whatever days they are about", "on")
    rows, wanted = visit.ask("log", event=int(given)), visit.number("row")
    visit.document.title, what = f"Event {given}", rows.attrs["summary"][0].partition(": ")[2]
    near = [each for each in (int(given) - 1, int(given) + 1) if 1 <= each <= visit.head.size]
    visit.tabs = [("Event log", visit.to("/log")), *((f"Event {each}", visit.cite(str(each))) for each in near)]
    everything = visit.ask("log")
    record = sections.part(everything, everything["position"] == int(given))
    visit.document.sections.append(
        Section("Record", [what[0].upper() + what[1:]], table=record, hidden=["sha256", "source", "reason"])
    )
    section = Section(
        "Rows",
        ["Each value is as its source wrote it, and `line` is its line there."],
        rows,
        links={"security": visit.security_link(), "fund": lambda row: visit.to("/funds", row["fund"])},
        empty="None of its rows was known by then.",
    )
    section.current = next((at for at, each in enumerate(rows["row"]) if each == wanted), None)
    if wanted is not None and section.current is None and len(rows):
        raise InputError(f"Event {given} has no `row` {wanted} that was known by then.")
    visit.paginate(section, _ROWS_A_PAGE, (section.current or 0) // _ROWS_A_PAGE + 1)
    visit.document.sections.append(section)


def integrity(visit: Visit) -> None:
    document, findings = visit.document, visit.desk.afresh(Madad.verify)
    document.title, document.verdict, document.is_fine = "Integrity", findings.attrs["summary"][0], findings.attrs["ok"]
    document.about = findings.attrs
    visit.does_without("the whole ledger is checked as it is now", "on")
    visit.does_without("it narrows What it holds, and the whole ledger is checked as it is now", "known_at", "position")
    checked = "Every event was hashed again just now."
    if not findings.attrs["ok"]:
        # The cache is only looked at once the events are found whole, so nothing is claimed of it here.
        document.sections.append(Section("Findings", [checked], findings))
        return
    if visit.desk.uses_cache:
        checked += " The cache was checked against the events."
    else:
        checked += " This site runs with no cache, so it neither reads nor checks one."
    advice = (
        "That cannot show a ledger that was cut short or rewritten whole. To rule those out later, keep these three "
        "lines outside the database, and give them to `madad verify --checkpoint FILE`."
    )
    point = visit.desk.afresh(lambda book: book.checkpoint(position=findings.attrs["position"]))
    document.about = {}
    held = visit.ask("status")
    document.sections += [
        Section("Checkpoint", [checked, advice], code=point.splitlines()),
        Section(
            "What it holds",
            held.attrs["summary"][1:],
            held,
            links={"kind": lambda row: visit.to("/log", kind=row["kind"])},
        ),
    ]
