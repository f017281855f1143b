"""The pages about funds and their advertisements."""

from datetime import date

from madad.domain.errors import NoAnswerError
from madad.domain.funds.periods import MEDIA
from madad.domain.kinds.funds import TEXTS
from madad.importers import FileInHand
from madad.output import sections
from madad.output.document import Section
from madad.web.visit import Visit

_EXAMPLE = """date = 2024-12-18
medium = "print"
past_returns_warning = "bold"

[[figure]]
fund = "5900002"
from = 2024-01-01
to = 2024-11-30
percent = -11.81"""


def fund(visit: Visit, given: str) -> None:
    with visit.desk.turn() as book:
        funds = book._engine(visit.clocks.get("known_at"), visit.position).funds
        number = funds.fund(given)
        name, days = funds.names[number], funds.prices.dates[funds.prices.of(number)].tolist()
    if not (day := visit.on or next(reversed(days), None)):
        raise NoAnswerError(f"Fund {name} has no prices on record. Import them.")
    start, text = visit.day("from") or date(day.year, 1, 1), visit.get("text")
    visit.document.title, medium = f"Fund {name}", visit.get("medium") or MEDIA[0]
    visit.tabs = [
        ("Check an advertisement", visit.to("/advertisement")),
        ("Restatements", visit.to("/restatements", name=name)),
    ]
    visit.field("from", "Returns from", start, size=11)
    visit.field("text", "Text of the regulations", choices=("", *TEXTS), hint="the one in force")
    visit.field("medium", "Medium", choices=MEDIA)
    with visit.section("Returns") as section:
        section.table = visit.ask("returns", fund=name, start=start, end=day, text=text)
        section.lines = section.table.attrs["summary"]
    with visit.section("Published figures") as section:
        audit = visit.ask("reproduce", name=name, end=visit.on, text=text)
        (visit.document.verdict, section.lines), visit.document.is_fine = sections.verdict(audit), audit.attrs["ok"]
        section.table, section.hidden = audit.sort_values("status", kind="stable"), ["security"]
        visit.show_corrections(audit, name=name, end=visit.on, text=text)
    with visit.section("A table that may be published") as section:
        others = list(visit.notes)
        section.table = table = visit.ask("returns_table", funds=[name], on=day, medium=medium, text=text)
        own = [f"As known on that day: {note}." for note in table.attrs["notes"]]
        section.lines, section.hidden, visit.notes = [*table.attrs["summary"], *own], ["fund", "name"], others
        visit.document.title += "".join(f" · {each}" for each in table["name"].dropna().head(1))
    with visit.section("Lawful periods", is_folded=True) as section:
        section.table = visit.ask("periods", fund=name, on=day, medium=medium, text=text)
    with visit.section("Calculation") as section:
        section.table = visit.ask("explain", name=name, on=day, start=start, text=text)
        section.code = [line for line in section.table.attrs["summary"][1:] if line]


def advertisement(visit: Visit) -> None:
    visit.document.title, visit.action = "Check an advertisement", "Check"
    visit.does_without("an advertisement is checked as of its own date", "on")
    visit.field("advertisement", "The advertisement, as TOML or CSV", type="lines", size=11, hint=_EXAMPLE)
    visit.field("advertisement", "Or open its file", type="file")
    visit.field("text", "Text of the regulations", choices=("", *TEXTS), hint="the one in force")
    if not (content := visit.get("advertisement")):
        lines = ["Each figure is recomputed as known on its date, and each violation is given with its section."]
        visit.document.sections.append(Section("", lines))
        return
    file = FileInHand("The advertisement", content.encode() + b"\n")
    findings = visit.ask("check_publication", advertisement=file, text=visit.get("text"))
    visit.document.verdict, visit.document.is_fine = " ".join(findings.attrs["summary"]), findings.attrs["ok"]
    links = {"fund": lambda row: visit.to("/funds", row["fund"])}
    visit.document.sections.append(Section("Findings", table=findings, links=links, empty="No violation was found."))
