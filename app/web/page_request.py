"""One request for a page: its three clocks, its own parameters, and the links that keep them."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from datetime import date
from typing import Any
from urllib.parse import quote, urlencode

import pandas as pd

from madad.api.declaration import DECLARED
from madad.api.open_ledger import Viewpoint
from madad.domain.errors import InputError, NoAnswerError, suggestion
from madad.domain.messages import Call, Message
from madad.domain.notes import Note
from madad.domain.times import as_day, as_moment
from madad.ledger.view import Citation
from madad.output import sections
from madad.output.document import Document, Link, Section
from madad.output.links import Links, Target
from madad.projections.answers.result import Cited
from madad.projections.engine import Engine
from madad.web.answer_cache import AnswerCache, KeptAnswer
from madad.web.wording import SITE

_LABELS = {"on": "As of", "known_at": "As known at", "position": "Position"}
CLOCKS = tuple(_LABELS)
HOW = ("derive", "hindsight")
YES_OR_NO = ("", "yes")
_PAGE_OF = {
    "explain": ("/explain", "the explanation of"),
    "reproduce": ("/indices", "the audit of"),
    "universe": ("/universes", "the members of"),
}
"""For a query about an index: its page, and what a link to it says."""
# A comma separates thousands, and only that: "2,5" and "0,500" are somebody's decimals.
_AMOUNT = re.compile(r"[-+]?(([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
# The words that the JSON API takes.
_FLAGS = dict.fromkeys(("yes", "true", "on", "1", "y", "t"), True)
_FLAGS |= dict.fromkeys(("no", "false", "off", "0", "n", "f"), False)


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    value: str
    type: str = "text"
    hint: str = ""
    size: int = 16
    choices: Sequence[str] = ()


class PageRequest:
    def __init__(self, answers: AnswerCache, path: str, given: Sequence[tuple[str, str]]) -> None:
        self.answers, self.path, self.address = answers, path, quote(path)
        self._given = [(name, value.strip()) for name, value in given if value.strip()]
        self.clocks = {name: value for name, value in self._given if name in CLOCKS}
        self.own = [(name, value) for name, value in self._given if name not in CLOCKS]
        self.on: date | None = None
        self.position: int | None = None
        self.latest, self.is_synthetic, self.page = 0, False, 1
        self.tabs: list[tuple[str, str]] = []
        self.fields: list[Field] = []
        self.action = "Show"
        self.paged: Section | None = None
        self.notes: list[Note] = []
        self.remarks: list[str] = []
        self.document, self.links = Document(""), Links()
        self.calls: dict[str, Call] = {}
        """The queries that words of its answers stand for."""

    def begin(self, takes: Sequence[str]) -> None:
        """Every answer on the page is read at one position, whatever is appended meanwhile."""
        allowed, names = (*CLOCKS, "download", *takes), [name for name, _ in self._given]
        if wrong := next((name for name in names if name not in allowed), None):
            self.own = [each for each in self.own if each[0] in allowed]
            raise InputError(f"This page has no parameter `{wrong}`.{suggestion(wrong, allowed)}")
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f"`{twice}` is given twice.")
        self.head = self.answers.head()
        self.latest, self.is_synthetic = self.head.size, self.answers.is_synthetic(self.head)
        if "position" in self.clocks:
            self.head = self.answers.head(self.number("position"))
        self.position, self.on = self.head.size, self.day("on")
        if "known_at" in self.clocks:
            as_moment(self.clocks["known_at"], "known_at")

    def get(self, name: str) -> str | None:
        return dict(self._given).get(name)

    def day(self, name: str) -> date | None:
        return as_day(text, name) if (text := self.get(name)) else None

    def number(self, name: str) -> int | None:
        if (text := self.get(name)) and not (text.isascii() and text.isdigit() and len(text) < 10):
            raise InputError(f'`{name}` "{text}" is not a whole number.')
        return int(text) if text else None

    def amount(self, name: str) -> float | None:
        if (text := self.get(name)) and not _AMOUNT.fullmatch(text):
            raise InputError(f'`{name}` "{text}" is not a number. Write it with a decimal point, as in 1,000.5.')
        return float(text.replace(",", "")) if text else None

    def flag(self, name: str) -> bool:
        if (text := self.get(name) or "no").lower() not in _FLAGS:
            raise InputError(f'`{name}` "{text}" is neither yes nor no.')
        return _FLAGS[text.lower()]

    def field(self, name: str, label: str, default: object = "", **form: Any) -> None:
        value = self.get(name) or str(default or "")
        if form.get("choices") == YES_OR_NO:
            value = "yes" if self.flag(name) else ""
        elif value and form.get("choices") and value not in form["choices"]:
            # A list that lacked the value in use would show its first choice in its place.
            form["choices"] = (*form["choices"], value)
        self.fields.append(Field(name, label, value, **form))

    def does_without(self, why: str, *clocks: str) -> None:
        """Links carry the clocks to every page, so one that has no use for a clock says so and does not refuse it."""
        self.remarks += [f"{_LABELS[each]} does not apply here: {why}." for each in clocks if each in self.clocks]

    def engine(self) -> AbstractContextManager[Engine]:
        return self.answers.engine(Viewpoint(self.clocks.get("known_at"), self.position))

    def ask(self, method: str, **arguments: Any) -> pd.DataFrame:
        return self.ask_with((), method, **arguments)[0]

    def ask_with(
        self, also: Collection[str], method: str, **arguments: Any
    ) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
        """An answer under the page's clocks, and those of its other tables that `also` names and it has."""
        synonyms = {about.synonym: name for name, about in DECLARED[method].help.items()}
        arguments[synonyms.get("known_at", "known_at")] = self.clocks.get("known_at")
        answer = self.answers.answer(self.head, method, arguments, also)
        return self._shown(answer), {name: self._shown(other) for name, other in answer.others.items()}

    def audit(self, **arguments: Any) -> tuple[pd.DataFrame, list[Section]]:
        """The answer of `reproduce`, and a section for the corrections that it counted, if any."""
        audit, others = self.ask_with(("corrections",), "reproduce", **arguments)
        if audit.attrs["coverage"]["correcting_events"]:
            return audit, [sections.corrections(others["corrections"])]
        return audit, []

    def _shown(self, answer: KeptAnswer) -> pd.DataFrame:
        frame = answer.own_frame()
        self.notes += answer.notes
        self.calls |= answer.links
        for words, call in answer.links.items():
            self._link(words, call)
        for note in answer.notes:
            self._link_fields(note.message)
        layers = {**frame.attrs["layers"], **self.document.about.get("layers", {})}
        self.document.about = {**frame.attrs, **self.document.about, "layers": layers}
        return frame

    @contextmanager
    def section(self, title: str, **given: Any) -> Iterator[Section]:
        """A section with no answer says why, and the rest of the page still comes."""
        self.document.sections.append(section := Section(title, **given))
        try:
            yield section
        except NoAnswerError as error:
            section.problem = self.worded(error.message)

    def paginate(self, section: Section, size: int, default: int = 1) -> None:
        count = 0 if section.table is None else len(section.table)
        self.paged, self.page = section, default if self.get("page") is None else self.number("page") or 0
        if not 1 <= self.page <= (last := max(-(-count // size), 1)):
            raise InputError(f"`page` {self.page} is not from 1 to {last}.")
        section.rows = slice((self.page - 1) * size, self.page * size)

    def to(self, *parts: object, **parameters: object) -> str:
        """Another page, under the same clocks. The first part is ours, and the others are names."""
        path = "/".join([str(parts[0]), *(quote(str(each), safe="") for each in parts[1:])])
        query = urlencode({k: v for k, v in {**self.clocks, **parameters}.items() if v is not None})
        return f"{path}?{query}" if query else path

    def here(self, **changes: object) -> str:
        return self.to(self.address, **dict(self.own) | changes)

    def cite(self, event: object, row: object = None) -> str:
        return self.to("/events", event, row=row) + ("#current" if row else "")

    def alike(self, page: str, name: object, **parameters: object) -> str:
        """A page about an index, under the same way of calculating too."""
        return self.to(page, name, **{each: self.get(each) for each in HOW} | parameters)

    def worded(self, message: Message) -> str:
        self._link_fields(message)
        return message.worded(SITE)

    def _link_fields(self, field: object) -> None:
        if isinstance(field, Message):
            self._link_fields(list(field.fields.values()))
        elif isinstance(field, list | tuple):
            for each in field:
                self._link_fields(each)
        elif isinstance(field, Citation):
            self._link(str(field), Cited(field))
        elif isinstance(field, Call):
            self._link(SITE.call(field), field)

    def _link(self, words: str, call: Call) -> None:
        """Where a page answers the query. Otherwise the words stay as they are."""
        if isinstance(call, Cited):
            cited = call.citation
            label, aside = f"event {cited.position} row {cited.row}", cited.source
            if cited.line:
                aside += f" line {cited.line}"
            self.links.add(words, Target(self.cite(cited.position, cited.row), label, aside))
        elif call.query == "log" and "event" in call.options:
            self.links.add(words, Target(self.cite(call.options["event"]), words))
        elif call.query in _PAGE_OF and call.subjects and words == SITE.call(call):
            (page, label), name = _PAGE_OF[call.query], call.subjects[0]
            address = self.alike(page, name, on=call.options.get("on", self.on), security=call.options.get("security"))
            self.links.add(words, Target(address, f"{label} {name}"))

    def security_link(self) -> Link:
        return lambda row: self.to("/securities", row["security"])
