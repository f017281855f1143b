"""An index under its own rules beside the same index under others."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from madad.backtests.research import attribution, measures
from madad.backtests.research.history import History, computable_range
from madad.backtests.research.measures import Terms
from madad.backtests.research.what_if import Change, described, published_lists, rulebook_hash, varied
from madad.domain.errors import InputError, NoAnswerError
from madad.domain.messages import Message
from madad.domain.notes import Note
from madad.domain.numbers import Floats
from madad.domain.tase.rules import EXCHANGE
from madad.projections.answers.result import Result, as_dates
from madad.projections.engine import Engine
from madad.projections.index.baskets import LAYERS, Basket
from madad.projections.index.levels import NOTIONAL_LEVEL, Levels
from madad.projections.index.reasons import reason

TABLES = ("levels", "measures", "reviews", "securities", "changes")


def layer_to_derive(engine: Engine, name: str, changes: Sequence[Change]) -> str | None:
    """A published layer would hide a change to the rules behind it, so both sides must derive that layer."""
    touched = [LAYERS.index(layer) for each in changes for layer in each.layers]
    if not touched:
        return None
    affected = LAYERS[min(touched) :]
    if affected[0] in engine.derive:
        return None
    changed = {setting.scope for each in changes if "members" in each.layers for setting in each.settings}
    for source in published_lists(engine.market, engine.market.rulebook.drawn_from(name)):
        if changed & {EXCHANGE, source, *engine.market.rulebook.drawn_from(source)}:
            return "members"
    baskets = [each for each in engine.returns(name).baskets.values if isinstance(each, Basket)]
    is_hidden = any("published" in each.layers[layer] for each in baskets for layer in affected)
    return affected[0] if is_hidden else None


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
            template = "{index} is new, so it has no baseline. Name one with {@against}."
            raise InputError(Message(template, index=self.name)) from None
        self._derived = None
        if own != self.name and self.name in engine.market.rulebook.scopes:
            # The baseline is another index, which may have no rulebook, so it stays as published.
            self._derived = layer_to_derive(engine, self.name, changes)
            if self._derived:
                other = other.asking(self._derived, engine.hindsight)
        first, last = computable_range(engine, own, *days)
        if against:
            start, end = computable_range(other, self.name, *days)
            if start > last or end < first:
                raise NoAnswerError(
                    f"{own} runs from {first} to {last} and {self.name} from {start} to {end}, so they share no day."
                )
            first, last = max(first, start), min(last, end)
        self.baseline, self.variant = History(engine, own, first, last), History(other, self.name, first, last)
        if not np.array_equal(self.baseline.dates, self.variant.dates):
            raise NoAnswerError("The two sides have different trading days, so they cannot be compared day by day.")

    def result(self, table: str) -> Result:
        """`table` is one of `TABLES`."""
        baseline, variant, summary = self.baseline, self.variant, self._headline()
        if table == "levels":
            frame = self._levels()
        elif table == "measures":
            frame = measures_table(self.measures)
        elif table == "reviews":
            frame = self._reviews()
        elif table == "securities":
            frame = attribution.by_security(baseline, variant)
        elif baseline.name != self.name:
            template = "With {@against} the two sides are different indices, so no change accounts for it all."
            raise InputError(Message(template))
        else:
            frame, method = attribution.by_change([each.label for each in self._changes], self._total_with)
            summary.append(method)

        notes = [*variant.engine.supposed_in_vain, *self._notes]
        if table == "levels" and self._start[1]:
            template = "{index} has no unbroken level on these days, so both start from a notional 100"
            notes.append(Note("notional_backtest_levels", template, index=baseline.name))
        facts = {
            "measures": {side: dict(found) for side, found in self.measures.items()},
            "tables": [each for each in TABLES if each != "changes" or baseline.name == self.name],
            "rulebook": rulebook_hash(variant.engine.market.rulebook),
            "baseline_rulebook": rulebook_hash(baseline.engine.market.rulebook),
        }
        decimals = dict.fromkeys(("contribution", "baseline_weight", "variant_weight"), 5)
        return Result(frame, notes, summary, self._layers(), decimals, facts=facts)

    @cached_property
    def measures(self) -> dict[str, dict[str, float]]:
        """By "baseline", "variant" and "difference". The last also has those that take both sides."""
        baseline, variant = (measures.of_history(side, self._terms) for side in (self.baseline, self.variant))
        difference = {name: variant[name] - baseline[name] for name in baseline}
        years = measures.years_of(self.baseline)
        difference |= measures.between(self.baseline.growth, self.variant.growth, years, self._terms)
        return {"baseline": baseline, "variant": variant, "difference": difference}

    def _headline(self) -> list[str]:
        baseline, variant, difference = (found["total_return"] for found in self.measures.values())
        low, high = (self.measures["difference"][f"return_difference_{end}"] for end in ("low", "high"))
        interval = "" if np.isnan(low) else f" ({self._terms.confidence:g}% interval {low:+.2f} to {high:+.2f})"
        against = "the baseline" if self.baseline.name == self.name else self.baseline.name
        return [
            f"{self.name} with {described(self._changes)}, {self.baseline.first} to {self.baseline.last}.",
            f"It returns {variant:.2f}% against {baseline:.2f}% for {against}: {difference:+.2f} points{interval}.",
        ]

    def _layers(self) -> dict[str, str]:
        """The baseline's, with the variant's beside any that differs."""
        layers = dict(self.baseline.layers)
        for layer, basis in self.variant.layers.items():
            if layers.get(layer, basis) != basis:
                layers[layer] += f" (variant: {basis})"
        return layers

    @cached_property
    def _notes(self) -> list[Note]:
        shared = set(self.baseline.notes)
        of_the_variant = [each.prefixed("in the variant,") for each in self.variant.notes if each not in shared]
        return [*self._notes_on_the_changes(), *self.baseline.notes, *of_the_variant]

    def _notes_on_the_changes(self) -> Iterator[Note]:
        if self._changes and np.array_equal(self.baseline.growth, self.variant.growth):
            template, published = "the change makes no difference to {index} on these days", _published(self._layers())
            if published:
                template += ": its {published} are taken as published, which {@derive} changes"
            yield Note("change_makes_no_difference", template, index=self.name, published=published[:1])
            return
        if self._derived:
            template = "published {layer} would hide the change, so the variant derives them"
            yield Note("variant_derives_layer", template, layer=self._derived)
        # Supposed events may be meant for the published index, so they derive nothing unless that is asked for.
        if any(each.batches or each.without for each in self._changes):
            market, published = self.variant.engine.market, _published(self.variant.layers)
            if not published and "members" not in self.variant.engine.derive:
                sources = published_lists(market, market.rulebook.drawn_from(self.name))
                published = [f"members of {each}" for each in sources]
            if published:
                template = (
                    "the {published} are taken as published, which may hide part of "
                    "what the supposed events would do: see {@derive}"
                )
                yield Note("published_layers_hide_events", template, published=published)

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
        """The total return in percent with only some of the changes, given by their places."""
        if len(chosen) in (0, len(self._changes)):
            history = self.variant if chosen else self.baseline
        else:
            engine = varied(self._engine, [self._changes[at] for at in chosen])
            history = History(engine, self.name, self.baseline.first, self.baseline.last)
        return float(100 * (np.cumprod(history.growth)[-1] - 1))

    def _reviews(self) -> pd.DataFrame:
        """A move that both sides make is listed once, with the variant's reason."""
        baseline, variant = _moves(self.baseline), _moves(self.variant)
        rows = []
        for (day, security, change), why in baseline.items():
            if (day, security, change) not in variant:
                rows.append((day, "baseline", security, change, *why))
        for (day, security, change), why in variant.items():
            side = "both" if (day, security, change) in baseline else "variant"
            rows.append((day, side, security, change, *why))
        frame = pd.DataFrame(rows, columns=["date", "side", "security", "change", "rule", "section"])
        return frame.assign(date=as_dates(frame["date"])).sort_values("date", kind="stable", ignore_index=True)


def measures_table(found: dict[str, dict[str, float]]) -> pd.DataFrame:
    return pd.DataFrame(found, index=pd.Index(found["difference"], name="measure")).reset_index()


def _moves(history: History) -> dict[tuple[date, str, str], tuple[str, str]]:
    """The rule and the section behind each entry and exit, by its day, its security and "added" or "dropped"."""
    market, moves = history.engine.market, {}
    for before, roster in pairwise(history.engine.members(history.name).rosters.values):
        if isinstance(before, NoAnswerError) or isinstance(roster, NoAnswerError):
            continue
        if not history.first <= roster.start <= history.last:
            continue
        for security in np.flatnonzero(before.mask != roster.mask).tolist():
            change = "added" if roster.mask[security] else "dropped"
            why = reason(market, roster.cause_for(security), security)
            moves[roster.start, market.securities.names[security], change] = why
    return moves


def _published(layers: dict[str, str]) -> list[str]:
    return [layer for layer, basis in layers.items() if "published" in basis]
