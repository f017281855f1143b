"""New shares: fast tracks, their refusals, and SPACs."""

from tests.oracle.dates import DAY


def arrange(market):
    u = market.updates
    giant = _offering(market, 1, 5, sub_sector="water", free_float=25)
    _offering(market, 3, 8, sub_sector="shipping", free_float=70)
    _offering(market, 2, 7, sub_sector="aviation")
    _offering(market, 0, 10, sub_sector="mining")
    _offering(market, 5, 11, incorporated="US")
    for update in (1, 3, 5):
        _offering(market, update, market.random.randint(45, 75))
        _offering(market, update, market.random.randint(85, 125))
    # A third bank: large enough for TA-BlueChip15Price, whose two places for banks are taken.
    _offering(market, 1, 3, sector="commercial banks", sub_sector="banks", free_float=60)
    _offering(market, 3, 60, free_float=12)
    _offering(market, 1, 260)
    _offering(market, 4, 200, free_float=14)
    market.decide("climbing_cap", u[3].record, giant, index="TA-35", weight_cap=1, until=u[4].effective)

    last_in_time = market.calendar.on_or_before(u[3].record - 60 * DAY)
    for listing in (last_in_time, market.shift(last_in_time, 1)):
        market.new_share(market.value_at(50), listing)

    market.decide("deny_fast_track", u[3].effective, _offering(market, 3, 40))
    postponed = _offering(market, 1, 45)
    market.decide("postpone_fast_track", u[1].record, postponed, new_date=market.after(2))
    # Otherwise the rebalancing in between would admit it first.
    market.decide("exclude", u[2].record, postponed)

    foreign = _offering(market, 5, 30, incorporated="CA")
    market.decide("foreign_share", market.shift(foreign.listing, 5), foreign)

    for days in (None, 90, 89):
        spac = market.pick(150, 280, spac="yes")
        if days:
            market.row("notices", u[2].record - days * DAY, spac, notice="spac_merger_completed")


def _offering(market, update, rank, **traits):
    """A share that is new at that update."""
    day = market.updates[update].record - market.random.randint(66, 130) * DAY
    listing = market.calendar.on_or_after(max(day, market.shift(market.first_filing, 1)))
    return market.new_share(market.value_at(rank), listing, volatility=0.008, velocity=0.004, **traits)
