"""One index's weight limit factors, from update to update (ch. A, 8.c and 9.b.6)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from madad.domain import formulas
from madad.domain.decisions import Decision
from madad.domain.errors import NoAnswerError, counted, listed
from madad.domain.kinds.filings import NOTICES
from madad.domain.numbers import AGOROT_PER_SHEKEL, Floats, Ints, Mask, plain
from madad.domain.tase import factors
from madad.domain.tase.rules import IndexRules
from madad.domain.tase.schedule import Update
from madad.projections.market import Market
from madad.projections.membership import Membership, Roster
from madad.projections.plugins import Sight
from madad.projections.sizes import Sizes
from madad.projections.tase.members import rebalances
from madad.projections.tase.updates import Updates
from madad.projections.timeline import Note


@dataclass(frozen=True)
class FactorSet:
    """One calculation of the factors. Arrays have a value for each security, NaN outside the members."""

    update: Update
    day: date
    price: Floats
    value: Floats
    cap: Floats
    cap_rule: dict[int, str | Decision]
    """For the members whose cap is not the index's: the parameter or the decision that set it."""
    original: Floats
    cut: Floats
    """The original factor, after any cut that the text itself makes."""
    factor: Floats
    special: dict[int, Decision | str]
    """The decision or the notice behind each special factor."""
    notes: list[Note]


