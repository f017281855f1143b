"""An index under its own rules beside the same index under others."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from madad.backtests.research import attribution, measures
from madad.backtests.research.history import History, computable_range
from madad.backtests.research.measures import Terms
from madad.backtests.research.what_if import Change, rulebook_hash, varied
from madad.domain.errors import InputError, NoAnswerError, listed
from madad.domain.notes import Note
from madad.domain.numbers import Floats
from madad.domain.tase.rules import EXCHANGE
from madad.projections.answers.result import Result, as_dates
from madad.projections.engine import Engine
from madad.projections.index.baskets import LAYERS, Basket
from madad.projections.index.levels import NOTIONAL_LEVEL, Levels
from madad.projections.index.membership import compositions
from madad.projections.index.reasons import reason
from madad.projections.index.span_notes import index_notes
from madad.projections.market import Market

TABLES = ("levels", "measures", "reviews", "securities", "changes")


def layer_to_derive(engine: Engine, name: str, changes: Sequence[Change]) -> str | None:
    """A published layer would hide a change to the rules behind it, so both sides must derive that layer."""
    touched = [LAYERS.index(layer) for each in changes for layer in each.layers]
    if not touched or LAYERS[min(touched)] in engine.derive:
        return None
    changed = {setting.scope for each in changes if "members" in each.layers for setting in each.settings}
    for source in _published_sources(engine.market, name):
        if changed & {EXCHANGE, source, *engine.market.rulebook.drawn_from(source)}:
            return "members"
    baskets = [each for each in engine.returns(name).baskets.values if isinstance(each, Basket)]
    is_hidden = any("published" in each.layers[layer] for each in baskets for layer in LAYERS[min(touched) :])
    return LAYERS[min(touched)] if is_hidden else None


def _published_sources(market: Market, name: str) -> list[str]:
    return sorted(each for each in market.rulebook.drawn_from(name) if compositions(market, each))


class Backtest:
    def __init__(
        self,
        engine: Engine,
        name: str,
        changes: Sequence[Change],
        days: tuple[date | None, date | None],
        terms: Terms,
        against: str | None = None,
    ) -> None:
        """`against` is the baseline's index, if it is another."""
        self._engine, self._changes, self._terms = engine, changes, terms
        other = varied(engine, changes)
        self.name = other.named(name)
        try:
            own = engine.named(against or name)
        except NoAnswerError:
            if against:
                raise
            raise InputError(f"{self.name} is new, so it has no baseline. Name one with --against.") from None
        self._derived = None
        if own != self.name and self.name in engine.market.rulebook.scopes:
            # The baseline is another index, which may have no rulebook, so it stays as published.
            self._derived = layer_to_derive(engine, self.name, changes)
            other = other.asking(self._derived, engine.hindsight) if self._derived else other
        first, last = computable_range(engine, own, *days)
        if against:
            start, end = computable_range(other, self.name, *days)
            if start > last or end < first:
                raise NoAnswerError(
                    f"{own} runs from {first} to {last} and {self.name} from {start} to {end}, so they share no day."
                )
            first, last = max(first, start), min(last, end)
        baseline = History(engine, own, first, last)
        self.baseline, self.variant = baseline, History(other, self.name, baseline.first, baseline.last)
        if not np.array_equal(self.baseline.dates, self.variant.dates):
            raise NoAnswerError("The two sides have different trading days, so they cannot be compared day by day.")

    def result(self, table: str) -> Result:
        baseline, variant, method = self.baseline, self.variant, ""
        if table == "changes":
            if baseline.name != self.name:
                raise InputError(
                    "With --against the two sides are different indices, so no change accounts for it all."
                )
            frame, method = attribution.by_change([each.label for each in self._changes], self._total_with)
        elif table == "securities":
            frame = attribution.by_security(baseline, variant)
        else:
            frame = {
                "levels": self._levels,
                "measures": lambda: measures_table(self.measures),
                "reviews": self._reviews,
            }[table]()
        own, layers = index_notes(baseline.engine, baseline.name, baseline.first, baseline.last)
        others, other_layers = index_notes(variant.engine, variant.name, variant.first, variant.last)
        layers = {
            layer: basis if other_layers.get(layer, basis) == basis else f"{basis} (variant: {other_layers[layer]})"
            for layer, basis in layers.items()
        }
        shared = set(own)
        notes = [
            *own,
            *(Note.legacy(f"in the variant, {each.text}", each.day) for each in others if each not in shared),
        ]
        if self._changes and np.array_equal(baseline.growth, variant.growth):
            published = [layer for layer, basis in layers.items() if "published" in basis]
            hint = f": its {published[0]} are taken as published, which --derive changes" if published else ""
            notes.insert(0, Note.legacy(f"the change makes no difference to {self.name} on these days{hint}"))
        else:
            notes[:0] = self._hiding_notes(other_layers)
        if table == "levels" and self._start[1]:
            notes.append(
                Note.legacy(f"{baseline.name} has no unbroken level on these days, so both start from a notional 100")
            )
        facts = {
            "measures": self.measures,
            "tables": [each for each in TABLES if each != "changes" or baseline.name == self.name],
            "rulebook": rulebook_hash(variant.engine.market.rulebook),
            "baseline_rulebook": rulebook_hash(baseline.engine.market.rulebook),
        }
        summary = headline(
            self.name, baseline.name, self._changes, (baseline.first, baseline.last), self.measures, self._terms
        )
        decimals = dict.fromkeys(("contribution", "baseline_weight", "variant_weight"), 5)
        return Result(frame, notes, [*summary, *filter(None, [method])], layers, decimals, facts=facts)

    def _hiding_notes(self, layers: dict[str, str]) -> Iterator[Note]:
        """Supposed events may be meant for the published index, so they derive nothing unless that is asked for."""
        engine = self.variant.engine
        if self._derived:
            yield Note.legacy(f"published {self._derived} would hide the change, so the variant derives them")
        if any(each.batches or each.without for each in self._changes):
            sources = [] if "members" in engine.derive else _published_sources(engine.market, self.name)
            published = [layer for layer, basis in layers.items() if "published" in basis]
            if published := published or [f"members of {each}" for each in sources]:
                yield Note.legacy(
                    f"the {listed(published)} are taken as published, which may hide part of "
                    "what the supposed events would do: see --derive"
                )

    @cached_property
    def measures(self) -> dict[str, dict[str, float]]:
        baseline, variant = self.baseline, self.variant
        shared = measures.between(baseline.growth, variant.growth, measures.years_of(baseline), self._terms)
        return compared(measures.of_history(baseline, self._terms), measures.of_history(variant, self._terms), shared)

    @cached_property
    def _start(self) -> tuple[Floats, bool]:
        """The baseline's levels, and whether they are only relative."""
        (levels, anchors), rows = Levels(self.baseline.returns).chain, self.baseline.rows
        if (anchor := anchors[rows.start]) and set(anchors[rows]) == {anchor}:
            return levels[rows], anchor.kind == "notional"
        return NOTIONAL_LEVEL * np.cumprod(self.baseline.growth), True

    def _levels(self) -> pd.DataFrame:
        levels = self._start[0]
        return pd.DataFrame(
            {
                "date": self.baseline.dates.astype("datetime64[s]"),
                "baseline": levels,
                "variant": levels * np.cumprod(self.variant.growth / self.baseline.growth),
            }
        )

    def _total_with(self, chosen: tuple[int, ...]) -> float:
        if len(chosen) in (0, len(self._changes)):
            history = self.variant if chosen else self.baseline
        else:
            engine = varied(self._engine, [self._changes[at] for at in chosen])
            history = History(engine, self.name, self.baseline.first, self.baseline.last)
        return float(100 * (np.cumprod(history.growth)[-1] - 1))

    def _reviews(self) -> pd.DataFrame:
        sides = {"baseline": list(_moves(self.baseline)), "variant": list(_moves(self.variant))}
        shared = set.intersection(*({move[:3] for move in moves} for moves in sides.values()))
        rows = [
            (move[0], "both" if move[:3] in shared else side, *move[1:])
            for side, moves in sides.items()
            for move in moves
            if side == "variant" or move[:3] not in shared
        ]
        frame = pd.DataFrame(rows, columns=["date", "side", "security", "change", "rule", "section"])
        return frame.assign(date=as_dates(frame["date"])).sort_values("date", kind="stable", ignore_index=True)


