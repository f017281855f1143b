"""What the reader of one of TASE's lists must know, and what its review leaves to the committee or the manager."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from madad.domain import formulas
from madad.domain.errors import counted
from madad.domain.kinds.filings import NOTICES
from madad.domain.notes import Note
from madad.domain.numbers import Ints, round_half_up
from madad.domain.tase.rules import TAMAR, IndexRules
from madad.domain.tase.shares import ISRAEL, linked_country
from madad.projections.families.tase.exchange import Exchange
from madad.projections.index.baskets import Basket
from madad.projections.index.family import Lists
from madad.projections.index.membership import Review, Roster
from madad.projections.market import Market

_ANSWERS = ("special_factor", "restore_factor", "exclude", "remove", "special_case")


def review_notes(lists: Lists, exchange: Exchange, name: str, roster: Roster, day: date) -> Iterator[Note]:
    """What a derived list rests on that its reader might not expect, here or in the lists that it was derived from."""
    whole, rules = roster.whole_list, lists.market.rulebook.of(name, day)
    if not isinstance(whole.cause, Review):
        return
    if outcome := exchange.outcome(whole.start):
        yield from (note for note in outcome.snapshot.notes if note.concerns(roster.mask))
    if whole.previous is None:
        template = (
            "the first review of {index} had no opening state, so no buffers, steps or climbing caps applied to it"
        )
        yield Note("no_opening_state", template, day=whole.start, index=name)
    if isinstance(rules, IndexRules) and (count := int(whole.cause.chosen.sum())) < rules.size:
        template = "the review found only {found} for the {size} places in {index}"
        yield Note(
            "places_unfilled", template, day=whole.start, found=counted(count, "member"), size=rules.size, index=name
        )
    for other in rules.refers_to():
        if basis := lists.reviews(other).through().rosters.get(whole.start):
            inherited = lists.notes(other, basis, whole.start)
            yield from (note for note in inherited if note.day is None and note.security is None)
    if isinstance(rules, IndexRules):
        yield from _broken_ties(lists, name, rules, roster, day)


def _broken_ties(lists: Lists, name: str, rules: IndexRules, roster: Roster, day: date) -> Iterator[Note]:
    """A derived list takes in the entrants of a published one only at its own reviews."""
    ids, others = lists.market.securities.ids, {}
    for other in (*rules.union_of, *rules.excluding):
        if isinstance(held := lists.reviews(other).through().rosters.at(day), Roster):
            others[other] = held
    if all(each.basis == "derived" for each in others.values()):
        return
    if rules.is_whole_union and set(rules.union_of) <= others.keys():
        differs = roster.mask != np.logical_or.reduce([others[part].mask for part in rules.union_of])
        if differs.any():
            template = "{index} differs from {parts} in {securities} on {on}: import its own composition"
            yield Note(
                "union_differs",
                template,
                index=name,
                parts=" and ".join(rules.union_of),
                securities=ids[differs],
                on=day,
            )
    for other in sorted(others.keys() & set(rules.excluding)):
        if not rules.supplement_from and (both := roster.mask & others[other].mask).any():
            template = "{securities} is in both {index} and {other} on {on}: import the composition of {index}"
            yield Note("lists_overlap", template, securities=ids[both], index=name, other=other, on=day)


def stale_parameters(exchange: Exchange, name: str, basket: Basket, day: date) -> Iterator[Note]:
    """A composition's parameters stand until the next composition, even across an update."""
    if not basket.sources or basket.layers["parameters"] == "derived":
        return
    since = np.max([each.since[basket.members] for each in basket.sources], axis=0)
    oldest = since[since > np.datetime64(date.min)].min().item()
    if missed := next((u for u in exchange.updates if oldest <= u.update_date and u.effective_date <= day), None):
        yield Note(
            "stale_parameters",
            "what was published for {index} on {start} still stands, although the rulebook updates the parameters on "
            "{update_date}. Import the newer composition, or use {@derive:parameters}",
            index=name,
            start=oldest,
            update_date=missed.update_date,
        )


def awaiting(market: Market, name: str, roster: Roster, day: date, basket: Basket | None) -> Iterator[Note]:
    """Nothing happens without a recorded decision, so the cases that allow one are listed."""
    yield from _unanswered_notices(market, roster, day)
    if name == TAMAR and isinstance(review := roster.whole_list.cause, Review):
        fails = [(t.rule, ~t.passed if t.applies is None else ~t.passed & t.applies) for t in review.criteria.tests]
        jumped = next(failed for rule, failed in fails if isinstance(rule, str) and rule == "capital_jump")
        if (jumped := jumped & (sum(failed for _, failed in fails) == 1)).any():
            template = (
                "awaits a decision: only a jump in capital keeps out {securities}; the committee may waive it (3.e.8)"
            )
            yield Note("awaits_waiver", template, securities=market.securities.ids[jumped])
    for country, (weight, members) in (countries_over_trigger(market, name, basket, day) if basket else {}).items():
        yield Note(
            "awaits_country_cut",
            "awaits a decision: the shares linked to {country} ({securities}) weigh {weight}%; "
            "the manager may lower their factors (9.b.6.a.5.g)",
            country=country,
            securities=market.securities.ids[members],
            weight=round_half_up(weight, 2),
        )


def _unanswered_notices(market: Market, roster: Roster, day: date) -> Iterator[Note]:
    notices, rules = market.securities.dated(NOTICES), market.rulebook.exchange(day)
    for at in market.notices.open_on(day, None):
        security, notice = int(notices.owner[at]), notices.all_texts("notice")[at]
        since = notices.statements.dates[at].item()
        is_answered = any(d.security == security and since <= d.date <= day for d in market.decisions.named(*_ANSWERS))
        if roster.mask[security] and not is_answered:
            then = "the manager may lower its factor"
            if notice in rules.zero_factor_notices + rules.half_factor_notices:
                then = "a rebalancing cuts its factor, and the manager may do so sooner"
            template = "awaits a decision: {name} has a notice of {since}, {notice}; {then} (9.b.6.a)"
            yield Note(
                "awaits_special_factor",
                template,
                name=market.securities.names[security],
                since=since,
                notice=notice,
                then=then,
            )


def countries_over_trigger(market: Market, name: str, basket: Basket, day: date) -> dict[str, tuple[float, Ints]]:
    """The countries whose overseas shares weigh more than the trigger, with that weight and those shares
    (9.b.6.a.5.g).
    """
    trigger, row = market.rulebook.at(name, day, IndexRules).country_trigger, market.prices.row(day)
    if not trigger or row is None:
        return {}
    weights = formulas.weights(basket.units, np.nan_to_num(market.prices.base[row, basket.members]))
    country = linked_country(
        market.securities.attribute("tax_country", day), market.securities.attribute("incorporated", day)
    )[basket.members]
    totals = {each: float(weights[country == each].sum()) for each in sorted(set(country) - {None, ISRAEL})}
    return {each: (total, basket.members[country == each]) for each, total in totals.items() if total > trigger}
