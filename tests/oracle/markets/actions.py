"""Dividends, splits, bonuses, rights and spin-offs."""

from decimal import Decimal

from tests.oracle.markets.tables import number


def arrange(market):
    u, shift, rng = market.updates, market.shift, market.random
    days = [
        shift(u[0].record, -40),
        shift(u[0].record, 4),
        market.after(0),
        shift(u[2].record, -4),
        u[2].record,
        shift(u[3].record, 1),
        u[4].update,
        u[4].effective,
        market.after(5),
    ]
    terms = [
        ("split", "2"),
        ("split", "0.1"),
        ("bonus", "0.15"),
        ("split", "3"),
        ("bonus", "1"),
        ("split", "0.25"),
    ]
    for n, day in enumerate(days):
        action, ratio = terms[(n + market.seed) % len(terms)]
        share = market.pick(10, 200)
        if n % 4 == 2 and not share.silent:
            market.on(day, dividend, share, label="special")
        market.on(day, multiply, share, action, Decimal(ratio))
    late = shift(u[4].record, 2)
    market.on(shift(u[4].record, -3), multiply, market.pick(50, 120, quiet=True), "bonus", Decimal("0.5"), late)
    market.on(shift(u[2].record, -2), dividend, market.pick(50, 120, quiet=True), known_at=u[2].update)
    market.on(market.after(2), _ex_coefficient, market.pick(30, 120, quiet=True))

    for day, discount in (
        (market.after(0), 0.3),
        (market.after(1), 0.05),
        (shift(u[2].record, -3), 0.25),
        (shift(u[2].record, -3), 0.08),
        (shift(u[3].record, 1), 0.2),
        (shift(u[4].record, 6), 0.4),
        (u[rng.choice((3, 4))].effective, 0.2),
        (shift(u[5].effective, 1), 0.2),
    ):
        market.on(day, rights, market.pick(20, 200), discount)
    for discount in (0.1, 0.0999):
        share = market.pick(60, 130, quiet=True, volatility=0)
        share.resize(market.value_at(90), 1000)
        market.on(market.after(3), rights, share, discount)

    _spin_off(market, market.pick(8, 28, quiet=True), market.after(0), weight_factor=Decimal("0.5"))
    _spin_off(market, market.pick(45, 90, quiet=True), shift(u[2].record, 5), weight_factor=1, valued=False)
    _spin_off(market, market.pick(45, 90, quiet=True), shift(u[5].record, 3), weight_factor=1)
    _spin_off(market, market.pick(45, 120, quiet=True), market.after(4), action="dividend_in_kind")
    parent = market.pick(20, 90, quiet=True)
    market.row("notices", market.after(1), parent, notice="spin_off_approved")
    _spin_off(market, parent, market.after(2))


def go_ex(market, day, share, price, **cells):
    market.row("corporate_actions", day, share, **cells)
    share.price = price
    if share.base is not None or (not share.quiet and market.random.random() < 0.3):
        share.base = price


def dividend(market, day, share, unit="agorot", **cells):
    agorot = 100 * market.rates[market.shift(day, -1)] if unit == "USD" else 1
    amount = number(share.price * market.random.uniform(0.005, 0.04) / agorot, 4)
    price = share.price - float(amount) * agorot
    go_ex(market, day, share, price, action="dividend", amount=amount, unit=unit, **cells)


def multiply(market, day, share, action, ratio, known_at=None):
    multiple = float(ratio if action == "split" else 1 + ratio)
    share.count = round(share.count * multiple)
    go_ex(market, day, share, share.price / multiple, action=action, ratio=ratio, known_at=known_at)


def _ex_coefficient(market, day, share):
    go_ex(market, day, share, share.price * 0.97, action="ex_price", ratio=Decimal("0.97"))


def rights(market, day, share, discount, open_ended=False):
    ratio, until = market.random.choice((0.2, 0.25, 0.5)), market.shift(day, 10)
    amount = number(share.price * (1 - discount))
    price = (share.price + ratio * float(amount)) / (1 + ratio)
    go_ex(
        market,
        day,
        share,
        price,
        action="rights",
        ratio=number(ratio),
        amount=amount,
        unit="agorot",
        until=None if open_ended else until,
    )
    if not open_ended:
        market.on(until, list_new_shares, share, ratio * 0.9)


def list_new_shares(market, day, share, ratio):
    share.count = round(share.count * (1 + ratio))
    share.file_capital(market, day)
    share.file_float(market, day)


def _spin_off(market, parent, day, weight_factor=None, valued=True, action="spin_off"):
    parent.silent.discard(day)
    child = market.new_share(1e8, day, count=parent.count // 2, free_float=40, sub_sector="logistics")
    market.on(day, _distribute, parent, child, valued, action)
    if weight_factor is not None:
        add_beside(market, day, child, parent, weight_factor)


def add_beside(market, day, share, other, weight_factor):
    parameters = {"shares": share.count, "free_float": round(share.free_float), "liquidity": Decimal("0.45")}
    market.decide("add", day, share, other_security=other.security, weight_factor=weight_factor, **parameters)


def _distribute(market, day, parent, child, valued, action):
    child.price = round(parent.price * 0.3, 1)
    value = {"amount": number(child.price / 2), "unit": "agorot"} if valued else {}
    price = parent.price - child.price / 2
    go_ex(
        market,
        day,
        parent,
        price,
        action=action,
        ratio=Decimal("0.5"),
        other_security=child.security,
        **value,
    )
