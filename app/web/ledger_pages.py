"""The pages about the ledger as a whole."""

from collections.abc import Mapping

import pandas as pd

from madad.api import evidence
from madad.domain.errors import InputError, suggestion
from madad.domain.events import Operation
from madad.domain.kinds import KINDS
from madad.domain.messages import Call
from madad.ledger.checkpoint import Checkpoint
from madad.output import sections
from madad.output.document import Section
from madad.web.page_request import PageRequest
from madad.web.wording import SITE

EVENT_COLUMNS_HIDDEN = ("known_from", "sha256")
_PAGES = {"index": "/indices", "universe": "/universes", "fund": "/funds", "other": "/audits"}
_EVENTS_A_PAGE, _ROWS_A_PAGE = 100, 200


def overview(request: PageRequest) -> None:
    subjects, others = request.ask_with(("breaks",), "overview", on=request.on)
    breaks = others["breaks"]
    document, about = request.document, subjects.attrs
    document.title, document.verdict = "Overview", about["summary"][0]
    document.is_fine = about["ok"] if subjects["figures"].notna().any() or not about["ok"] else None

    def page(row: Mapping[str, str]) -> str:
        return request.to(_PAGES[row["kind"]], row["name"])

    def day(row: Mapping[str, str]) -> str:
        return request.to("/explain", row["name"], on=row["date"]) if row["kind"] == "index" else page(row)

    groups = (
        ("Indices", ("index",), "None yet: import a composition, or listings, filings and prices."),
        ("Funds", ("fund",), "None yet: import a fund's prices."),
        ("Other publications", ("other",), None),
    )
    request.tabs = [
        (f"Universe: {name}", request.to("/universes", name))
        for name in subjects["name"][subjects["kind"] == "universe"]
    ]
    for title, kinds, empty in groups:
        table = sections.part(subjects, subjects["kind"].isin(kinds))
        if empty or len(table):
            document.sections.append(
                Section(title, table=table, links={"name": page}, hidden=["kind"], empty=empty or "")
            )
    links = {"name": page, "date": day}
    document.sections.append(Section("Open breaks", table=breaks, links=links, hidden=["kind"], empty="None."))


def audit(request: PageRequest, name: str) -> None:
    document = request.document
    document.title = name
    with request.section("Published figures") as section:
        found, corrections = request.audit(name=name, end=request.on)
        (document.verdict, section.lines), document.is_fine = sections.verdict(found), found.attrs["ok"]
        section.table = found.sort_values("status", kind="stable")
        document.sections += corrections


def log(request: PageRequest) -> None:
    events, request.document.title, request.action = request.ask("log"), "Event log", "Filter"
    for name, known in (("kind", list(KINDS)), ("operation", list(map(str, Operation)))):
        if (given := request.get(name)) and given not in known:
            raise InputError(f'There is no `{name}` "{given}".{suggestion(given, known)}')
    choices = {"kind": sorted(set(events["kind"])), "operation": list(Operation), "actor": sorted(set(events["actor"]))}
    for name, among in choices.items():
        request.field(name, name.capitalize(), choices=("", *among), hint="all")
        events = events[events[name] == request.get(name)] if request.get(name) else events
    request.field("words", "Source or reason has", size=24)
    if words := request.get("words"):
        texts = events["source"].astype(str) + " " + events["reason"].fillna("").astype(str)
        events = events[texts.str.contains(words, case=False, regex=False)]
    events = events[events["first_day"] <= pd.Timestamp(request.on)] if request.on else events
    links = {name: lambda row, name=name: request.cite(row[name]) for name in ("position", "retracts")}
    section = Section("Events", table=events[::-1], links=links, hidden=EVENT_COLUMNS_HIDDEN, empty="No event matches.")
    request.paginate(section, _EVENTS_A_PAGE)
    request.document.sections.append(section)


def event(request: PageRequest, given: str) -> None:
    if not (given.isascii() and given.isdigit() and len(given) < 10):
        raise InputError(f'The `event` "{given}" is not a position in the log.')
    request.does_without("an event's rows are shown whatever days they are about", "on")
    rows, wanted = request.ask("log", event=int(given)), request.number("row")
    request.document.title = f"Event {given}"
    near = [each for each in (int(given) - 1, int(given) + 1) if 1 <= each <= request.head.size]
    request.tabs = [("Event log", request.to("/log")), *((f"Event {each}", request.cite(each)) for each in near)]
    everything = request.ask("log")
    record = sections.part(everything, everything["position"] == int(given))
    request.document.sections.append(
        Section("Record", rows.attrs["summary"], table=record, hidden=["sha256", "source", "reason"])
    )
    section = Section(
        "Rows",
        ["Each value is as its source wrote it, and `line` is its line there."],
        rows,
        links={"security": request.security_link(), "fund": lambda row: request.to("/funds", row["fund"])},
        empty="None of its rows was known by then.",
    )
    section.current = next((at for at, each in enumerate(rows["row"]) if each == wanted), None)
    if wanted is not None and section.current is None and len(rows):
        raise InputError(f"Event {given} has no `row` {wanted} that was known by then.")
    request.paginate(section, _ROWS_A_PAGE, (section.current or 0) // _ROWS_A_PAGE + 1)
    request.document.sections.append(section)


def integrity(request: PageRequest) -> None:
    verified = request.answers.afresh(evidence.check)
    document, findings = request.document, verified.frame
    document.title, document.verdict, document.is_fine = "Integrity", findings.attrs["summary"][0], findings.attrs["ok"]
    document.about = findings.attrs
    request.does_without("the whole ledger is checked as it is now", "on")
    request.does_without(
        "it narrows What it holds, and the whole ledger is checked as it is now", "known_at", "position"
    )
    checked = "Every event was hashed again just now."
    if not findings.attrs["ok"]:
        # The cache is only looked at once the events are found whole, so nothing is claimed of it here.
        document.sections.append(Section("Findings", [checked], findings))
        return
    if request.answers.uses_cache:
        checked += " The cache was checked against the events."
    else:
        checked += " This site runs with no cache, so it neither reads nor checks one."
    advice = (
        "That cannot show a ledger that was cut short or rewritten whole. To rule those out later, keep these three "
        f"lines outside the database, and give them to `{SITE.call(Call('verify', checkpoint='FILE'))}`."
    )
    document.about = {}
    held = request.ask("status")
    document.sections += [
        Section("Checkpoint", [checked, advice], code=str(Checkpoint.of(verified.head)).splitlines()),
        Section(
            "What it holds",
            held.attrs["summary"][1:],
            held,
            links={"kind": lambda row: request.to("/log", kind=row["kind"])},
        ),
    ]
