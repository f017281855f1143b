"""Whether an index's level is computed from its rounded weights, as TASE computes it (ch. A, 13)."""

from datetime import date

import numpy as np

from madad.domain.kinds.publications import COMPOSITION, PUBLISHED_WEIGHTS, TASE_EXPORT
from madad.domain.numbers import Ints
from madad.domain.parameters import LevelRules
from madad.domain.tase.rules import EXCHANGE
from madad.projections.market import Market

UNROUNDED = -1


def weight_digits(market: Market, name: str) -> Ints:
    """By row of the prices, the decimals of the weights that the level is computed from, or `UNROUNDED`."""
    rulebook, holder = market.rulebook, market.rulebook.holder(name)
    changes = {day for scope in (name, holder, EXCHANGE) for day, _ in rulebook.versions(scope)}
    digits, is_from_export = np.full(len(market.prices.days), UNROUNDED), None
    for day in sorted(changes):
        rules = rulebook.at(name, day, LevelRules)
        is_rounded = rules.rounded_weights
        if is_rounded is None:
            is_rounded = rulebook.at(holder, day, LevelRules).rounded_weights
        if is_rounded is None and rulebook.exchange(day).rounded_weights_in_exports:
            if is_from_export is None:
                is_from_export = _is_from_export(market, holder)
            is_rounded = is_from_export
        digits[market.prices.span(day, date.max)] = rules.weight_decimals if is_rounded else UNROUNDED
    return digits


def _is_from_export(market: Market, name: str) -> bool:
    """The weights count too: a composition that the ledger held already is not appended again from the export."""
    for kind in (COMPOSITION, PUBLISHED_WEIGHTS):
        statements = market.view.current(kind)
        is_own = statements.numbered("index", {name: 0}) == 0
        positions = np.unique(statements.table["position"].to_numpy()[is_own]).tolist()
        # The first event nearly always settles it, and saves reading the rest.
        for some in (positions[:1], positions[1:]):
            if any(header.source.format == TASE_EXPORT for header in market.view.log.headers(some).values()):
                return True
    return False
