"""Synthetic bonds of the banks and the property companies, for the two 20/80 indices."""

from datetime import date

import numpy as np
import pandas as pd

from madad.demo.equities import BANKS, PROPERTY, Equities
from madad.domain.multi_asset import ratings
from madad.domain.times import add_months

GOVERNMENT_BOND, BILL = "9200001", "9200002"
_BONDS_AN_ISSUER, _TERM_YEARS, _PROPERTY_ISSUERS = 5, 8, 14


class Bonds:
    def __init__(self, equities: Equities) -> None:
        self._equities, self._world, self._count = equities, equities.world, 0
        world = self._world
        self._yields = world.wander(len(world.days), 1, 0.0015, 0.997)[:, 0]

    def write(self) -> None:
        equities, world = self._equities, self._world
        listed = np.flatnonzero(equities.first < len(world.days)).tolist()
        for share in listed:
            country = equities.country(share)
            world.add(
                "geography",
                date=world.days[equities.first[share]],
                issuer=share + 1,
                domicile=country,
                headquarters=country,
            )
        for country, percent in (("IL", 25), ("US", 30), ("GB", 0), ("BM", 0)):
            world.add("withholding tax", date=world.days[0], country=country, tax_percent=percent)
        lasting = [share for share in listed if not equities.first[share] and equities.country(share) == "IL"]
        banks, landlords = (
            [share for share in lasting if equities.sectors[share][1] == sector] for sector in (BANKS, PROPERTY)
        )
        for share in banks:
            world.add("supervised banks", date=world.days[0], issuer=share + 1, supervised=True)
            subsidiary = 90_000 + share
            world.add("issuers", date=world.days[0], issuer=subsidiary, name=f"Synthetic Bank {share + 1} Issuance")
            world.add("issuer groups", date=world.days[0], issuer=subsidiary, parent=share + 1, owned_percent=100)
            world.add("geography", date=world.days[0], issuer=subsidiary, domicile="IL", headquarters="IL")
            self._ladder(subsidiary, equities.value[share] * 0.15 + 3e8)
        for share in landlords[:_PROPERTY_ISSUERS]:
            self._ladder(share + 1, equities.value[share] * 0.2 + 2e8)
        self._about_issuers(landlords)
        self._government()

    def _ladder(self, issuer: int, par: float) -> None:
        """A new bond every year or two, so that the issuer always has several."""
        world, step = self._world, 12 * _TERM_YEARS // _BONDS_AN_ISSUER
        issued = add_months(world.days[0], -12 * _TERM_YEARS + 6 + int(world.random.integers(step)))
        while issued < world.days[-30]:
            self._count += 1
            self._bond(str(9_100_000 + self._count), issuer, round(par * world.random.uniform(0.5, 1.5), -6), issued)
            issued = add_months(issued, step)

    def _bond(self, security: str, issuer: int, par: float, issued: date) -> None:
        world, maturity = self._world, add_months(issued, 12 * _TERM_YEARS)
        first = world.row(issued.year, issued.month, issued.day)
        last = int(np.searchsorted(world.dates, np.datetime64(maturity) - 12)) - 1
        which, number = {"date": world.days[first], "security": security}, self._count
        terms = {
            "structure": "coco" if number % 11 == 0 else "straight",
            "rate_type": "floating" if number % 13 == 0 else "fixed",
        }
        world.add(
            "securities",
            **which,
            issuer=issuer,
            type="corporate_bond",
            listing_date=issued,
            name=f"Synthetic bond {number}",
        )
        world.add(
            "bond terms",
            **which,
            **terms,
            linkage="cpi" if number % 2 else "unlinked",
            maturity_date=maturity,
            last_trading_day=(np.datetime64(maturity) - 13).item(),
        )
        world.add(
            "capital",
            date=world.days[max(first, world.row(world.years[0] - 1, 11, 10))],
            security=security,
            listed_shares=int(par),
            dormant_shares=0,
        )
        grade = 10 if number % 17 == 0 else number % 7 + 1
        world.add("ratings", **which, agency="maalot", rating=f"il{ratings.SCALES['maalot'][grade]}")
        if number % 3 == 0:
            world.add("ratings", **which, agency="midroog", rating=f"{ratings.SCALES['midroog'][grade + 1]}.il")
        days = np.arange(first, last + 1)
        price = 100 + 0.012 * (days - first) + 100 * self._yields[days] + world.random.normal(0, 0.05, len(days))
        for row in range(first + 240, last - 20, 245):
            price[row - first :] -= 2.94
            world.add(
                "bond payments", date=world.days[row], security=security, action="coupon", amount=2.94, unit="agorot"
            )
            if number % 4 == 0 and row - first > 900:
                world.add(
                    "bond payments",
                    date=world.days[row],
                    security=security,
                    action="partial_redemption",
                    amount=round(0.1 * price[row - first], 2),
                    unit="agorot",
                    ratio=0.1,
                )
        if last < len(world.days) - 1:
            world.add("bond payments", date=world.days[last], security=security, action="final_redemption")
        world.add_frame(
            "bond prices",
            pd.DataFrame(
                {"date": world.dates[days], "security": security, "close": np.round(price, 2), "unit": "agorot"}
            ),
        )

    def _about_issuers(self, landlords: list[int]) -> None:
        world, year = self._world, self._world.years[-1]
        sanctioned, losing, excluded, abroad = (
            share + 1 for share in landlords[_PROPERTY_ISSUERS - 4 : _PROPERTY_ISSUERS]
        )
        world.add("sanctions", date=date(year, 6, 2), issuer=sanctioned, authority="eu", sanctioned=True)
        for back in (1, 2, 3):
            for issuer in (losing, excluded):
                world.add(
                    "annual profit",
                    date=date(year + 1 - back, 3, 31),
                    issuer=issuer,
                    year=year - back,
                    net_profit=-5_000_000 * back,
                )
        world.decide(world.row(year, 7, 1), "exclude_issuer", "No profit in three years", issuer=excluded)
        world.add("geography", date=date(year, 2, 1), issuer=abroad, domicile="BM", headquarters="US")
        world.decide(
            world.row(year, 4, 1),
            "attribute_country",
            "Its management and owners are Israeli",
            issuer=abroad,
            country="IL",
        )

    def _government(self) -> None:
        world, days = self._world, self._world.dates[-70:]
        for security, kind, maturity, price in (
            (GOVERNMENT_BOND, "government_bond", date(2032, 3, 31), 97.5),
            (BILL, "treasury_bill", date(2025, 4, 2), 98.9),
        ):
            which = {"date": days[0].item(), "security": security}
            world.add(
                "securities",
                **which,
                issuer=99_999,
                type=kind,
                listing_date=days[0].item(),
                name=f"Synthetic {kind.replace('_', ' ')}",
            )
            world.add(
                "bond terms",
                **which,
                structure="straight",
                rate_type="zero" if security == BILL else "fixed",
                linkage="unlinked",
                maturity_date=maturity,
            )
            world.add("capital", **which, listed_shares=12_000_000_000, dormant_shares=0)
            world.add_frame(
                "government prices",
                pd.DataFrame({"date": days, "security": security, "close": price, "open": price, "unit": "agorot"}),
            )
