"""What a review leaves to the committee or the manager, and what else its reader must know."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from madad.domain import formulas
from madad.domain.errors import counted, listed
from madad.domain.kinds.filings import NOTICES
from madad.domain.numbers import Ints, plain
from madad.domain.tase.rules import RIMON, TAMAR, IndexRules
from madad.domain.tase.shares import ISRAEL, linked_country
from madad.projections.baskets import Basket
from madad.projections.market import Market
from madad.projections.membership import Composition, Review, Roster
from madad.projections.tase.members import rebalances
from madad.projections.tase.notices import open_notices
from madad.projections.timeline import Note

if TYPE_CHECKING:
    from madad.projections.tase.family import TaseFamily

_ANSWERS = ("special_factor", "restore_factor", "exclude", "remove", "special_case")


def roster_notes(family: "TaseFamily", name: str, roster: Roster, day: date) -> Iterator[Note]:
    """What a list rests on that its reader might not expect, here or in the lists that it was derived from."""
    market, whole = family.market, list(roster.lineage())[-1]
    rules = market.rules(name, day)
    if isinstance(whole.cause, Composition):
        later = (each for each in family.updates.all if whole.start <= each.update_date and each.effective_date <= day)
        missed = next(
            (each for each in later if (rebalances(each, rules) if isinstance(rules, IndexRules) else each.rebalances)),
            None,
        )
        if missed:
            yield Note(
                f"the {name} composition of {whole.start} still stands, "
                f"although the rulebook has a rebalancing on {missed.update_date}. Import the newer one, "
                "or use --derive members"
            )
    elif isinstance(whole.cause, Review):
        if outcome := family.reviews.outcomes.get(whole.start):
            yield from (note for note in outcome.snapshot.notes if note.concerns(roster.mask))
        if whole.previous is None:
            yield Note(
                f"the first review of {name} had no opening state, so no buffers, steps or climbing caps applied to it",
                whole.start,
            )
        if isinstance(rules, IndexRules) and (count := int(whole.cause.chosen.sum())) < rules.size:
            yield Note(
                f"the review found only {counted(count, 'member')} for the {rules.size} places in {name}", whole.start
            )
        for other in (TAMAR,) if name == RIMON else rules.refers_to():
            if basis := family.members(other).rosters.get(whole.start):
                inherited = roster_notes(family, other, basis, whole.start)
                yield from (note for note in inherited if note.day is None and note.security is None)
        if isinstance(rules, IndexRules):
            yield from _broken_ties(family, name, rules, roster, day)


def _broken_ties(family: "TaseFamily", name: str, rules: IndexRules, roster: Roster, day: date) -> Iterator[Note]:
    """A derived list follows the compositions of the lists that it rests on only at its own reviews."""
    others = {}
    for other in (*rules.union_of, *rules.excluding):
        rosters = family.members(other).rosters
        if (at := rosters.place(day)) >= 0 and isinstance(held := rosters.values[at], Roster):
            others[other] = held
    if all(each.basis == "derived" for each in others.values()):
        return
    ids = family.market.ids
    if rules.is_whole_union and set(rules.union_of) <= others.keys():
        differs = roster.mask != np.logical_or.reduce([others[part].mask for part in rules.union_of])
        if differs.any():
            parts = " and ".join(rules.union_of)
            yield Note(f"{name} differs from {parts} in {listed(ids[differs])} on {day}: import its own composition")
    for other in () if rules.supplement_from else others.keys() & set(rules.excluding):
        if (both := roster.mask & others[other].mask).any():
            yield Note(f"{listed(ids[both])} is in both {name} and {other} on {day}: import the composition of {name}")


def stale_parameters(family: "TaseFamily", name: str, basket: Basket, day: date) -> Iterator[Note]:
    """A composition's parameters stand until the next composition, even across an update."""
    if basket.sources and basket.layers["parameters"] != "derived":
        since = np.max([each.since[basket.members] for each in basket.sources], axis=0)
        oldest = since[since > np.datetime64(date.min)].min().item()
        if missed := next(
            (each for each in family.updates.all if oldest <= each.update_date and each.effective_date <= day), None
        ):
            yield Note(
                f"what was published for {name} on {oldest} still stands, "
                f"although the rulebook updates the parameters on {missed.update_date}. "
                "Import the newer composition, or use --derive parameters"
            )


def awaiting(market: Market, name: str, roster: Roster, day: date, basket: Basket | None = None) -> Iterator[Note]:
    """Nothing happens without a recorded decision, so the cases that allow one are listed."""
    notices = market.dated(NOTICES)
    rules = market.rulebook.exchange(day)
    for at in open_notices(market, day, None):
        security, notice, since = (
            int(notices.owner[at]),
            notices.all_texts("notice")[at],
            notices.statements.dates[at].item(),
        )
        is_answered = any(d.security == security and since <= d.date <= day for d in market.decided(*_ANSWERS))
        if roster.mask[security] and not is_answered:
            is_automatic = notice in rules.zero_factor_notices + rules.half_factor_notices
            then = (
                "a rebalancing cuts its factor, and the manager may do so sooner"
                if is_automatic
                else "the manager may lower its factor"
            )
            yield Note(
                f"awaits a decision: {market.names[security]} has a notice of {since}, {notice}; {then} (9.b.6.a)"
            )
    review = list(roster.lineage())[-1].cause
    if name == TAMAR and isinstance(review, Review):
        fails = {
            t.rule: ~t.passed if t.applies is None else ~t.passed & t.applies
            for t in review.criteria.tests
            if isinstance(t.rule, str)
        }
        count = sum(~t.passed if t.applies is None else ~t.passed & t.applies for t in review.criteria.tests)
        if len(jumped := np.flatnonzero(fails["capital_jump"] & (count == 1))):
            yield Note(
                f"awaits a decision: only a jump in capital keeps out {listed(market.ids[jumped])}; "
                "the committee may waive it (3.e.8)"
            )
    for country, (weight, members) in (countries_over_trigger(market, name, basket, day) if basket else {}).items():
        yield Note(
            f"awaits a decision: the shares linked to {country} ({listed(market.ids[members])}) weigh "
            f"{plain(weight, 2)}%; "
            "the manager may lower their factors (9.b.6.a.5.g)"
        )


def countries_over_trigger(market: Market, name: str, basket: Basket, day: date) -> dict[str, tuple[float, Ints]]:
    """The countries whose overseas shares weigh more than the trigger, with that weight and those shares
    (9.b.6.a.5.g).
    """
    trigger, row = market.rulebook.at(name, day, IndexRules).country_trigger, market.prices.row(day)
    if not trigger or row is None:
        return {}
    weights = formulas.weights(basket.units, np.nan_to_num(market.prices.base[row, basket.members]))
    country = linked_country(market.attribute("tax_country", day), market.attribute("incorporated", day))[
        basket.members
    ]
    totals = {each: float(weights[country == each].sum()) for each in sorted(set(country) - {None, ISRAEL})}
    return {each: (total, basket.members[country == each]) for each, total in totals.items() if total > trigger}