def _moves(history: History) -> Iterator[tuple[date, str, str, str, str]]:
    market, rosters = history.engine.market, history.engine.members(history.name).rosters
    for before, roster in zip(rosters.values, rosters.values[1:], strict=False):
        if isinstance(before, NoAnswerError) or isinstance(roster, NoAnswerError):
            continue
        for security in (
            np.flatnonzero(before.mask != roster.mask).tolist() if history.first <= roster.start <= history.last else ()
        ):
            change = "added" if roster.mask[security] else "dropped"
            yield (
                roster.start,
                market.securities.names[security],
                change,
                *reason(market, roster.cause_for(security), security),
            )


def compared(
    baseline: dict[str, float], variant: dict[str, float], shared: dict[str, float]
) -> dict[str, dict[str, float]]:
    return {
        "baseline": baseline,
        "variant": variant,
        "difference": {name: variant[name] - baseline[name] for name in baseline} | shared,
    }


def measures_table(found: dict[str, dict[str, float]]) -> pd.DataFrame:
    return pd.DataFrame(found, index=pd.Index(found["difference"], name="measure")).reset_index()


def headline(
    name: str,
    against: str,
    changes: Sequence[Change],
    days: tuple[date, date],
    found: dict[str, dict[str, float]],
    terms: Terms,
) -> list[str]:
    what = ", ".join(each.label for each in changes) or "no change"
    baseline, variant, difference = (found[side]["total_return"] for side in found)
    low, high = (found["difference"][f"return_difference_{end}"] for end in ("low", "high"))
    interval = "" if np.isnan(low) else f" ({terms.confidence:g}% interval {low:+.2f} to {high:+.2f})"
    return [
        f"{name} with {what}, {days[0]} to {days[1]}.",
        f"It returns {variant:.2f}% against {baseline:.2f}% for {'the baseline' if against == name else against}: "
        f"{difference:+.2f} points{interval}.",
    ]
