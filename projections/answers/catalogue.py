"""Which indices a ledger can say something about."""

from contextlib import suppress

from madad.domain.derivatives.rules import VTA35
from madad.domain.errors import NoAnswerError
from madad.domain.kinds.derivatives import OPTION_QUOTES
from madad.domain.kinds.governance import AMENDMENTS
from madad.domain.kinds.publications import COMPOSITION, PUBLISHED_LEVELS, PUBLISHED_MEMBERS, PUBLISHED_WEIGHTS
from madad.domain.names import BUILT_IN
from madad.domain.parameters import LevelRules
from madad.projections.engine import Engine
from madad.projections.index.membership import Roster
from madad.projections.market import Market


def published_names(market: Market) -> set[str]:
    kinds = (PUBLISHED_LEVELS, PUBLISHED_WEIGHTS, PUBLISHED_MEMBERS)
    return {name for kind in kinds for name in market.view.current(kind).distinct("index")}


def lists(engine: Engine) -> list[str]:
    """Every index and universe that the ledger names, and those built in that it has the inputs for."""
    market = engine.market
    named = published_names(market) | {*market.view.current(COMPOSITION).distinct("index")}
    named |= set(market.view.current(AMENDMENTS).distinct("scope")) - set(BUILT_IN)
    named |= {VTA35} if len(market.view.log.rows(OPTION_QUOTES)) else set()
    scopes = market.rulebook.scopes
    return [name for name in scopes if name in named or _has_members(engine, name)] + sorted(named - set(scopes))


def _has_members(engine: Engine, name: str) -> bool:
    if engine.is_universe(name) or issubclass(engine.market.rulebook.type_of(name), LevelRules):
        with suppress(NoAnswerError):
            return name != VTA35 and any(isinstance(each, Roster) for each in engine.members(name).rosters.values)
    return False
