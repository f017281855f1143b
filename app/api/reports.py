"""A report to hand over: the conclusion, the scope, the exceptions, charts, what was applied, and how to rerun it."""

import os
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from pathlib import Path

import pandas as pd

from madad.api.answer import Answer
from madad.api.open_ledger import OpenLedger, Viewpoint
from madad.api.question import Ask, Question, as_list, written
from madad.domain.decisions import Decision
from madad.domain.derivatives.rules import DERIVATIVES, VTA35
from madad.domain.errors import InputError, NoAnswerError
from madad.domain.funds.rules import FUNDS_SCOPE
from madad.domain.kinds.governance import AMENDMENTS
from madad.domain.messages import SHELL, Call, Message
from madad.domain.tase.rules import EXCHANGE
from madad.domain.times import ONE_DAY
from madad.output import files, sections
from madad.output.document import Chart, Document, Section
from madad.output.html import asset, render
from madad.output.workbook import document_as_workbook
from madad.projections.answers.result import as_dates
from madad.projections.derivatives.settlement import contract_named
from madad.projections.engine import Engine
from madad.projections.index.membership import Roster

Body = tuple[str, list[Section], list[str]]
"""The title, the sections from the exceptions to the charts, and the notes of any further answers."""
_KEEPING_OUT = ("exclude", "deny_fast_track", "postpone_fast_track", "foreign_share")
_LASTING = ("foreign_share", "israeli_share", "weight_cap", "climbing_cap", "special_factor")


def write(ask: Ask, ledger: OpenLedger, question: Question, output: str | os.PathLike[str]) -> Answer:
    suffix = Path(output).suffix.lower()
    if suffix not in (".html", ".htm", ".xlsx"):
        raise InputError(Message("A report is an .html or an .xlsx file, and {@output} names {file}.", file=output))
    ledger = ledger.as_evidence()
    answer = ask(question, ledger)
    document = _document(ledger, question.at(answer.head.size), answer)
    if suffix == ".xlsx":
        files.save(output, document_as_workbook(document))
    else:
        for section in document.sections:
            section.rows = slice(None)
        files.save(output, render("report.html", document, style=asset("madad.css")).encode())
    return answer


def _document(ledger: OpenLedger, question: Question, answer: Answer) -> Document:
    frame, about, given = answer.frame, answer.frame.attrs, question.arguments
    title, body, more_notes = _BODIES.get(question.name, _table)(question, answer)
    at = Viewpoint(about["known_at"], about["position"], given.get("derive"), bool(given.get("hindsight")))
    verdict, *rest = [line for line in about["summary"] if line] or [title]
    if question.name == "backtest" and rest:
        verdict += f" {rest.pop(0)}"
    if question.name == "reproduce":
        verdict, rest = sections.verdict(frame)
    command = about.get("rerun") or question.command()
    decisions, doubts = _decisions(ledger.engine(at), question, frame)
    parts = [
        Section("Conclusion", rest),
        Section("Scope", table=_scope(question, frame)),
        *body,
        Section("Decisions and amendments", doubts, decisions, empty="None bears on this."),
        sections.notes([*about["notes"], *more_notes, *doubts]),
        Section(
            "How to rerun it",
            [
                f"With engine {about['engine']}, on a ledger that has the root above at that position."
                if command
                else "It was given a DataFrame or a function, so it needs the program that made it."
            ],
            code=[command, SHELL.call(Call("status", position=about["position"]))] if command else [],
        ),
    ]
    is_fine = about["ok"] if question.name in ("reproduce", "check_publication") else None
    return Document(title, parts, verdict, is_fine, about)


def _table(question: Question, answer: Answer) -> Body:
    """For a query that has no body of its own."""
    return question.name.replace("_", " ").capitalize(), [Section("Answer", table=answer.frame)], []


def _audit(question: Question, answer: Answer) -> Body:
    audit, levels = answer.frame, None
    if (audit["figure"] == "level").any():
        with suppress(NoAnswerError):
            levels = answer.others["levels"]().frame
    found = [sections.exceptions(audit)]
    if audit.attrs["coverage"]["correcting_events"]:
        found.append(sections.corrections(answer.others["corrections"]().frame))
    charts = Section("Charts", charts=sections.audit_charts(audit, levels))
    return f"Audit of {question.arguments['name']}", [*found, charts], []


