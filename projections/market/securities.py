"""The securities and issuers that a ledger names: their numbers, and what is on record about each by date."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property

import numpy as np

from madad.domain.errors import NoAnswerError, listed, suggestion
from madad.domain.kinds import bonds, filings, governance, market, publications
from madad.domain.names import loosely, security_id, security_order
from madad.domain.numbers import Days, Ints, Mask, Texts
from madad.domain.schema import Kind
from madad.domain.times import Micros
from madad.ledger.view import View
from madad.projections.market.dated import NO_DAY, Dated, pick

_NAME_SECURITIES = (
    market.PRICES,
    market.CORPORATE_ACTIONS,
    filings.SECURITIES,
    governance.DECISIONS,
    publications.COMPOSITION,
)


class Securities:
    """Every array that has one value for each security is in the order of `names`."""

    def __init__(self, view: View) -> None:
        self._view = view
        named: set[str] = set()
        for kind in _NAME_SECURITIES:
            for column in {"security", "other_security"} & kind.by_name.keys():
                named.update(view.statements(kind).distinct(column))
        self.names = sorted(named, key=security_order)
        """Every security's id. Its place here is its number, so a lower id has a lower number."""
        self.numbers = {name: number for number, name in enumerate(self.names)}
        self.ids: Texts = np.array(self.names, dtype=np.object_)
        self._dated: dict[Kind, Dated] = {}

    def __len__(self) -> int:
        return len(self.names)

    def mask(self, securities: Sequence[int | None] | Ints = ()) -> Mask:
        found = np.zeros(len(self.names), dtype=np.bool_)
        if isinstance(securities, np.ndarray):
            found[securities] = True
        elif securities:
            found[[each for each in securities if each is not None]] = True
        return found

    def find(self, given: str, day: date | None) -> int:
        """By id, or by the symbol or ISIN that it had on the day. With no day, its last."""
        if (number := self.numbers.get(security_id(given.strip()))) is not None:
            return number
        for column in ("symbol", "isin"):
            texts = self.attribute(column, day or date.max)
            matches = [at for at, text in enumerate(texts) if text and loosely(text) == loosely(given)]
            if len(matches) > 1:
                when = f"On {day}" if day else "Of late"
                raise NoAnswerError(
                    f'{when} "{given}" stood for {listed(self.ids[matches])}. Give the security number.'
                )
            if matches:
                return matches[0]
        when = f" on {day}" if day else ""
        raise NoAnswerError(f'No security had the id, symbol or ISIN "{given}"{when}.{suggestion(given, self.names)}')

    def dated(self, kind: Kind) -> Dated:
        """A kind's statements by security, or for issuers by issuer."""
        if kind not in self._dated:
            statements = self._view.statements(kind)
            column, numbers = ("issuer", self.issuer_numbers) if "issuer" in kind.key else ("security", self.numbers)
            self._dated[kind] = Dated(statements, statements.numbered(column, numbers), len(numbers))
        return self._dated[kind]

    @cached_property
    def issuer_numbers(self) -> dict[str, int]:
        named = set(self._view.statements(bonds.ISSUER_GROUPS).distinct("parent"))
        for kind in (filings.ISSUERS, filings.SECURITIES, *bonds.ABOUT_ISSUERS):
            named.update(self._view.statements(kind).distinct("issuer"))
        return {name: number for number, name in enumerate(sorted(named))}

    def issuers(self, day: date, cutoff: Micros | None) -> Ints:
        """The number of each security's issuer among the recorded issuers, or -1."""
        return pick(self._issuer_of_statement, self.dated(filings.SECURITIES).latest(day, cutoff, "issuer"), -1)

    def attribute(self, column: str, day: date, cutoff: Micros | None = None) -> Texts:
        """Each security's value on the day: its own, or else its issuer's, or else None."""
        securities = self.dated(filings.SECURITIES)
        at = securities.latest(day, cutoff, column)
        own = securities.texts(column, at)
        if column not in filings.ISSUERS.by_name or not len(self._view.statements(filings.ISSUERS)):
            return own
        inherited = pick(self.dated(filings.ISSUERS).attribute(column, day, cutoff), self.issuers(day, cutoff), None)
        return np.where(at >= 0, own, inherited)

    def listing_dates(self, day: date, cutoff: Micros | None) -> Days:
        return pick(self._listing_dates, self.dated(filings.SECURITIES).latest(day, cutoff, "listing_date"), NO_DAY)

    @cached_property
    def _issuer_of_statement(self) -> Ints:
        return self._view.statements(filings.SECURITIES).numbered("issuer", self.issuer_numbers)

    @cached_property
    def _listing_dates(self) -> Days:
        return self._view.statements(filings.SECURITIES).days("listing_date")
