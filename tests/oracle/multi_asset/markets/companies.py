"""Issuers whose country, parent, sector or standing decides for their securities."""

from tests.oracle.markets.tables import number
from tests.oracle.multi_asset.committee import UNIVERSE
from tests.oracle.multi_asset.markets.market import REAL_ESTATE


def arrange(market):
    for plot in (_countries, _groups, _sectors, _sanctions, _exclusions):
        plot(market)


def _countries(market):
    for places in (("IL", "US", None), ("NL", "IL", None), ("US", "US", "IL")):
        market.bond(market.issuer(REAL_ESTATE, places))
    offshore = market.issuer(REAL_ESTATE, ("VG", "US", None))
    market.bond(offshore)
    market.locate(offshore, market.before(6), "VG", "IL")
    foreign = market.issuer(REAL_ESTATE, ("CY", "GB", "GB"))
    market.share(foreign)
    market.decide("attribute_country", market.before(3), issuer=foreign, country="IL", until=market.before(9))
    market.decide("attribute_country", market.updates[11].effective, issuer=market.landlords[-1], country="CA")


def _groups(market):
    holding = market.issuer("holdings", parent=market.banks[1])
    market.bond(market.issuer("financial services", ("NL", "NL", None), parent=holding))
    partly_owned = market.issuer("financial services", parent=market.banks[0], owned=99.9)
    market.bond(partly_owned)
    market.row("issuer_groups", market.before(5), issuer=partly_owned, parent=market.banks[0], owned_percent=100)
    # An insurer's subsidiary takes its sector. A landlord's stands alone under the issuer cap.
    for parent in (market.issuer("insurance"), market.landlords[0]):
        market.bond(market.issuer(REAL_ESTATE, parent=parent))


def _sectors(market):
    acquirer = market.issuer("financial services")
    market.bond(acquirer)
    for review, answer in ((2, "yes"), (9, "no")):
        market.row("supervised_banks", market.before(review), issuer=acquirer, supervised=answer)
    builder = market.issuer("construction", tree_sector=REAL_ESTATE)
    market.bond(builder)
    market.row("issuers", market.before(7), issuer=builder, sector=REAL_ESTATE, tree_sector="construction")
    # iNDEX's class for an issuer comes before the exchange's for its bond.
    for tree, exchanges in ((REAL_ESTATE, "construction"), ("construction", REAL_ESTATE)):
        bond = market.bond(market.issuer("real estate", tree_sector=tree))
        market.row("securities", market.before(2), bond, sector=exchanges)
    # Only its share says that this company is a bank.
    bank = market.issuer("financials", supervised=True)
    market.row("securities", market.before(4), market.share(bank), sub_sector="banks")
    market.bond(market.issuer("financial services", parent=bank))


def _sanctions(market):
    bank = market.issuer("banks", supervised=True)
    subsidiary = market.issuer("financial services", parent=bank)
    market.share(bank)
    market.bond(subsidiary)
    for review, issuer, authority, answer in (
        (1, bank, "us", "yes"),
        (2, bank, "eu", "yes"),
        (3, bank, "us", "no"),
        (4, bank, "eu", "no"),
        (6, subsidiary, "uk", "yes"),
        (7, subsidiary, "uk", "no"),
    ):
        market.row("sanctions", market.before(review), issuer=issuer, authority=authority, sanctioned=answer)
    market.decide("exclude_issuer", market.before(9), issuer=bank, index="3101", until=market.updates[10].effective)


def _exclusions(market):
    u, loser = market.updates, market.issuer(REAL_ESTATE)
    share = market.share(loser)
    for year in range(market.days[0].year - 3, market.days[-1].year):
        reported = market.days[0].replace(year=year + 1, month=3, day=25)
        market.row("annual_profit", reported, issuer=loser, year=year, net_profit=number(-4e6))
    market.decide("exclude", u[1].effective, share, index="3102")
    market.decide("exclude", market.before(3), share, index=UNIVERSE, until=u[5].update)
    market.decide("exclude_issuer", market.shift(u[10].record, 2), issuer=loser)
    # These name no index, so they are TASE's.
    market.decide("exclude", market.before(6), share)
    market.decide("remove", market.before(8), share, ground="other")
