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


def open_notices(securities: Securities, actions: Actions, day: date, cutoff: Micros | None) -> list[int]:
    """The statements of the notices given by the day, and neither called off nor carried out by then."""
    notices = securities.dated(NOTICES)
    names, pending = notices.all_texts("notice"), list[int]()
    for at in notices.standing(day, cutoff).tolist():
        if names[at] == "called_off":
            pending = [each for each in pending if notices.owner[each] != notices.owner[at]]
        elif names[at] != "spac_merger_completed":
            pending.append(at)

    def is_carried_out(at: int) -> bool:
        ending, since = _ENDED_BY[names[at]], notices.statements.dates[at].item()
        return any(
            action.name == ending and since <= action.day <= day and actions.statements.stood(action.statement, cutoff)
            for action in actions.of(int(notices.owner[at]))
        )

    return [at for at in pending if names[at] not in _ENDED_BY or not is_carried_out(at)]
