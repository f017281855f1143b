"""The facts that an index's members, weights and levels rest on."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from madad.backtests.audit.corrections import Correction
from madad.backtests.audit.inputs import Inputs, Published, Test, dated_within, days_of, in_force, published_layers
from madad.domain.actions import INCOME
from madad.domain.errors import NoAnswerError
from madad.domain.kinds import bonds, filings, governance, market, publications
from madad.domain.numbers import Days, Mask
from madad.projections.engine import Engine
from madad.projections.index.baskets import Basket
from madad.projections.index.levels import Levels
from madad.projections.index.membership import Roster

_LOOK_BACK = np.timedelta64(366, "D")
"""No review measures prices or turnover over more than a year."""
_ONLY_SHOWN = {"name", "symbol", "isin", "reason"}


class IndexInputs(Inputs):
    def __init__(self, engine: Engine, name: str) -> None:
        own = ("index", name)
        super().__init__(
            engine.market,
            [
                Published("level", publications.PUBLISHED_LEVELS, own),
                Published("level", publications.PUBLISHED_INTRADAY_LEVELS, own),
                Published("weight", publications.PUBLISHED_WEIGHTS, own),
                Published("member", publications.PUBLISHED_MEMBERS, own),
                *(
                    Published(figure, kind, own, is_always_due=False)
                    for figure in ("member", "factor")
                    for kind in (publications.COMPOSITION, publications.PUBLISHED_WEIGHTS)
                ),
            ],
        )
        self.engine, self.name = engine, name
        self.has_own_range = not engine.is_universe(name)

    def extent(self) -> tuple[date, date] | None:
        return self.engine.returns(self.name).extent() if self.has_own_range else None

    def trusted(self, figures: pd.DataFrame, layers: Mapping[str, str]) -> list[str]:
        if not self.has_own_range:
            rosters = (self.engine.members(self.name).rosters.get(day) for day in days_of(figures).tolist())
            bases = {roster.basis for roster in rosters if roster}
            return published_layers({"members": ", ".join(sorted(bases))})
        trusted, days = published_layers(layers), days_of(figures[figures["figure"] == "level"])
        earlier = [day for day in Levels(self.engine.returns(self.name)).published if len(days) and day < days.min()]
        return trusted + [f"the close of {day}" for day in sorted(earlier)[-1:]]

    def tests(self, figures: pd.DataFrame) -> Iterator[Test]:
        return IndexFigures(self, figures).tests()


class IndexFigures:
    """Each array has a value for each figure. Nothing is worked out until a correction calls for it."""

    def __init__(self, inputs: IndexInputs, figures: pd.DataFrame) -> None:
        self.inputs, self.engine, self.market, self.name = inputs, inputs.engine, inputs.market, inputs.name
        self.family = self.engine.family(self.name)
        self.holder, self.day = self.market.rulebook.holder(self.name), days_of(figures)
        self.is_intraday: Mask = figures["kind"].to_numpy() == publications.PUBLISHED_INTRADAY_LEVELS.name
        self.is_close = figures["kind"].to_numpy() == publications.PUBLISHED_LEVELS.name
        self.is_priced = figures["figure"].isin(["level", "weight"]).to_numpy()
        self.none = np.zeros(len(figures), dtype=np.bool_)

    def tests(self) -> Iterator[Test]:
        yield market.PRICES, self._price
        yield market.CORPORATE_ACTIONS, self._action
        yield market.EXCHANGE_RATES, self._rate
        yield market.CALENDAR, lambda each: dated_within(each, self.since, self.day) | self._is_reviewed(each)
        yield publications.COMPOSITION, self._composition
        yield publications.PUBLISHED_LEVELS, self._previous_close
        yield governance.DECISIONS, self._decision
        yield governance.AMENDMENTS, self._amendment
        yield filings.TRADING_STATUS, self._status
        if self.is_intraday.any():
            yield market.INTRADAY_PRICES, self._intraday_price
        if self.family.shared_parameters():
            yield publications.PUBLISHED_PARAMETERS, self._parameter
        if self.inputs.has_own_range and self.engine.returns(self.name).rules(date.max).formula == "net_total_return":
            yield bonds.WITHHOLDING_TAX, lambda each: self.is_close & (np.datetime64(each.day) <= self.day)
        if self.derives.any():
            yield from ((kind, self._filing) for kind in self.family.review_inputs)

    @cached_property
    def since(self) -> Days:
        """The close that each figure starts from. A level starts from the last one published."""
        eve = self.market.calendar.eves(self.day)
        if not self.is_close.any():
            return eve
        levels = Levels(self.engine.returns(self.name))
        anchors = [date.min, *levels.published, *([levels.base.day] if levels.base else [])]
        days = np.array(sorted(anchors), dtype="datetime64[D]")
        return np.where(self.is_close, days[np.searchsorted(days, self.day) - 1], eve)

    @cached_property
    def _rosters(self) -> list[list[Roster]]:
        """Those in force after `since`, up to the figure's day."""
        rosters, firsts = self.engine.members(self.name).rosters, np.where(self.is_close, self.since + 1, self.day)
        return [
            [each for _, _, each in rosters.spans(first, last) if isinstance(each, Roster)]
            for first, last in zip(firsts.tolist(), self.day.tolist(), strict=True)
        ]

    @cached_property
    def _members(self) -> Mask:
        """Figure x security."""
        nobody = self.market.securities.mask()
        return np.array([np.any([nobody, *(each.mask for each in own)], axis=0) for own in self._rosters])

    @cached_property
    def _listed(self) -> tuple[Days, Mask]:
        """The day of the whole list that each figure builds on, and by security all that were members since."""
        starts, held = self.day.copy(), self._members.copy()
        for at, own in enumerate(self._rosters):
            for roster in own[0].lineage() if own else ():
                starts[at] = roster.start
                held[at] |= roster.mask
                if roster.previous and roster.previous.start == roster.start:
                    held[at] |= roster.previous.mask
        return starts, held

    @cached_property
    def selects(self) -> Mask:
        """Whether the members are derived, so that every candidate's facts count."""
        return np.array([any(each.basis != "published" for each in own) for own in self._rosters], dtype=np.bool_)

    @cached_property
    def derives(self) -> Mask:
        """Whether a review worked out any layer."""
        if not self.inputs.has_own_range:
            return self.selects
        baskets = self.engine.returns(self.name).baskets
        is_derived = [
            not isinstance(each, Basket) or not {"derived", "partly published"}.isdisjoint(each.layers.values())
            for each in baskets.values
        ]
        # A day before the first basket has place 0.
        places = np.searchsorted(np.array(baskets.starts, dtype="datetime64[D]"), self.day, side="right")
        return np.array([False, *is_derived])[places]

    @cached_property
    def record_date(self) -> Days:
        """Of the last review in effect, or the figure's own day where none is known."""
        with suppress(NoAnswerError):
            first = max((self.day.min() - _LOOK_BACK).item(), self.market.calendar.first)
            if updates := self.family.schedule(self.holder, first, self.day.max().item()):
                starts = np.array([each.effective_date for each in updates], dtype="datetime64[D]")
                records = np.array([each.record_date for each in updates], dtype="datetime64[D]")
                at = np.searchsorted(starts, self.day, side="right") - 1
                return np.where(at >= 0, records[at], self.day)
        return self.day

    @cached_property
    def scopes(self) -> set[str]:
        scopes = {self.name, *self.family.wider_lists(self.holder), *filter(None, [self.family.shared_scope])}
        if self.selects.any():
            scopes |= self.market.rulebook.drawn_from(self.holder)
        return scopes

    def _among(self, held: Mask, correction: Correction) -> Mask:
        found: Mask = self.none
        for security in (*correction.values("security"), *correction.values("other_security")):
            if (number := self.market.securities.numbers.get(security)) is not None and len(held):
                found = found | held[:, number]
        return found

    def _is_member(self, correction: Correction) -> Mask:
        return self._among(self._members, correction)

    def _is_candidate(self, correction: Correction) -> Mask:
        return self.selects | self._among(self._listed[1], correction)

    def _is_reviewed(self, correction: Correction) -> Mask:
        if not self.derives.any():
            return self.none
        return self.derives & dated_within(correction, self.record_date - _LOOK_BACK, self.record_date)

    def _price(self, correction: Correction) -> Mask:
        found = self._is_reviewed(correction) & self._is_candidate(correction)
        is_priced = self.is_priced & self._is_member(correction)
        if is_priced.any() and correction.touches("close", "unit"):
            # Weights are those at the open, so the day's own close is no input of theirs.
            last = np.where(self.is_close, self.day, self.since)
            found |= is_priced & self.inputs.stands_on(correction, self.since, last, "security")
        if correction.touches("base"):
            found |= is_priced & dated_within(correction, self.since + 1, self.day)
        if correction.touches("open"):
            found |= is_priced & self.is_intraday & dated_within(correction, self.day, self.day)
        return found

    def _intraday_price(self, correction: Correction) -> Mask:
        return self.is_intraday & self._is_member(correction) & dated_within(correction, self.day, self.day)

    def _action(self, correction: Correction) -> Mask:
        found: Mask = self._is_reviewed(correction) & self._is_candidate(correction)
        if correction.row["action"] in INCOME:
            is_due = dated_within(correction, self.since + 1, self.day)
            return found | (self.is_priced & self._is_member(correction) & is_due)
        # Any other action may change a share count or end a membership, which lasts until the next whole list.
        starts, held = self._listed
        first: Days = np.where(self.derives, self.record_date, starts) if self.derives.any() else starts
        is_since = dated_within(correction, np.minimum(first, self.since), self.day)
        return found | (self._among(held, correction) & is_since)

    def _rate(self, correction: Correction) -> Mask:
        found, known = self.none, self.market.securities.numbers
        for kind in (market.PRICES, market.CORPORATE_ACTIONS, market.INTRADAY_PRICES):
            foreign = self.market.view.current(kind).about("unit", correction.row["currency"]).distinct("security")
            numbers = [known[each] for each in foreign if each in known]
            if numbers and len(self._members):
                found = found | (self.is_priced & self._members[:, numbers].any(axis=1))
                found |= self._is_reviewed(correction) & self.selects
        if correction.row["currency"] in self.family.threshold_currencies:
            found = found | self._is_reviewed(correction)
        # A price is converted at its own day's rate, or at the one before it.
        is_applied = self.inputs.stands_on(correction, self.since - 1, self.day, "currency")
        return found & (self._is_reviewed(correction) | is_applied)

    def _composition(self, correction: Correction) -> Mask:
        other = correction.row["index"]
        stands = self.inputs.stands_on(correction, np.where(self.is_close, self.since + 1, self.day), self.day, "index")
        if other == self.holder:
            # A derived review starts from the members before it.
            return stands | self._is_reviewed(correction)
        found = stands & self.selects & (other in self.scopes)
        if self.family.shared_parameters() and self.engine.family(other) is self.family:
            found |= stands & self._borrows_parameters & self._is_member(correction)
        return found

    @cached_property
    def _borrows_parameters(self) -> Mask:
        """With no composition of its own, a TASE index takes the parameters published for the others."""
        own = self.market.view.current(publications.COMPOSITION).about("index", self.holder)
        sized = own.dates[~np.isnan(own.numbers("shares"))]
        lacks_own = self.day < np.datetime64(min(sized.tolist(), default=date.max))
        return np.asarray(lacks_own & ("parameters" not in self.engine.derive))

    def _parameter(self, correction: Correction) -> Mask:
        if "parameters" in self.engine.derive:
            return self.none
        stands = self.inputs.stands_on(correction, self.since, self.day, "security")
        is_newer = np.datetime64(correction.day) >= self._listed[0]
        return stands & self._is_member(correction) & (is_newer | self._borrows_parameters | self.selects)

    def _previous_close(self, correction: Correction) -> Mask:
        is_level: Mask = (self.is_close | self.is_intraday) & (correction.row["index"] == self.name)
        return is_level & dated_within(correction, self.since, self.day - 1)

    def _decision(self, correction: Correction) -> Mask:
        row = correction.row
        if row["index"] not in (None, *self.scopes):
            return self.none
        if row["security"] is None:
            # It moves a review, or is about an issuer. Either may act before the day that it names.
            moved = [each for each in correction.values("new_date") if each]
            return self.derives & (np.datetime64(min([correction.day, *moved])) <= self.day)
        # A retracted addition leaves no trace among the members.
        is_concerned = self._is_candidate(correction) | (row["decision"] == "add" and row["index"] is not None)
        is_since_the_list = self.derives | (np.datetime64(correction.day) >= np.minimum(self._listed[0], self.since))
        return is_concerned & is_since_the_list & (np.datetime64(correction.day) <= self.day)

    def _amendment(self, correction: Correction) -> Mask:
        first = np.where(self.derives, self.day - _LOOK_BACK, self.since)
        return in_force(correction, first, self.day) & (correction.row["scope"] in self.scopes)

    def _status(self, correction: Correction) -> Mask:
        first = np.where(self.derives, self.day - _LOOK_BACK, self._listed[0])
        return self._is_candidate(correction) & self.inputs.stands_on(correction, first, self.day, "security")

    def _filing(self, correction: Correction) -> Mask:
        """Steps and buffers carry a filing's effect from review to review, so an older one counts too."""
        if correction.changed and _ONLY_SHOWN.issuperset(correction.changed) and correction.old and correction.new:
            return self.none
        last = self.day if correction.kind is filings.NOTICES else self.record_date
        found = self.derives & (np.datetime64(correction.day) <= last)
        return found & self._is_candidate(correction) if "security" in correction.kind.key else found
