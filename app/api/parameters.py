"""The parameters that several queries share, each with its Python type and its help."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeAlias, Union

from madad.api.declaration import Help
from madad.api.open_ledger import Day, Moment
from madad.domain.errors import InputError
from madad.domain.messages import Message
from madad.domain.rulefile import read_value
from madad.domain.times import optional_day
from madad.importers import Given

Files: TypeAlias = Union[Given, Sequence[Given]]  # noqa: UP007  `Given` is a string at run time.
_WHEN, _HOW, _CHANGE, _TERMS = "Point in time", "Calculation", "What to change", "Comparison"


Days = tuple[date | None, date | None]
"""The first and the last. None leaves that end to the inputs."""


def days(start: Day | None, end: Day | None) -> Days:
    return optional_day(start, "start"), optional_day(end, "end")


def pairs(parameter: str, texts: Iterable[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value or name in found:
            raise InputError(Message("{@" + parameter + ':"{text}"}: write NAME=VALUE, and each name once.', text=text))
        found[name] = value
    return found


def _grid(texts: Iterable[str]) -> dict[str, list[Any]]:
    return {name: list(map(read_value, _values(text))) for name, text in pairs("grid", texts).items()}


def _values(text: str) -> Iterator[str]:
    """Split at the commas that are outside brackets, so that a value may be a list."""
    depth = start = 0
    for at, letter in enumerate(text + ","):
        depth += (letter in "[{") - (letter in "]}")
        if letter == "," and (not depth or at == len(text)):
            yield text[start:at].strip()
            start = at + 1


# What a query is about.
Index = Annotated[str, Help("INDEX", "Such as TA-35.", is_subject=True)]
IndexOrFund = Annotated[
    str | int, Help("INDEX_OR_FUND", "An index such as TA-35, or a fund's number.", is_subject=True)
]
Fund = Annotated[str | int, Help("FUND", "The fund's number.", is_subject=True)]

# Its days.
On = Annotated[Day, Help("DATE", "The day, as 2024-03-31.")]
UpTo = Annotated[Day | None, Help("DATE", "Leave out what is dated later.")]
From = Annotated[Day | None, Help("DATE", "The first day: by default the first with inputs.")]
To = Annotated[Day | None, Help("DATE", "The last day: by default the last with inputs.")]
FirstDay = Annotated[Day, Help("DATE", "The first day.")]
LastDay = Annotated[Day, Help("DATE", "The last day.")]

# Its viewpoint.
KnownAt = Annotated[
    Moment | None, Help("TIME", "Hide what became known later. A date means its end, in Israel.", _WHEN)
]
Position = Annotated[int | None, Help("N", "Hide what was appended after event N.", _WHEN)]
Derive = Annotated[
    str | None, Help("members|parameters|factors", "Derive from this layer on, even where it is published.", _HOW)
]
Hindsight = Annotated[bool, Help(None, "Let reviews see what became known after their record dates.", _HOW)]

# Funds.
Text = Annotated[
    str | None, Help("current|1999", "For a fund: which text of the regulations. By default the one in force.")
]
PeriodFrom = Annotated[Day | None, Help("DATE", "For a fund: the first day of the period. By default 1 January.")]
PublishedOn = Annotated[Day, Help("DATE", "The day of publication.")]
Medium = Annotated[str, Help("print|internet|prospectus", "Where it is published.")]
ReportEnd = Annotated[Day | None, Help("DATE", "For a prospectus: the last day of the annual report.")]

# Reading files, and recording.
DateOrder = Annotated[str | None, Help("dmy|mdy", "For dates such as 01/02/2024.")]
Decimal = Annotated[str | None, Help("point|comma", "For numbers such as 1,234.")]
Actor = Annotated[str | None, Help("NAME", "Who records this: by default MADAD_ACTOR, or else your login.")]
Reason = Annotated[str | None, Help("TEXT", "Why. A correction needs one.")]
DryRun = Annotated[bool, Help(None, "Check everything and store nothing.")]

# Research.
Set = Annotated[
    Mapping[str, Any] | None,
    Help(
        "NAME=VALUE",
        "Such as weight_cap=5 or Tamar.float_to_enter=20.",
        _CHANGE,
        typed=list[str],
        read=partial(pairs, "set"),
    ),
]
Grid = Annotated[
    Mapping[str, Iterable[Any]],
    Help("NAME=V1,V2", "The values of one parameter.", _CHANGE, typed=list[str], read=_grid),
]
Rules = Annotated[Files | None, Help("FILE", "A TOML rulebook.", _CHANGE, typed=list[Path])]
Events = Annotated[
    Files | None,
    Help("FILE", "Facts or decisions to suppose, in any form that import reads.", _CHANGE, typed=list[Path]),
]
Without = Annotated[
    Iterable[int | str],
    Help("N[:ROW]", "Suppose that this event, or row, was never recorded.", _CHANGE, typed=list[str], on_site=False),
]
Since = Annotated[Day | None, Help("DATE", "The day from which the changed rules apply.")]
Cost = Annotated[float, Help(None, "The cost of trading, in basis points.", _TERMS)]
Tracking = Annotated[float, Help("SHEKELS", "The money that tracks the index.", _TERMS)]
Participation = Annotated[float, Help("PERCENT", "Its share of a day's turnover.", _TERMS)]
Confidence = Annotated[float, Help("PERCENT", "Of the return difference's interval.", _TERMS)]
Seed = Annotated[int, Help(None, "For the bootstrap.", _TERMS)]
