"""The pages about funds and their advertisements."""

from datetime import date

from madad.domain.errors import NoAnswerError
from madad.domain.funds.periods import MEDIA
from madad.domain.kinds.funds import TEXTS
from madad.importers import FileInHand
from madad.output import sections
from madad.output.document import Section
from madad.web.page_request import PageRequest

_EXAMPLE = """date = 2024-12-18
medium = "print"
past_returns_warning = "bold"

[[figure]]
fund = "5900002"
from = 2024-01-01
to = 2024-11-30
percent = -11.81"""


def fund(request: PageRequest, given: str) -> None:
    with request.engine() as engine:
        funds = engine.funds
        number = funds.fund(given)
        name, days = funds.names[number], funds.prices.dates[funds.prices.of(number)].tolist()
    if not (day := request.on or next(reversed(days), None)):
        raise NoAnswerError(f"Fund {name} has no prices on record. Import them.")
    start, text = request.day("from") or date(day.year, 1, 1), request.get("text")
    request.document.title, medium = f"Fund {name}", request.get("medium") or MEDIA[0]
    request.tabs = [
        ("Check an advertisement", request.to("/advertisement")),
        ("Restatements", request.to("/restatements", name=name)),
    ]
    request.field("from", "Returns from", start, size=11)
    request.field("text", "Text of the regulations", choices=("", *TEXTS), hint="the one in force")
    request.field("medium", "Medium", choices=MEDIA)
    with request.section("Returns") as section:
        section.table = request.ask("returns", fund=name, start=start, end=day, text=text)
        section.lines = section.table.attrs["summary"]
    with request.section("Published figures") as section:
        audit, corrections = request.audit(name=name, end=request.on, text=text)
        (request.document.verdict, section.lines), request.document.is_fine = sections.verdict(audit), audit.attrs["ok"]
        section.table, section.hidden = audit.sort_values("status", kind="stable"), ["security"]
        request.document.sections += corrections
    with request.section("A table that may be published") as section:
        others = list(request.notes)
        section.table = table = request.ask("returns_table", funds=[name], on=day, medium=medium, text=text)
        own = [f"As known on that day: {note}." for note in table.attrs["notes"]]
        section.lines, section.hidden, request.notes = [*table.attrs["summary"], *own], ["fund", "name"], others
        request.document.title += "".join(f" · {each}" for each in table["name"].dropna().head(1))
    with request.section("Lawful periods", is_folded=True) as section:
        section.table = request.ask("periods", fund=name, on=day, medium=medium, text=text)
    with request.section("Calculation") as section:
        section.table = request.ask("explain", name=name, on=day, start=start, text=text)
        section.code = [line for line in section.table.attrs["summary"][1:] if line]


def advertisement(request: PageRequest) -> None:
    request.document.title, request.action = "Check an advertisement", "Check"
    request.does_without("an advertisement is checked as of its own date", "on")
    request.field("advertisement", "The advertisement, as TOML or CSV", type="lines", size=11, hint=_EXAMPLE)
    request.field("advertisement", "Or open its file", type="file")
    request.field("text", "Text of the regulations", choices=("", *TEXTS), hint="the one in force")
    if not (content := request.get("advertisement")):
        lines = ["Each figure is recomputed as known on its date, and each violation is given with its section."]
        request.document.sections.append(Section("", lines))
        return
    file = FileInHand("The advertisement", content.encode() + b"\n")
    findings = request.ask("check_publication", advertisement=file, text=request.get("text"))
    request.document.verdict, request.document.is_fine = " ".join(findings.attrs["summary"]), findings.attrs["ok"]
    links = {"fund": lambda row: request.to("/funds", row["fund"])}
    request.document.sections.append(Section("Findings", table=findings, links=links, empty="No violation was found."))
