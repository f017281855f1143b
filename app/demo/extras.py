"""The synthetic market's remaining kinds of fact: starting levels, a recorded index and a day of intraday prices."""

from datetime import date, datetime, time, timedelta

from madad.demo.equities import Equities
from madad.domain.rulebook import Rulebook
from madad.domain.tase import schedule
from madad.projections.market import shipped

TASE_INDICES = ("TA-35", "TA-90", "TA-125", "TA Banks-5", "TA-BlueChip15Price", "TA-Rimon", "TA-SME60")
MULTI_ASSET_INDICES = ("3101", "3102")
RECORDED_INDEX = "Synthetic Banks"
_BANKS = (1, 2, 6, 9, 21)


def add_extras(market: Equities) -> None:
    world = market.world
    may = date(world.years[0], 5, 1)
    first = schedule.updates(world.calendar, Rulebook(shipped.settings()), [], may, may)[0]
    for index in (*TASE_INDICES, RECORDED_INDEX):
        world.add("starting levels", index=index, date=first.update_date, level="1000.00")
    eve = world.calendar.before(world.calendar.before(date(world.years[0] - 1, 12, 1)))
    for index in () if world.days[0] < date(2013, 12, 1) else MULTI_ASSET_INDICES:
        for variant in ("", "-net", "-price"):
            world.add("starting levels", index=index + variant, date=eve, level="1000.00")
    row = world.days.index(first.effective_date)
    for share in _BANKS:
        sizes = {"shares": int(market.shares[row, share]), "free_float": round(market.free_float[share])}
        world.add(
            "composition",
            index=RECORDED_INDEX,
            effective_date=first.effective_date,
            security=market.ids[share],
            **sizes,
        )
        world.add("member list", index=RECORDED_INDEX, date=first.effective_date, member=market.ids[share])
    world.add("type codes", date=world.days[0], type_code="0101", description="Ordinary share")
    world.add(
        "published parameters",
        date=world.days[0],
        security=market.ids[0],
        index_shares=int(market.shares[0, 0]),
    )
    _add_intraday(market)


def _add_intraday(market: Equities) -> None:
    """The last day, from the base price to the close. One bank has no opening price."""
    world, last = market.world, len(market.world.days) - 1
    opening = datetime.combine(world.days[last], time(9, 59))
    steps = [(-10, "theoretical"), (0, "opening"), *((minutes, "trade") for minutes in range(31, 440, 30))]
    for share in (n for n in range(60) if market.last[n] == last):
        base, close = market.close[last - 1, share], market.close[last, share]
        for minutes, phase in steps:
            if (share, phase) != (_BANKS[-1], "opening"):
                price = (base + (close - base) * (minutes + 10) / 450) * (1 + world.random.normal(0, 0.001))
                world.add(
                    "intraday prices",
                    time=opening + timedelta(minutes=minutes),
                    security=market.ids[share],
                    phase=phase,
                    price=round(price, 1),
                    unit="agorot",
                )
    world.decide(
        last,
        "open_at_base",
        "It had not opened with the others",
        "Trading Manager",
        security=market.ids[_BANKS[-1]],
    )
