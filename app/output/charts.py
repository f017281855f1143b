"""Charts as the coordinates of an SVG drawing."""

import json
import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from madad.domain.numbers import Floats, plain
from madad.output.document import Chart
from madad.output.text import cells, for_terminal

WIDTH, LEFT, RIGHT, TOP, BOTTOM = 1300, 64, 16, 10, 24
_BAR, _LABELS = 22, 330


@dataclass
class Drawing:
    title: str
    height: int
    left: int = LEFT
    legend: list[str] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    across: list[tuple[float, str]] = field(default_factory=list)
    up: list[tuple[float, str]] = field(default_factory=list)
    marks: list[tuple[float, float, str, str | None]] = field(default_factory=list)
    bars: list[tuple[float, float, float, str, str, bool]] = field(default_factory=list)
    readings: str = ""
    """For the pointer: each date's place across, and its figures."""
    width: int = WIDTH


def draw(chart: Chart) -> Drawing | None:
    """None where there is nothing to draw."""
    values = chart.frame.iloc[:, 1:].to_numpy(dtype=np.float64, na_value=np.nan)
    if not np.isfinite(values).any():
        return None
    return (
        _lines(chart, values)
        if pd.api.types.is_datetime64_dtype(chart.frame.iloc[:, 0])
        else _bars(chart, values[:, 0])
    )


def _axis(low: float, high: float, count: int) -> tuple[list[float], list[float]]:
    """Its two ends, a little beyond the values, and the round numbers between them."""
    margin = (high - low) / 16 if high - low > 1e-9 else abs(high) / 100 or 1
    low, high = low - margin, high + margin
    unit = 10.0 ** math.floor(math.log10((high - low) / count))
    step = next(unit * each for each in (1, 2, 5, 10, 20) if unit * each * count >= high - low)
    return [low, high], [each * step for each in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _lines(chart: Chart, values: Floats) -> Drawing:
    drawing, dates = Drawing(chart.title, 150 if chart.is_short else 300), chart.frame.iloc[:, 0]
    days = dates.to_numpy(dtype="datetime64[D]").astype(np.int64)
    ends, levels = _axis(np.nanmin(values), np.nanmax(values), 5 if chart.is_short else 8)

    def x(day: Floats) -> Floats:
        return np.interp(day, [days[0] - 0.5, days[-1] + 0.5], [LEFT, WIDTH - RIGHT]).round(1)

    def y(value: Floats) -> Floats:
        return np.interp(value, ends, [drawing.height - BOTTOM, TOP]).round(1)

    drawing.up = list(zip(y(np.array(levels)).tolist(), map(plain, levels), strict=True))
    for frequency, form in (("D", "%d %b %Y"), ("W", "%d %b %Y"), ("MS", "%b %Y"), ("QS", "%b %Y"), ("YS", "%Y")):
        marks = pd.date_range(dates.iloc[0], dates.iloc[-1], freq=frequency)
        places = x(marks.to_numpy(dtype="datetime64[D]").astype(np.float64)).tolist()
        drawing.across = list(zip(places, marks.strftime(form), strict=True))[:: math.ceil(len(marks) / 12) or 1]
        if len(marks) <= 14:
            break
    across = x(days.astype(np.float64))
    for name, series in zip(chart.frame.columns[1:], values.T, strict=True):
        # A gap breaks the line, and a lone point is a line of no length, which its round end makes a dot.
        starts = np.isnan(np.r_[np.nan, series[:-1]])
        points = zip(across.tolist(), y(series).tolist(), starts.tolist(), strict=True)
        drawing.lines.append("".join(f"M{a},{b}h0" if new else f"L{a},{b}" for a, b, new in points if b == b))
        drawing.legend.append(str(name).replace("_", " "))
    texts = cells(chart.frame.iloc[:, :1], {})
    labels = next(iter(texts.values()))
    for at in np.flatnonzero(chart.marked).tolist() if chart.marked is not None else ():
        height = y(np.append(values[at][np.isfinite(values[at])], ends[0]))[0]
        link = chart.link({"date": labels[at]}) if chart.link else None
        drawing.marks.append((float(across[at]), float(height), f"Break on {labels[at]}", link))
    figures = [[plain(each) if each == each else "" for each in row] for row in values.tolist()]
    drawing.readings = json.dumps(list(zip(across.tolist(), labels, figures, strict=True)), separators=(",", ":"))
    return drawing


def _bars(chart: Chart, values: Floats) -> Drawing:
    drawing, values = Drawing(chart.title, TOP + _BAR * len(values) + BOTTOM, _LABELS), np.nan_to_num(values)
    ends, levels = _axis(min(values.min(), 0), max(values.max(), 0), 8)

    def x(value: float) -> float:
        return round(float(np.interp(value, ends, [_LABELS, WIDTH - RIGHT])), 1)

    drawing.across = [(x(each), plain(each)) for each in levels]
    for at, (name, value) in enumerate(zip(chart.frame.iloc[:, 0], values.tolist(), strict=True)):
        start, end = sorted((x(0), x(value)))
        drawing.bars.append(
            (start, TOP + _BAR * at, end - start, for_terminal(str(name))[:48], plain(value), value < 0)
        )
    return drawing