def _restatement(question: Question, answer: Answer) -> Body:
    tables = _every_table(answer, "series" if question.arguments.get("series") else "changes")
    found = Section("Exceptions", table=tables["changes"], empty="Nothing changed.")
    charts = Section("Charts", charts=sections.restatement_charts(tables["series"]))
    return f"Restatement of {question.arguments['name']}", [found, charts], []


def _backtest(question: Question, answer: Answer) -> Body:
    tables = _every_table(answer, question.arguments.get("show", "levels"))
    charts = Section("Charts", charts=sections.backtest_charts(tables["levels"]))
    parts = sections.backtest_tables(tables)
    notes = [note for each in tables.values() for note in each.attrs["notes"]]
    return f"Backtest of {question.arguments['index']}", [*parts[:-1], charts, *parts[-1:]], notes


def _every_table(answer: Answer, asked: str) -> dict[str, pd.DataFrame]:
    return {asked: answer.frame} | {name: other().frame for name, other in answer.others.items()}


def _advertisement(question: Question, answer: Answer) -> Body:
    findings = answer.frame
    wrong = findings.dropna(subset=["published", "recomputed"])
    errors = pd.DataFrame(
        {
            "figure": [f"Figure {row}, fund {fund}" for row, fund in zip(wrong["row"], wrong["fund"], strict=True)],
            "points": wrong["published"] - wrong["recomputed"],
        }
    )
    charts = [Section("Charts", charts=[Chart("Published less recomputed, in points", errors)])] if len(wrong) else []
    found = Section("Exceptions", table=findings, empty="No violation was found.")
    return "Check of a fund advertisement", [found, *charts], []


_BODIES: dict[str, Callable[[Question, Answer], Body]] = {
    "reproduce": _audit,
    "restate": _restatement,
    "backtest": _backtest,
    "check_publication": _advertisement,
}


def _scope(question: Question, answer: pd.DataFrame) -> pd.DataFrame:
    about = answer.attrs
    rows = [("Data", "SYNTHETIC: made-up companies and prices")] if about["synthetic"] else []
    for key, value in question.arguments.items():
        if key not in ("position", "known_at") and not (isinstance(value, pd.DataFrame) or callable(value)):
            text = ", ".join(f"{k}={written(v)}" for k, v in value.items()) if isinstance(value, dict) else value
            texts = [each for each in as_list(text) if not isinstance(each, pd.DataFrame)]
            rows.append((key.replace("_", " ").capitalize(), ", ".join(map(written, texts))))
    if days := _days(answer):
        rows.append(("Figures dated", f"{days[0]} to {days[1]}"))
    if question.name == "reproduce":
        covered = about["coverage"]
        rows += [
            (f"{covered['unit'].capitalize()}s checked", f"{covered['days_checked']:,} of {covered['days']:,}"),
            ("Published figures checked", f"{covered['figures_checked']:,} of {covered['figures']:,}"),
            ("Taken on trust", ", ".join(covered["on_trust"]) or "no published layer"),
            ("Inputs corrected after publication", f"{covered['inputs_corrected']:,}"),
            ("Published figures corrected", f"{covered['publications_corrected']:,}"),
        ]
    rows += [("As known at", about["known_at"] or "everything on record"), ("Ledger position", str(about["position"]))]
    rows += [("Ledger root", about["root"]), ("Engine", about["engine"])]
    if "rulebook" in about:
        rows.append(("Rulebook hash", about["rulebook"]))
    rows += [(layer.capitalize(), basis) for layer, basis in about["layers"].items()]
    return pd.DataFrame(rows, columns=["item", "value"])


def _days(answer: pd.DataFrame) -> tuple[date, date] | None:
    if "tables" in answer.attrs:
        # A backtest covers the same days, whichever of its tables was asked for.
        covered = answer.attrs["coverage"]
        return date.fromisoformat(covered["from"]), date.fromisoformat(covered["to"])
    return (answer["date"].min().date(), answer["date"].max().date()) if "date" in answer and len(answer) else None


