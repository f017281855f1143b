"""A document as HTML. Whatever a user wrote is escaped, and Hebrew is set apart so that it keeps its direction."""

import re
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from madad.output.charts import draw
from madad.output.document import Document, Section
from madad.output.links import Links, Target
from madad.output.text import cells, for_reading, for_terminal, is_figure

_HEBREW = "[\u0590-\u05ff]"
_MARKED = re.compile(rf"`(?P<code>[^`]+)`|{_HEBREW}(?:[^A-Za-z()]*{_HEBREW})?")
_IDENTIFIERS = {"position", "row", "line", "retracts", "fund", "security", "period"}
_TONES = dict.fromkeys(("match", "pass", "in", "reproduced"), "good") | dict.fromkeys(("gap", "binds"), "doubt")
_TONES |= dict.fromkeys(("break", "fail", "violation", "not reproduced", "no answer"), "bad")
_MOST_DECIMALS = 6
_DIGIT_SPACE, _POINT_SPACE = "\u2007", "\u2008"


@dataclass(frozen=True)
class Column:
    title: str
    style: str
    cells: list[Markup]


def asset(name: str) -> str:
    return files("madad.output").joinpath("assets", name).read_text(encoding="utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("madad.output", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"draw": draw, "columns": columns, "prose": prose}
    return environment


def render(template: str, document: Document, links: Links | None = None, **more: Any) -> str:
    return _environment().get_template(template).render(document=document, links=links, **more)


def prose(text: str, links: Links | None = None, is_brief: bool = False) -> Markup:
    pieces, reached = [], 0
    for start, end, target in links.within(text) if links else ():
        # The link stands in for a command and its backticks.
        is_quoted = text[start - 1 : start] == text[end : end + 1] == "`"
        pieces += [_marked(text[reached : start - is_quoted]), _linked(target, is_brief)]
        reached = end + is_quoted
    return Markup().join([*pieces, _marked(text[reached:])])


def _marked(text: str) -> Markup:
    pieces, reached, shown = list[str](), 0, for_terminal(text)
    for found in _MARKED.finditer(shown):
        pieces.append(shown[reached : found.start()])
        if found["code"]:
            pieces.append(Markup("<code>{}</code>").format(found["code"]))
        else:
            pieces.append(Markup('<bdi dir="rtl" lang="he">{}</bdi>').format(found[0]))
        reached = found.end()
    return Markup().join([*pieces, shown[reached:]])


def columns(section: Section, links: Links | None) -> list[Column]:
    """Those with nothing in them are left out."""
    assert section.table is not None
    frame, decimals = section.table.iloc[section.rows], section.table.attrs.get("decimals", {})
    texts = cells(for_reading(frame), decimals, brief=True)
    rows = [dict(zip(texts, row, strict=True)) for row in zip(*texts.values(), strict=True)]
    found = []
    for name, column in texts.items():
        if name in section.hidden or not any(column):
            continue
        style = "number" if is_figure(frame[name]) else "long" if max(map(len, column)) > 60 else ""
        if style == "number" and name not in _IDENTIFIERS:
            column = _figures(frame[name], decimals.get(name))
        elif pd.api.types.is_bool_dtype(frame[name]):
            column = ["yes" if each == "True" else "" for each in column]
        elif name in frame.attrs.get("written_numbers", ()):
            style = "number"
        elif name == "measure":
            column = [each.replace("_", " ") for each in column]
        link = section.links.get(name)
        made = [
            _cell(name, text, link(row) if link and text else None, links)
            for text, row in zip(column, rows, strict=True)
        ]
        found.append(Column(name.replace("_", " "), style, made))
    return found


def _cell(column: str, text: str, link: str | None, links: Links | None) -> Markup:
    if column in ("status", "result") and text in _TONES:
        return _link(link, Markup('<span class="tag {}">{}</span>').format(_TONES[text], text))
    if re.match(rf"[\W\d]*{_HEBREW}", text):
        return _link(link, Markup('<bdi dir="rtl" lang="he">{}</bdi>').format(for_terminal(text)))
    return _link(link, prose(text, None if link else links, is_brief=True))


def _linked(target: Target, is_brief: bool) -> Markup:
    label = _marked(target.label)
    if target.aside and is_brief:
        return Markup('<a href="{}" title="{}">{}</a>').format(target.address, for_terminal(target.aside), label)
    return _link(target.address, label) + _marked(f" ({target.aside})" if target.aside else "")


def _link(address: str | None, content: Markup) -> Markup:
    return Markup('<a href="{}">{}</a>').format(address, content) if address else content


def _figures(values: "pd.Series[Any]", decimals: int | None) -> list[str]:
    """With thousands separated and the points in line. A figure keeps its own digits, unless they run on."""
    present = values.dropna().tolist()
    if decimals is None and any(round(each, _MOST_DECIMALS) != round(each, 9) for each in present):
        decimals = 5 if all(not each or abs(each) >= 1e-5 for each in present) else _MOST_DECIMALS
    if decimals is None:
        texts = [f"{each:z,.{_MOST_DECIMALS}f}".rstrip("0").rstrip(".") for each in present]
    else:
        texts = [f"{each:z,.{decimals}f}" for each in present]
    tails = [len(text.partition(".")[2]) for text in texts]
    most = max(tails, default=0)
    padded = (
        t + _POINT_SPACE * (most and not n and 1) + _DIGIT_SPACE * (most - n) for t, n in zip(texts, tails, strict=True)
    )
    return [next(padded) if is_present else "" for is_present in values.notna()]
