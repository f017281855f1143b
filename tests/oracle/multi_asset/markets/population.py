"""The core of both indices: enough securities and issuers to meet every limit, whatever the plots take out."""

from tests.oracle.markets.tables import number
from tests.oracle.multi_asset.markets.market import BILLION, LONG_AGO, MILLION, REAL_ESTATE

TAX_PERCENT = {"IL": 25, "US": 30, "NL": 15, "KY": 0, "VG": 0, "CY": 17, "GB": 20, "CA": 25}


def arrange(market):
    _banks(market)
    _landlords(market)
    for security in market.securities:
        if security.group == "bonds" and market.random.random() < 0.4:
            day = market.random.choice(list(security.actions))
            security.plan(day, partial_redemption=market.random.choice((0.05, 0.125, 0.2, 0.3333)))
    insurer = market.issuer("financials", sub_sector="insurance")
    market.share(insurer, 4 * BILLION)
    market.bond(market.issuer("financial services", parent=insurer))
    for sector in ("technology", "industry"):
        market.share(market.issuer(sector))
    for country, percent in TAX_PERCENT.items():
        market.row("withholding_tax", LONG_AGO, country=country, tax_percent=number(percent))
    market.row("withholding_tax", market.before(6), country="IL", tax_percent=number(23))


def _banks(market):
    rng = market.random
    for rank, (share_value, bonds) in enumerate(((40, 6), (35, 6), (16, 3), (9, 3), (6, 3), (4, 3), (3, 3))):
        sectors = {"sector": "financials", "sub_sector": "banks"} if rank % 2 else {"sector": "banks"}
        bank = market.issuer(**sectors, supervised=True)
        market.banks.append(bank)
        market.share(bank, share_value * BILLION * rng.uniform(0.8, 1.2))
        subsidiary = market.issuer("financial services", parent=bank)
        for series in range(bonds):
            value = rng.uniform(7, 16) if rank < 2 else rng.uniform(1.5, 7)
            market.bond(subsidiary if series else bank, value * BILLION)
    market.bond(market.banks[0], 170 * MILLION)


def _landlords(market):
    rng = market.random
    for rank, (share_value, bonds) in enumerate(((30, 6), (14, 3), (9, 3), (7, 3), (5, 3), (3, 3), (2, 3))):
        sectors = {"sector": REAL_ESTATE} if rank % 2 else {"sector": "real estate", "sub_sector": REAL_ESTATE}
        landlord = market.issuer(**sectors)
        market.landlords.append(landlord)
        market.share(landlord, share_value * BILLION * rng.uniform(0.8, 1.2))
        for _ in range(bonds):
            market.bond(landlord, (rng.uniform(4, 9) if rank == 0 else rng.uniform(1, 5)) * BILLION)