def _bears(decision: Decision, members: set[int], first: date) -> bool:
    """One made within the period, on a member or on keeping a share out; or an earlier one that lasts, on a member."""
    is_on_a_member = decision.security is None or decision.security in members
    if decision.date >= first:
        return is_on_a_member or decision.decision in _KEEPING_OUT
    return is_on_a_member and (decision.until is not None or decision.decision in _LASTING)


def _of_index(engine: Engine, name: str, first: date, last: date) -> tuple[set[str], list[Decision], list[str]]:
    """The scopes of its rules, its decisions, and a warning if those could not be narrowed to its members."""
    market = engine.market
    name = market.rulebook.holder(name)
    if name in (VTA35, DERIVATIVES):
        return {name}, [], []
    family = engine.family(name)
    scopes = family.wider_lists(name) | {family.shared_scope or EXCHANGE}
    kinds = sorted({each.decision for each in market.decisions})
    decisions = [each for scope in sorted(scopes - {EXCHANGE}) for each in family.decisions(scope, *kinds)]
    if not decisions:
        return scopes, [], []
    members = set[int]()
    try:
        rosters = engine.members(name).rosters
        if first > date.min and rosters.place(first) < 0:
            raise NoAnswerError(f"The first are from {rosters.starts[0]}.")
        for _, _, roster in rosters.spans(first, last):
            if not isinstance(roster, Roster):
                raise roster
            members.update(roster.mask.nonzero()[0].tolist())
    except NoAnswerError as error:
        doubt = f"The members of {name} are not known for all these days, so every decision that may apply is listed."
        return scopes, decisions, [f"{doubt} {error.message}"]
    # A share that a decision removed on the first day is no member on any of them.
    if first > date.min and (at := rosters.place(first - ONE_DAY)) >= 0 and rosters.place(first) != at:
        before = rosters.values[at]
        members.update(before.mask.nonzero()[0].tolist() if isinstance(before, Roster) else ())
    return scopes, [each for each in decisions if _bears(each, members, first)], []


def _decisions(engine: Engine, question: Question, answer: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Those for the subject, or for a list that it is drawn from, that had not run out before the figures begin.

    Also gives the warnings that the list needs.
    """
    market, (first, last) = engine.market, _days(answer) or (date.min, date.max)
    scopes, decisions, doubts = set[str](), list[Decision](), list[str]()
    subjects = [str(question.arguments[key]) for key in ("name", "index", "against") if key in question.arguments]
    if question.name == "check_publication":
        scopes.add(FUNDS_SCOPE)
    for given in subjects:
        try:
            name = engine.named(given)
        except NoAnswerError:
            name = None
        if name:
            own_scopes, own, own_doubts = _of_index(engine, name, first, last)
            scopes |= own_scopes
            decisions += own
            doubts += own_doubts
        elif question.name != "backtest":
            scopes.add(DERIVATIVES if contract_named(given) else FUNDS_SCOPE)
        elif general := [each for each in market.decisions if each.index is None]:
            decisions += general
            doubts.append(f"{given} is not on record, so every decision that names no index is listed.")
    rows = []
    for d in {each.statement: each for each in decisions}.values():
        security = None if d.security is None else market.securities.names[d.security]
        source = str(market.cite_decision(d))
        rows.append((d.date, d.until, d.decision, d.index, security, d.decided_by, d.reason, source))
    amendments = market.view.current(AMENDMENTS)
    for at, a in enumerate(amendments.records()):
        if a["scope"] in scopes:
            setting, source = f"{a['parameter']} = {a['value']}", str(market.view.cite(amendments, [at])[0])
            rows.append((a["date"], a["until"], setting, a["scope"], None, a["decided_by"], a["reason"], source))
    rows = sorted(
        (each for each in rows if each[0] <= last and (each[1] or last) >= first), key=lambda each: (each[0], each[-1])
    )
    frame = pd.DataFrame(
        rows, columns=["date", "until", "decision", "scope", "security", "decided_by", "reason", "source"]
    )
    return frame.assign(date=as_dates(each[0] for each in rows), until=as_dates(each[1] for each in rows)), doubts
