"""What an index that does not reinvest every dividend in full lets fall out."""

import numpy as np

from madad.domain.errors import NoAnswerError, listed
from madad.domain.kinds.bonds import GEOGRAPHY, WITHHOLDING_TAX
from madad.domain.numbers import Floats, Ints
from madad.projections.market import Market
from madad.projections.market.dated import Dated, pick


class Dividends:
    def __init__(self, market: Market) -> None:
        self._market = market
        taxes = market.view.current(WITHHOLDING_TAX)
        self._countries = {country: at for at, country in enumerate(taxes.distinct("country"))}
        self._taxes = Dated(taxes, taxes.numbered("country", self._countries), len(self._countries))

    def lost(self, row: int, members: Ints, formula: str) -> Floats:
        """For each member, in agorot for one unit held before the day's actions."""
        paid, todays = np.zeros(len(self._market.securities)), self._market.prices.settled.dividends[row]
        paid[list(todays)] = list(todays.values())
        for member in members[np.isnan(paid[members])].tolist():
            why = self._market.prices.settled.problems[row, member]
            raise NoAnswerError(f"the dividend of {self._market.securities.names[member]} cannot be taken out: {why}")
        return self.not_kept(paid[members], row, members, formula)

    def not_kept(self, paid: Floats, row: int, members: Ints, formula: str) -> Floats:
        """The part of the members' income that an index with this formula does not reinvest."""
        lost = np.zeros(len(paid)) if formula == "gross_total_return" else paid.copy()
        if formula == "net_total_return" and lost.any():
            lost[lost > 0] *= self._tax_rates(row, members[lost > 0]) / 100
        return lost

    def _tax_rates(self, row: int, payers: Ints) -> Floats:
        market, day = self._market, self._market.prices.days[row]
        domiciles = pick(
            market.securities.dated(GEOGRAPHY).attribute("domicile", day, None),
            market.securities.issuers(day, None)[payers],
            None,
        )
        country = np.array([self._countries.get(each, -1) for each in domiciles])
        rates = pick(self._taxes.numbers("tax_percent", self._taxes.latest(day, None)), country, np.nan)
        if np.isnan(rates).any():
            raise NoAnswerError(
                f"{listed(market.securities.ids[payers[np.isnan(rates)]])} pays, "
                "and its issuer's domicile or that country's withholding tax is not on record"
            )
        return rates
