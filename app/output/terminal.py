"""An answer as an aligned table. No cell is ever wrapped or cut."""

import pandas as pd
from rich.cells import cell_len

from madad.output.text import cells, for_reading, for_terminal, is_figure


def as_table(frame: pd.DataFrame, decimals: dict[str, int], most_rows: int | None) -> str:
    """Columns that are wholly empty are left out. A long table shows its two ends."""
    hidden = len(frame) - most_rows if most_rows and len(frame) > most_rows else 0
    half = (most_rows or 0) // 2
    part = pd.concat([frame.head(half), frame.tail(len(frame) - hidden - half)]) if hidden else frame
    columns = []
    for name, texts in cells(for_reading(part), decimals, brief=True).items():
        if any(texts):
            texts = [for_terminal(" ".join(text.split())) for text in texts]
            if is_figure(frame[name]):
                texts = _points_aligned(texts)
            width = max(map(cell_len, [name, *texts]))
            padded = (
                " " * (width - cell_len(text)) + text
                if is_figure(frame[name])
                else text + " " * (width - cell_len(text))
                for text in [name, "-" * width, *texts]
            )
            columns.append(list(padded))
    lines = ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    if hidden:
        lines.insert(2 + half, f"... {hidden:,} more rows: use --format csv or --output for all of them")
    return "".join(line + "\n" for line in lines)


def _points_aligned(texts: list[str]) -> list[str]:
    tails = [len(text) - text.index(".") if "." in text else 0 for text in texts]
    return [text + " " * (max(tails) - tail) for text, tail in zip(texts, tails, strict=True)]
