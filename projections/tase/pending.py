"""What a review leaves to the committee or the manager, and what else its reader must know."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from madad.domain.errors import listed
from madad.domain.kinds.filings import NOTICES
from madad.domain.numbers import plain
from madad.domain.tase.rules import TAMAR, UNIVERSES, IndexRules
from madad.projections.baskets import Basket
from madad.projections.membership import Composition, Review, Roster
from madad.projections.tase.family import Family, countries_over_trigger
from madad.projections.tase.members import rebalances
from madad.projections.tase.notices import open_notices
from madad.projections.timeline import Note

_ANSWERS = ("special_factor", "restore_factor", "exclude", "remove", "special_case")


def stale_composition(family: Family, name: str, roster: Roster, day: date) -> Iterator[Note]:
    """A recorded list stands until the next, even across a rebalancing."""
    cause = list(roster.lineage())[-1].cause
    if isinstance(cause, Composition):
        rules = None if name in UNIVERSES else family.market.rulebook.at(name, day, IndexRules)
        later = (each for each in family.updates.all if cause.effective_date < each.effective_date <= day)
        missed = next((each for each in later if (rebalances(each, rules) if rules else each.rebalances)), None)
        if missed:
            yield Note(
                f"the composition of {cause.effective_date} still stands, although the rulebook has a rebalancing "
                "here. Import the newer one, or use --derive members",
                missed.effective_date,
            )


def review_notes(family: Family, roster: Roster) -> Iterator[Note]:
    for each in roster.lineage():
        if isinstance(each.cause, Review) and (
            outcome := family.reviews.outcomes.get(each.cause.update.effective_date)
        ):
            yield from outcome.snapshot.notes


def awaiting(family: Family, name: str, roster: Roster, day: date, basket: Basket | None = None) -> Iterator[Note]:
    """Nothing happens without a recorded decision, so the cases that allow one are listed."""
    market, notices = family.market, family.market.dated(NOTICES)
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
