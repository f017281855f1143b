"""Events aimed at the days on which two things meet."""

from decimal import Decimal

from tests.oracle.dates import DAY
from tests.oracle.markets.actions import go_ex, list_new_shares, multiply, rights
from tests.oracle.markets.exits import deal, delist, set_status, take_over
from tests.oracle.markets.tables import number
from tests.oracle.markets.thresholds import refloat

SAME_DAY = (
    {"bonus": 0.5, "rights": 0.5},
    {"split": 2, "bonus": 0.5},
    {"dividend": 0.03, "bonus": 0.25, "rights": 0.2},
    {"dividend": 0.02, "split": 0.2},
    {"split": 3, "rights": 1},
)


def arrange(market):
    _moves(market)
    _changes_before_an_update(market)
    _several_actions(market)
    _corrected_splits(market)
    _open_ended_rights(market)
    _dormant_shares(market)
    _closed_days(market)
    _last_days(market)
    _silences(market)


def _share(market, best=140, worst=270, **traits):
    """By default a share of TA-Rimon from below TA-125, whose ranks the other plots need."""
    return market.pick(best, worst, **{"quiet": True, "silent": set(), "free_float": 55, "velocity": 0.003} | traits)


def _any_update(market):
    return market.random.randint(1, 6)


def _moves(market):
    """Between TA-35 and TA-90, and into and out of their union."""
    rng, decide = market.random, market.decide
    for day in (market.after(rng.randint(0, 5)), market.between_dates(_any_update(market))):
        rising = _share(market, 40, 75)
        decide("add", day, rising, index="TA-35", weight_factor=Decimal("0.7"))
        if rng.random() < 0.5:
            decide("remove", day, rising, index="TA-90", ground="other")
    falling, day = _share(market, 10, 30), market.near(_any_update(market))
    decide("remove", day, falling, index="TA-35", ground="other")
    decide("add", day, falling, index="TA-90", weight_factor=Decimal("0.2"))

    share = _share(market, 40, 110)
    decide("add", market.after(0), share, index="TA-125", weight_factor=Decimal("0.5"))
    decide("remove", market.near(rng.randint(1, 3)), share, index="TA-125", ground="other")
    decide("exclude", market.updates[4].record, share, index="TA-125")
    # It is in TA-35, so this has no effect.
    decide("add", market.after(1), market.by_size[0], index="TA-90", weight_factor=1)


def _changes_before_an_update(market):
    """Near the cuts, where a place that falls vacant would be somebody else's."""
    rng = market.random
    take_over(market, _share(market, 31, 39), market.between_dates(rng.choice((2, 4, 6))), "agorot")
    market.decide("remove", market.between_dates(_any_update(market)), _share(market, 115, 135), ground="other")
    for index in ("TA-90", "TA-SME60"):
        day = market.between_dates(_any_update(market))
        market.decide("add", day, _share(market, 140, 220), index=index, weight_factor=Decimal("0.6"))

    # Suspended before the record date, and reported after it.
    share, u = _share(market), market.updates[rng.choice((2, 4))]
    day, back = market.shift(u.record, -2), market.shift(u.effective, 5)
    market.row("trading_status", day, share, status="suspended", known_at=market.shift(u.record, 2))
    set_status(market, share, back, "main")
    share.silent = set(market.calendar.between(day, back)[1:-1])


def _several_actions(market):
    for terms in SAME_DAY:
        market.on(market.near(market.random.randint(0, 6)), _go_ex_together, _share(market), terms)
    market.on(market.near(_any_update(market)), _rights_above_the_price, _share(market))


def _go_ex_together(market, day, share, terms):
    value, free, paid = share.price, 0, 0
    for action, term in terms.items():
        cells = {"ratio": number(term)}
        if action == "dividend":
            cells = {"amount": number(share.price * term), "unit": "agorot"}
            value -= float(cells["amount"])
        elif action == "rights":
            cells |= {"amount": number(share.price * 0.2), "unit": "agorot", "until": market.shift(day, 10)}
            value, paid = value + term * float(cells["amount"]), term
        else:
            free += term - 1 if action == "split" else term
        market.row("corporate_actions", day, share, action=action, **cells)
    share.price, share.count = value / (1 + free + paid), round(share.count * (1 + free))
    if paid:
        market.on(market.shift(day, 10), list_new_shares, share, 0.9 * paid / (1 + free))


