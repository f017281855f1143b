"""The shares that are listed from the start, and their everyday life."""

import random

from tests.oracle.markets.actions import dividend

SUB_SECTORS = {
    "industry": ("metals", "chemicals", "food", "textiles", "electronics"),
    "technology": ("software", "semiconductors", "defence", "biomed"),
    "real estate": ("construction", "income property"),
    "trade and services": ("retail", "communications", "hotels"),
    "energy": ("oil and gas", "power"),
    "investments and holdings": ("holdings",),
}
BANK_RANKS = (3, 6, 13, 48, 52, 55, 58, 62)
OVERSEAS_RANKS = {"US": (2, 9, 16, 21, 25, 70, 82, 95, 104), "GB": (19, 77)}


def arrange(market):
    rng = market.random
    for rank in range(1, rng.randint(352, 364)):
        sector, sub_sector = rng.choice([(s, sub) for s, subs in SUB_SECTORS.items() for sub in subs])
        share = market.new_share(market.value_at(rank), sector=sector, sub_sector=sub_sector)
        market.by_size.append(share)
        share.files_holdings = rng.random() < 0.5
        share.nostro = rng.choice((0, 0, 3, 4.8, 7))
        share.dormant = rng.choice((0, 0, 0.03))
        share.type = "participation_unit" if sub_sector == "oil and gas" else rng.choice((None, "share"))
        if rank <= 50:
            share.velocity = rng.uniform(0.0003, 0.002) if market.thin else rng.uniform(0.0008, 0.006)
        if market.thin and rank > 140:
            _shrink(rng, share, rank)
        elif rank > 25 and rng.random() < 0.08:
            share.free_float = round(rng.uniform(17, 32), 2)
        if rank > 150 and rng.random() < 0.25:
            share.silent = set(rng.sample(market.days[1:], 25))
        _everyday_life(market, share)
    _banks_and_overseas_shares(market)
    for kind in ("preferred_share", "warrant"):
        market.new_share(market.value_at(20), type=kind, quiet=True)
    for unit in ("ILS", "USD"):
        market.pick(60, 120, unit=unit, quiet=True)
    if market.seed % 2:
        _twins(market)
        blank = market.shift(market.updates[0].record, -30)
        for share in market.shares:
            share.silent.add(blank)


def _shrink(rng, share, rank):
    """Few shares below TA-90 have the float for TA-SME60, and those few are small."""
    share.volatility = 0.006
    if rank <= 290:
        share.resize(rng.uniform(290e6, 380e6))
        share.free_float = round(rng.uniform(16, 19), 2)
    else:
        share.resize(rng.uniform(70e6, 100e6))
        share.free_float = round(rng.uniform(65, 85), 2)


def _banks_and_overseas_shares(market):
    for rank in BANK_RANKS:
        market.pick(rank, rank, sector="commercial banks", sub_sector="banks", type=None, free_float=60)
    reclassified = market.by_size[BANK_RANKS[2] - 1]
    market.row("securities", market.after(2), reclassified, sector="investments and holdings", sub_sector="holdings")
    for country, ranks in OVERSEAS_RANKS.items():
        for rank in ranks:
            setattr(market.by_size[rank - 1], "tax_country" if rank % 3 == 0 else "incorporated", country)


def _twins(market):
    """Shares of one value, around the last place in TA-90."""
    walk = market.random.random()
    for _ in range(10):
        share = market.pick(125, 150, quiet=True, walk=random.Random(walk), volatility=0.004, free_float=50)
        share.resize(market.value_at(140), price=2000)
        share.dormant, share.silent = 0, set()


def _everyday_life(market, share):
    rng = market.random
    start = market.days.index(market.first_filing)
    for day in market.days[start + rng.randint(5, 60) :: rng.randint(55, 70)]:
        market.on(day, _periodic_filing, share)
    for day in rng.sample(market.days[2:], rng.choice((0, 2, 4))):
        if day != market.updates[0].effective:
            market.on(day, _periodic_dividend, share)


def _periodic_filing(market, day, share):
    if share.quiet or day > share.last:
        return
    rng = market.random
    share.count = round(share.count * rng.uniform(0.998, 1.012))
    if not share.cast:
        step = 0.3 if share.free_float < 20 else rng.choice((1, 1, 1, 7))
        share.free_float = min(95, max(8, share.free_float + rng.gauss(0, step)))
        share.files_holdings ^= rng.random() < 0.1
        share.velocity *= rng.choice((1, 1, 1, 1, 0.4, 2.5))
    late = market.shift(day, rng.randint(2, 25)) if not share.cast and rng.random() < 0.1 else None
    share.file_capital(market, day, late)
    share.file_float(market, day, late)


def _periodic_dividend(market, day, share):
    if not share.quiet and day <= share.last:
        dividend(market, day, share, unit="USD" if share.incorporated == "US" else "agorot")
