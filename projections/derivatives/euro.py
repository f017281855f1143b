"""Which dollar/euro samples settle a contract (ch. B, 1, "Dollar/euro Exchange Rate" and its footnote)."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

import numpy as np

from madad.domain.derivatives.rules import DERIVATIVES, SettlementRules
from madad.domain.errors import counted
from madad.domain.kinds.derivatives import EURO_SAMPLES
from madad.domain.notes import Note
from madad.domain.numbers import Ints
from madad.domain.times import Micros, micros, moment
from madad.ledger import columns
from madad.ledger.statements import Statements
from madad.projections.market import Market

_VENDORS = ("bloomberg", "reuters")
_A_SECOND = 1_000_000
_A_MINUTE = 60 * _A_SECOND
_WIDEST_SPREAD = 0.01
"""The rate seldom moves so far in a whole day."""
_HOURS_ALLOWED = ("10:00", "17:00")
"""The exchange's CEO sets the minute, within these."""


@dataclass(frozen=True)
class Sampling:
    vendor: str | None
    """None if no vendor's samples will do."""
    samples: Statements
    """Those that count."""
    notes: list[Note]
    """What was passed over or is in doubt, and so why there are none."""


def sampling(market: Market, day: date, count: int) -> Sampling:
    """Those of the minute that is set, from either vendor. Failing that, a whole set from a time that could be."""
    rules = market.rulebook.at(DERIVATIVES, day, SettlementRules)
    parameter = "euro_sampling_time"
    if market.calendar.status(day) == "interim_holiday":
        parameter = "euro_interim_sampling_time"
    set_time = getattr(rules, parameter)
    samples = market.view.current(EURO_SAMPLES)
    samples = samples.where(samples.dates == np.datetime64(day))
    times, vendors = columns.moments(samples.table["time"]), samples.texts("vendor")

    is_on_time, when = np.ones(len(times), dtype=np.bool_), ""
    if set_time:
        start = _at(day, set_time)
        is_on_time = (times >= start) & (times <= start + _A_MINUTE)
        when = f" in the sampling minute, {set_time} to {moment(start + _A_MINUTE):%H:%M}"

    notes = []
    for vendor in _VENDORS:
        taken, others = (vendors == vendor) & is_on_time, (vendors == vendor) & ~is_on_time
        fields: dict[str, Any] = {"vendor": vendor, "when": when, "outside": counted(int(others.sum()), "sample")}
        if taken.sum() == count:
            if others.any():
                template = "only the samples{when}, count, and not {outside} from {vendor} outside it"
                notes.append(Note("euro_samples_left_out", template, day=day, **fields))
            return _taken(vendor, samples.where(taken), day, notes)
        template = "{found} from {vendor}{when}, not {needed}"
        fields |= {"found": counted(int(taken.sum()), "sample"), "needed": count}
        if others.any():
            template += ", and {outside} from {vendor} outside it ({first} to {last})"
            fields |= _span(times[others])
        notes.append(Note("euro_sample_count", template, day=day, **fields))

    earliest, latest = (_at(day, each) for each in _HOURS_ALLOWED)
    for vendor in _VENDORS:
        taken = vendors == vendor
        if taken.sum() == count and earliest <= times[taken].min() and times[taken].max() <= latest + _A_MINUTE:
            template = (
                "the samples from {vendor} run from {first} to {last}, and not{when}. They are used: check "
                "their time zone, or record the time that was set as the amendment {parameter}"
            )
            fields = {"vendor": vendor, "when": when, "parameter": parameter, **_span(times[taken])}
            return _taken(
                vendor, samples.where(taken), day, [Note("euro_samples_off_time", template, day=day, **fields)]
            )
    return Sampling(None, samples.where(np.zeros(len(times), dtype=np.bool_)), notes)


def _taken(vendor: str, samples: Statements, day: date, notes: list[Note]) -> Sampling:
    return Sampling(vendor, samples, [*notes, *_doubts(vendor, samples, day)])


def _doubts(vendor: str, samples: Statements, day: date) -> Iterator[Note]:
    times, rates = columns.moments(samples.table["time"]), samples.numbers("dollars_per_euro")
    step = _A_MINUTE / (len(times) - 1)
    if np.ptp(times) > _A_MINUTE:
        yield Note(
            "euro_samples_too_long", "the samples from {vendor} span more than one minute", day=day, vendor=vendor
        )
    elif np.abs(np.diff(np.sort(times)).astype(np.float64) - step).max() > _A_SECOND:
        template = "the samples from {vendor} are not {seconds:g} seconds apart"
        yield Note("euro_samples_uneven", template, day=day, vendor=vendor, seconds=step / _A_SECOND)
    if np.ptp(rates) > _WIDEST_SPREAD * rates.min():
        template = "the samples from {vendor} range from {low} to {high}: look for a slip"
        yield Note("euro_samples_spread", template, day=day, vendor=vendor, low=rates.min(), high=rates.max())


def _at(day: date, time_of_day: str) -> Micros:
    return micros(datetime.combine(day, time.fromisoformat(time_of_day)))


def _span(times: Ints) -> dict[str, str]:
    return {"first": f"{moment(times.min()):%H:%M:%S}", "last": f"{moment(times.max()):%H:%M:%S}"}