def _rights_above_the_price(market, day, share):
    terms = {"ratio": Decimal("0.5"), "amount": number(share.price * 1.3), "unit": "agorot"}
    go_ex(market, day, share, share.price, action="rights", **terms)


def _corrected_splits(market):
    """The ratio is recorded as 2, and corrected to 3 after the record date."""
    for best, worst in ((20, 120), (140, 270)):
        update, share = _any_update(market), _share(market, best, worst)
        day = market.shift(market.updates[update].record, -market.random.choice((0, 4, 14)))
        corrected = market.random.choice(
            (market.between_dates(update), market.shift(market.updates[update].effective, 4))
        )
        market.row("corporate_actions", day, share, action="split", ratio=Decimal(2), known_at=day)
        market.on(day, multiply, share, "split", Decimal(3), corrected)


def _open_ended_rights(market):
    """With no `until`, and a later filing that shows all, a few or none of the new shares."""
    rng = market.random
    for update, ahead, filed_after, taken_up in (
        (0, 6, 3, 0.001),
        (0, 3, 12, 0.2),
        (_any_update(market), 8, 4, 0.2),
        (_any_update(market), 8, 4, 0.01),
        (_any_update(market), rng.choice((0, 3, -2)), 30, 0.2),
        (_any_update(market), 55, rng.choice((30, 50)), 0),
    ):
        share, day = _share(market), market.shift(market.updates[update].record, -ahead)
        market.on(day, rights, share, 0.3, open_ended=True)
        market.on(market.shift(day, filed_after), list_new_shares, share, taken_up)


def _dormant_shares(market):
    """A stated count, then a split, a filing that leaves it blank, and one that may clear it."""
    for cleared in (False, True):
        share = _share(market, dormant=0.25, files_holdings=cleared)
        market.on(market.near(market.random.randint(0, 2)), multiply, share, "split", Decimal(2))
        market.on(market.near(market.random.randint(1, 3)), _file_listed_shares, share, None)
        if cleared:
            market.on(market.near(4), _file_listed_shares, share, 0)


def _file_listed_shares(market, day, share, dormant):
    listed = round(share.count * (1 + share.dormant) * 1.02)
    market.row("capital", day, share, listed_shares=listed, dormant_shares=dormant)


def _closed_days(market):
    rng, u, decide = market.random, market.updates, market.decide

    def closed_day():
        update = u[_any_update(market)]
        return market.closed_after(rng.choice((update.record - 7 * DAY, update.record, update.update, update.update)))

    share = _share(market)
    decide("special_shares", closed_day(), share, shares=round(share.count * 1.4))
    decide("special_factor", closed_day(), _share(market), weight_factor=Decimal("0.4"))
    decide("remove", closed_day(), _share(market), ground="other")
    decide("add", closed_day(), _share(market), index="TA-90", weight_factor=Decimal("0.9"))

    share = _share(market, files_holdings=False)
    for update, free_float in ((2, 9), (4, 40)):
        quarter_end = u[update].float_record
        market.on(market.calendar.on_or_before(quarter_end), _refloat_as_of, share, quarter_end, free_float)


def _refloat_as_of(market, _day, share, dated, free_float):
    refloat(market, dated, share, free_float)


def _last_days(market):
    rng, shift = market.random, market.shift
    for status in ("suspended", "maintenance"):
        share, day = _share(market), market.near(_any_update(market))
        set_status(market, share, day, status)
        share.idle = {later for later in market.days if later >= shift(day, -1)}

    # The delisting bears the takeover's date, or comes before it: inside the 31 days, or outside them.
    for gap in (0, rng.choice((3, 15, 30))):
        share, day = _share(market), market.near(rng.randint(1, 5))
        delist(market, share, shift(day, -1 - gap))
        market.on(day, deal, share, rng.choice(("agorot", "USD")), rng.choice((None, market.by_size[2])))
    share, day = _share(market), market.near(_any_update(market))
    set_status(market, share, shift(day, -1), "suspended")
    share.silent = {shift(day, -1), day}
    take_over(market, share, day, "agorot")


def _silences(market):
    """No row for weeks, across a record date, with and without an ex day among them."""
    for bonus in (False, True):
        share, record = _share(market), market.updates[_any_update(market)].record
        share.silent = {market.shift(record, n) for n in range(-18, market.random.choice((1, 25)))}
        if bonus:
            market.on(market.shift(record, -5), multiply, share, "bonus", Decimal("0.5"))
