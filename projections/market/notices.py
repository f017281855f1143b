"""Companies' notices that are still pending."""

from datetime import date

from madad.domain.kinds.filings import NOTICES
from madad.domain.times import Micros
from madad.projections.market.actions import Actions
from madad.projections.market.securities import Securities

# The action that carries out what a notice announced.
_ENDED_BY = {
    "spin_off_approved": "spin_off",
    "rights_announced": "rights",
    "dividend_in_kind_declared": "dividend_in_kind",
}


class Notices:
    def __init__(self, securities: Securities, actions: Actions) -> None:
        self._notices, self._actions = securities.dated(NOTICES), actions
        self._open: dict[tuple[date, Micros | None], list[int]] = {}

    def open_on(self, day: date, cutoff: Micros | None) -> list[int]:
        """The statements of the notices given by the day, and neither called off nor carried out by then."""
        if (day, cutoff) not in self._open:  # Every index asks about the same record dates.
            pending = self._not_called_off(day, cutoff)
            self._open[day, cutoff] = [at for at in pending if not self._is_carried_out(at, day, cutoff)]
        return self._open[day, cutoff]

    def _not_called_off(self, day: date, cutoff: Micros | None) -> list[int]:
        names, owner, pending = self._notices.all_texts("notice"), self._notices.owner, list[int]()
        for at in self._notices.standing(day, cutoff).tolist():
            if names[at] == "called_off":
                pending = [each for each in pending if owner[each] != owner[at]]
            elif names[at] != "spac_merger_completed":
                pending.append(at)
        return pending

    def _is_carried_out(self, at: int, day: date, cutoff: Micros | None) -> bool:
        ending, stood = _ENDED_BY.get(self._notices.all_texts("notice")[at]), self._actions.statements.stood
        since = self._notices.statements.dates[at].item()
        return ending is not None and any(
            action.name == ending and since <= action.day <= day and stood(action.statement, cutoff)
            for action in self._actions.of(int(self._notices.owner[at]))
        )
