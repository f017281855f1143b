"""Seeded synthetic markets in which the rare rules bite."""

from tests.oracle.markets import actions, committee, exits, listings, meetings, population, thresholds
from tests.oracle.markets.market import Market


def random_market(seed):
    """Tables for four rebalancings. Every third seed, from 2 on, is a thin market of small shares."""
    market = Market(seed)
    for plot in (population, meetings, thresholds, listings, actions, exits, committee):
        plot.arrange(market)
    return market.trade()
