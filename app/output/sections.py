"""The sections that pages and reports share, each made from the API's answers."""

from collections.abc import Sequence

import pandas as pd

from madad.backtests.audit.coverage import added_line, corrections_line
from madad.output.document import Chart, Link, Section

_LARGEST = 15


def part(frame: pd.DataFrame, rows: "pd.Series[bool]") -> pd.DataFrame:
    return frame[rows].reset_index(drop=True)


def verdict(audit: pd.DataFrame) -> tuple[str, list[str]]:
    """An audit's headline, which never goes without the count of any later corrections, and the rest of its summary.

    The corrections themselves, which the summary indents, have a section of their own.
    """
    headline, *rest = (line for line in audit.attrs["summary"] if line and not line.startswith(" "))
    covered = audit.attrs["coverage"]
    if covered["correcting_events"]:
        line = corrections_line(covered)
        return f"{headline} {line} {added_line({'': covered})}".rstrip(), [each for each in rest if each != line]
    return headline, rest


def exceptions(audit: pd.DataFrame) -> Section:
    """Levels first: one wrong price breaks one level, and every weight of the next day."""
    found = part(audit, audit["status"] != "match").sort_values(
        "figure", key=lambda each: each != "level", kind="stable"
    )
    if found[["low", "high"]].isna().all(axis=None):
        found = found.drop(columns=["low", "high"])
    return Section("Exceptions", table=found, empty="Every figure that was checked is reproduced.")


def corrections(table: pd.DataFrame) -> Section:
    lines = [
        "Each of these was known, or was recorded, after a figure that rests on it was first published. "
        "A figure that matches may do so only because of one of them."
    ]
    return Section("Corrections after publication", lines, table)


def audit_charts(audit: pd.DataFrame | None, levels: pd.DataFrame | None, link: Link | None = None) -> list[Chart]:
    """An index's closes, or else whatever was published."""
    if audit is None:
        return [] if levels is None else [Chart("Level", levels[["date", "level"]])]
    has_levels = levels is not None and (audit["figure"] == "level").any()
    figure = "level" if has_levels else audit["figure"].iloc[0]
    rows = part(audit, audit["figure"] == figure).sort_values("status", key=lambda each: each == "match", kind="stable")
    rows = rows.drop_duplicates("date").set_index("date").sort_index()
    if levels is not None and not has_levels:
        return audit_charts(None, levels)
    if levels is not None:
        chain = levels.set_index("date")["level"]
        rows = rows.reindex(rows.index.union(chain.index)).assign(recomputed=chain)
    rows, broken = rows.reset_index(), audit["date"][audit["status"] == "break"]
    checked = _around(rows, rows["status"].notna(), 0)
    return [
        Chart(
            f"Published and recomputed {figure}",
            rows[["date", "recomputed", "published"]],
            rows["date"].isin(broken),
            link,
        ),
        Chart(
            "Each day's difference", checked[["date", "difference"]], checked["status"] == "break", link, is_short=True
        ),
    ]


def backtest_charts(levels: pd.DataFrame) -> list[Chart]:
    lead = levels[["date"]].assign(percent=100 * (levels["variant"] / levels["baseline"] - 1))
    return [
        Chart("Level", levels[["date", "baseline", "variant"]]),
        Chart("The variant over the baseline, in percent", lead, is_short=True),
    ]


def backtest_tables(tables: dict[str, pd.DataFrame]) -> list[Section]:
    if "measures" not in tables:
        return []
    measures, by_security, reviews = tables["measures"], tables["securities"], tables["reviews"]
    measures.attrs["decimals"] = dict.fromkeys(("baseline", "variant", "difference"), 2)
    largest = by_security.loc[by_security["contribution"].abs().nlargest(_LARGEST).index].sort_values("contribution")
    bars = pd.DataFrame(
        {"security": largest["security"] + " " + largest["name"].fillna(""), "points": largest["contribution"]}
    )
    found = [Section("Measures", ["Returns, weights, turnover and costs are in percent."], measures)]
    if (changes := tables.get("changes")) is not None:
        found.append(Section("By change", changes.attrs["summary"][2:], changes, empty="Nothing was changed."))
    return [
        *found,
        Section(
            "Members that differ", table=part(reviews, reviews["side"] != "both"), empty="The members never differ."
        ),
        Section(
            "By security", table=by_security, charts=[Chart("The largest parts of the difference, in points", bars)]
        ),
    ]


def restatement_charts(series: pd.DataFrame) -> list[Chart]:
    """From `restate` with `series`."""
    rows = part(series, series["figure"] != "weight")
    rows = part(rows, rows["from"] == rows["date"]) if "from" in rows else rows
    rows = _around(rows := rows.drop_duplicates("date").reset_index(drop=True), rows["difference"] != 0, 10)
    three = rows[["date", "now", "first_published", "restated"]].rename(columns={"now": "recomputed now"})
    return [
        Chart("As recomputed now, as first published and as restated", three),
        Chart("What the corrections moved", rows[["date", "difference"]], is_short=True),
    ]


def notes(texts: Sequence[str]) -> Section:
    table = pd.DataFrame({"note": list(dict.fromkeys(texts))}, dtype=object)
    return Section("Fallbacks and warnings", table=table, empty="The answer came with none.")


def _around(rows: pd.DataFrame, telling: "pd.Series[bool]", margin: int) -> pd.DataFrame:
    """From a little before the first telling row to a little after the last."""
    at = telling.to_numpy().nonzero()[0]
    return rows.iloc[max(at[0] - margin, 0) : at[-1] + margin + 1] if len(at) else rows
