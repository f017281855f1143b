"""Seeded synthetic markets of bonds and shares in which iNDEX's rules bite."""

from tests.oracle.multi_asset.markets import bonds, companies, events, population, shares
from tests.oracle.multi_asset.markets.market import Market


def random_market(seed):
    """Tables for thirteen monthly reviews."""
    market = Market(seed)
    for plot in (population, bonds, shares, companies, events):
        plot.arrange(market)
    return market.trade()
