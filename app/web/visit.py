"""One request for a page: its three clocks, its own parameters, and the links that keep them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import Any
from urllib.parse import quote, urlencode

import pandas as pd

from madad.domain.errors import InputError, NoAnswerError, suggestion
from madad.domain.times import as_day, as_moment
from madad.output.document import Document, Link, Section
from madad.web.desk import Desk, in_web_terms

CLOCKS = ("on", "known_at", "position")


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    value: str
    type: str = "text"
    hint: str = ""
    size: int = 16
    choices: Sequence[str] = ()


class Visit:
    def __init__(self, desk: Desk, path: str, given: Sequence[tuple[str, str]]) -> None:
        self.desk, self.path, self.address = desk, path, quote(path)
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
        self.notes: list[str] = []
        self.document = Document("")

    def begin(self, takes: Sequence[str]) -> None:
        """Every answer on the page is read at one position, whatever is appended meanwhile."""
        allowed, names = (*CLOCKS, "download", *takes), [name for name, _ in self._given]
        if wrong := next((name for name in names if name not in allowed), None):
            self.own = [each for each in self.own if each[0] in allowed]
            raise InputError(f"This page has no parameter `{wrong}`.{suggestion(wrong, allowed)}")
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f"`{twice}` is given twice.")
        self.head = self.desk.head()
        self.latest, self.is_synthetic = self.head.size, self.desk.is_synthetic(self.head)
        if "position" in self.clocks:
            self.head = self.desk.head(self.number("position"))
        self.position, self.on = self.head.size, self.day("on")
        if "known_at" in self.clocks:
            as_moment(self.clocks["known_at"], "--known-at")

    def get(self, name: str) -> str | None:
        return dict(self._given).get(name)

    def day(self, name: str) -> date | None:
        return as_day(text, f"--{name}") if (text := self.get(name)) else None

    def number(self, name: str) -> int | None:
        if (text := self.get(name)) and not (text.isascii() and text.isdigit() and len(text) < 10):
            raise InputError(f'`{name}` "{text}" is not a whole number.')
        return int(text) if text else None

    def amount(self, name: str) -> float | None:
        try:
            return float(text.replace(",", "")) if (text := self.get(name)) else None
        except ValueError:
            raise InputError(f'`{name}` "{text}" is not a number.') from None

    def field(self, name: str, label: str, default: object = "", **form: Any) -> None:
        self.fields.append(Field(name, label, self.get(name) or str(default or ""), **form))

    def ask(self, method: str, **arguments: Any) -> pd.DataFrame:
        known = {"now" if method == "restate" else "known_at": self.clocks.get("known_at")}
        frame = self.desk.frame(self.head, method, arguments | known)
        self.notes += frame.attrs["notes"]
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
            section.problem = in_web_terms(error)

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

    def cite(self, event: str, row: str | None = None) -> str:
        return self.to("/events", event, row=row) + ("#current" if row else "")

    def security_link(self) -> Link:
        return lambda row: self.to("/securities", row["security"])