class Factors:
    def __init__(
        self,
        market: Market,
        updates: Updates,
        index: Membership,
        members_of: Callable[[str], Membership],
        record_sizes: Callable[[Update, date, Ints], Sizes],
        over_country_trigger: Callable[[date], Mask],
    ) -> None:
        self._market, self._updates, self._index, self._members_of = market, updates, index, members_of
        self._record_sizes, self._over_country_trigger = record_sizes, over_country_trigger
        self._specials = [
            each for each in market.decided("special_factor", "restore_factor") if each.covers(index.name)
        ]
        self._entries: dict[int, tuple[Mask, Mask]] = {}
        self._last: FactorSet | None = None

    def on(self, day: date, roster: Roster) -> tuple[Floats, FactorSet]:
        """Asked in order of date."""
        number = self._updates.number(day)
        if number < 0:
            raise NoAnswerError(
                f"No update is scheduled before {day}, so the factors of {self._index.name} cannot be derived."
            )
        update, last = self._updates.all[number], self._last
        added = {each.security: each for each in self._index.additions if update.record_date < each.date <= day}
        members = roster.mask & ~self._market.mask(list(added))
        if last is None or last.update is not update or np.isnan(last.factor[members]).any():
            last = self._last = self._calculate(number, day, np.flatnonzero(members))
        factor, original = last.factor.copy(), last.original.copy()
        for security, addition in added.items():
            factor[security] = original[security] = addition.weight_factor
        for security, decision in self._last_words(day).items():
            if decision.decision == "special_factor" and decision.in_force(day):
                if last.special.get(security) is not decision:
                    factor[security] = np.minimum(decision.weight_factor, original[security])  # type: ignore[arg-type]
            elif decision.date > last.day or isinstance(last.special.get(security), Decision):
                is_restored = decision.decision == "restore_factor" or security in added
                factor[security] = original[security] if is_restored else last.cut[security]
        return factor, last

    def _last_words(self, day: date) -> dict[int, Decision]:
        return {each.security: each for each in self._specials if each.date <= day and each.security is not None}

    def _calculate(self, number: int, day: date, members: Ints) -> FactorSet:
        market, name, update = self._market, self._index.name, self._updates.all[number]
        rules, exchange = (
            market.rulebook.at(name, update.effective_date, IndexRules),
            market.rulebook.exchange(update.effective_date),
        )
        price, value, cap, original = np.full((4, len(market.names)), np.nan)
        notes: list[Note] = []
        cap[members], cap_rule = self._caps(number, rules, members)
        weigh, tilt = market.plugin(name, update.effective_date).weigh, None
        if not weigh and rules.weighting != "equal" and (cap[members] >= 100).all():
            value[members] = 1.0
        else:
            window = self._updates.record_prices(update)
            price[members] = window.price[0, members]
            if len(carried := members[np.isnan(window.close[0, members])]):
                text = (
                    f"no close for {listed(market.ids[carried])} on the record date, {update.record_date}, "
                    "so the factors rest on an earlier price"
                )
                notes.append(Note(text, day))
            if len(unpriced := members[np.isnan(price[members])]):
                raise NoAnswerError(
                    f"The factors of {name} from {day} lack the price of {listed(market.ids[unpriced])} "
                    f"on the record date, {update.record_date}. Import it."
                )
            sizes = self._record_sizes(update, day, members)
            value[members] = price[members] * formulas.index_units(
                sizes.shares, sizes.free_float, sizes.liquidity, np.ones(len(members))
            )
            if weigh:
                measures = {"price": price, "market_cap": value / AGOROT_PER_SHEKEL}
                sight = Sight(market, update.record_date, self._updates.cutoff(update), measures)
                tilt = sight.factors(weigh, members, value[members])

        def solved(start: Floats | None) -> Floats:
            if tilt is not None:
                start = tilt if start is None else np.minimum(tilt, start)
            elif rules.weighting == "equal":
                equal = factors.equal_factors(value[members])
                return equal if start is None else np.minimum(equal, start)
            try:
                return factors.capped_factors(value[members], cap[members], start)
            except factors.CapsTooLowError as error:
                raise NoAnswerError(
                    f"The weights of {name} from {day} cannot sum to 100%: the caps of its "
                    f"{counted(error.count, 'weighted member')} allow {plain(error.total)}%."
                ) from None

        original[members] = solved(None)
        start, special = self._cuts(number, day, rules, original)
        cut, factor = np.minimum(start, original), original.copy()
        for security, decision in self._last_words(day).items():
            if decision.weight_factor is not None and decision.in_force(day) and security in members:
                start[security], special[security] = min(decision.weight_factor, original[security]), decision
        if special:
            factor[members] = solved(start[members])
        original[members], cut[members], factor[members] = factors.as_published(
            np.array([original[members], cut[members], factor[members]]), exchange
        )
        return FactorSet(update, day, price, value, cap, cap_rule, original, cut, factor, special, notes)

    def _caps(self, number: int, rules: IndexRules, members: Ints) -> tuple[Floats, dict[int, str | Decision]]:
        market, day = self._market, self._updates.all[number].effective_date
        caps = np.full(len(market.names), rules.weight_cap if rules.weighting == "capped" else 100.0)
        why: dict[int, str | Decision] = {}
        if rules.weighting != "capped":
            return caps[members], why

        def in_force(name: str) -> dict[int, Decision]:
            return {
                d.security: d
                for d in market.decided(name)
                if d.covers(self._index.name) and d.in_force(day) and d.security is not None
            }

        for security, decision in in_force("weight_cap").items():
            caps[security], why[security] = decision.weight_cap, decision
        climbing = self._climbing(number, caps[members].max(initial=0), members) if rules.investment_intensive else {}
        schemes = in_force("climbing_cap")
        for security, cap in (climbing | {s: each.weight_cap or 0.0 for s, each in schemes.items()}).items():
            if cap < caps[security]:
                caps[security], why[security] = cap, schemes.get(security, "TASE.climbing_cap_start")
        return caps[members], why

    def _climbing(self, number: int, highest_cap: float, members: Ints) -> dict[int, float]:
        """The limits of the members that came in from outside at this update or a recent one (8.c)."""
        rules = self._market.rulebook.exchange(self._updates.all[number].effective_date)
        untraced, limits = self._market.mask(members), dict[int, float]()
        for age in range(number + 1):
            limit = rules.climbing_cap_start + age * rules.climbing_cap_step
            if limit >= highest_cap:
                break
            if number - age not in self._entries:
                self._entries[number - age] = self._entrants(
                    self._updates.all[number - age], rules.climbing_cap_unless_in
                )
            entered, from_outside = self._entries[number - age]
            limits |= dict.fromkeys(np.flatnonzero(untraced & from_outside).tolist(), limit)
            untraced = untraced & ~entered
        return limits

    def _entrants(self, update: Update, inner: str) -> tuple[Mask, Mask]:
        before, nobody = self._index.rosters.get(update.update_date), self._market.mask()
        if before is None:
            return nobody, nobody
        entered = self._index.mask(update.effective_date) & ~before.mask
        if not entered.any():
            return entered, nobody
        inside = self._members_of(inner).rosters.get(update.record_date)
        if inside is None:
            raise NoAnswerError(
                f"The cap on {listed(self._market.ids[entered])}, "
                f"new in {self._index.name} on {update.effective_date}, "
                f"depends on the members of {inner} on {update.record_date} (8.c). Import its composition."
            )
        return entered, entered & ~inside.mask

    def _cuts(
        self, number: int, day: date, rules: IndexRules, original: Floats
    ) -> tuple[Floats, dict[int, Decision | str]]:
        """The factors that the capping starts from: 1, or less where the text says that one shall be cut (9.b.6.a)."""
        start = np.ones(len(original))
        why: dict[int, Decision | str] = {}
        last_words = self._last_words(day)
        rebalancing = next(
            (each for each in reversed(self._updates.all[: number + 1]) if rebalances(each, rules)), None
        )
        if rebalancing:
            exchange, notices = (
                self._market.rulebook.exchange(rebalancing.effective_date),
                self._market.dated(NOTICES),
            )
            for at in self._updates.open_notices(rebalancing):
                security, notice = int(notices.owner[at]), notices.all_texts("notice")[at]
                if math.isnan(original[security]):
                    continue
                part = (
                    0.0
                    if notice in exchange.zero_factor_notices
                    else 0.5
                    if notice in exchange.half_factor_notices
                    else None
                )
                word = last_words.get(security)
                is_restored = word and word.decision == "restore_factor" and word.date >= rebalancing.effective_date
                if part is not None and not is_restored and part * original[security] < start[security]:
                    start[security], why[security] = part * original[security], notice
            if rules.country_trigger_zeroes:
                for security in np.flatnonzero(self._over_country_trigger(rebalancing.record_date)).tolist():
                    start[security], why[security] = 0.0, "country_trigger"
        return start, {security: cause for security, cause in why.items() if not np.isnan(original[security])}
