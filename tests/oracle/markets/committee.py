"""Decisions on foreign shares, caps, factors and share counts."""

from decimal import Decimal


def arrange(market):
    u, shift, decide = market.updates, market.shift, market.decide
    foreign = market.pick(20, 100, incorporated="NL")
    decide("foreign_share", market.first_filing, foreign)
    decide("israeli_share", market.after(3), foreign)
    decide("foreign_share", shift(u[2].record, 4), market.pick(40, 130, incorporated="CY"))
    decide("exclude", u[4].record, market.pick(15, 30), index="TA-35")

    american = market.by_size[1]
    decide("weight_cap", market.after(0), american, index="TA-35", weight_cap=4, until=market.after(4))
    decide("weight_cap", market.after(2), american, index="TA-125", weight_cap=Decimal("2.5"))

    largest = market.by_size[0]
    decide(
        "special_factor",
        market.after(0),
        largest,
        index="TA-125",
        weight_factor=Decimal("0.9"),
        until=u[1].record,
    )
    decide("special_factor", market.after(2), largest, index="TA-35", weight_factor=Decimal("0.02"))
    decide("restore_factor", market.after(3), largest, index="TA-35")
    # So low a cap that the factor meets its floor.
    decide("weight_cap", market.after(4), largest, index="TA-Rimon", weight_cap=Decimal("0.00001"))
    share, day = market.pick(20, 100), market.after(1)
    for step, factor in enumerate(("0.6", "0.3", "0")):
        decide("special_factor", shift(day, 4 * step), share, weight_factor=Decimal(factor))
    decide("restore_factor", market.after(2), share)
    share = market.pick(50, 130)
    market.row("notices", market.after(3), share, notice="merger_approved")
    decide("special_factor", u[4].record, share, weight_factor=Decimal("0.25"), until=market.after(5))

    for day in (market.after(1), shift(u[3].record, 3), u[5].effective):
        share = market.pick(30, 190)
        decide("special_shares", day, share, shares=round(share.count * 1.3))

    liquid = market.pick(190, 230, velocity=0.004, volatility=0.003, free_float=50, quiet=True)
    liquid.resize(market.value_at(220))
    decide("add", market.after(4), liquid, index="TA-90", weight_factor=Decimal("0.8"))
    decide("special_case", market.after(2), liquid)
