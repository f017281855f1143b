"""What the reader of a Multi-Asset list must know, and what its review leaves to the committee."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from madad.domain.errors import counted
from madad.domain.multi_asset.criteria import ISRAEL
from madad.domain.multi_asset.rules import MULTI_ASSET, MultiAssetRules
from madad.domain.notes import Note
from madad.projections.families.multi_asset.snapshot import Snapshot
from madad.projections.index.membership import Roster
from madad.projections.market import Market
from madad.projections.market.dated import pick

SHORT_DAY = "falls on a shortened day; it stands unless the committee moves it"


def review_notes(market: Market, name: str, snapshot: Snapshot, roster: Roster, day: date) -> Iterator[Note]:
    update, whole = snapshot.update, roster.whole_list
    if update.is_on_a_short_day:
        yield Note(
            "short_day", "the update of {update_date} " + SHORT_DAY, day=whole.start, update_date=update.update_date
        )
    if name == MULTI_ASSET:
        return
    if (is_carried := whole.mask & np.isnan(snapshot.window.close[-1])).any():
        yield Note(
            "no_record_close",
            "no close for {securities} on the record date, {record_date}, so an earlier price is used",
            day=whole.start,
            securities=market.securities.ids[is_carried],
            record_date=update.record_date,
        )
    yield from _thin_inputs(market, name, snapshot, whole)
    rules, count = market.rulebook.at(name, day, MultiAssetRules), int(roster.mask.sum())
    issuers = len(set(snapshot.securities.issuer[roster.mask]))
    if count < rules.alert_securities or issuers < rules.alert_issuers:
        yield Note(
            "too_few_members",
            "alert for the committee: {index} has {count} securities of {issuers}, against {least} and {least_issuers}",
            day=roster.start,
            index=name,
            count=count,
            issuers=counted(issuers, "issuer"),
            least=rules.alert_securities,
            least_issuers=rules.alert_issuers,
        )


def _thin_inputs(market: Market, name: str, snapshot: Snapshot, roster: Roster) -> Iterator[Note]:
    """Where an index's review rests on less than the methodology asks for, or on a later correction."""
    issuers, securities, record_date = snapshot.issuers, snapshot.securities, snapshot.update.record_date
    if (corrected := roster.mask & snapshot.is_requantified).any():
        yield Note(
            "late_action",
            "an action of {securities} was recorded or corrected after the record date, {record_date}: "
            "the weights follow it, and the list is as the review saw it",
            day=roster.start,
            securities=market.securities.ids[corrected],
            record_date=record_date,
        )
    has_a_test = market.rulebook.at(name, roster.start, MultiAssetRules).min_turnover
    if has_a_test and snapshot.turnover_days_on_record < snapshot.rules.turnover_days:
        yield Note(
            "short_window",
            "turnover is measured over the {found} of the {expected} trading days before {record_date} "
            "that have prices",
            day=roster.start,
            found=snapshot.turnover_days_on_record,
            expected=snapshot.rules.turnover_days,
            record_date=record_date,
        )
    stands_alone = securities.is_bond & securities.is_priced & (securities.issuer == snapshot.own_issuer)
    owners = np.unique(pick(issuers.sole_owner, snapshot.own_issuer[stands_alone], -1))
    if len(unclassed := owners[pick(issuers.sectors.of_issuers.is_unknown, owners, False)]):
        names = list(market.securities.issuer_numbers)
        yield Note(
            "parent_without_sector",
            "no sector is on record for issuer {issuers}, so it is not taken for a bank or an insurer, "
            "and its subsidiaries' bonds count as their own",
            day=roster.start,
            issuers=[names[each] for each in unclassed],
        )


def awaiting(market: Market, snapshot: Snapshot, roster: Roster) -> Iterator[Note]:
    names, held = list(market.securities.issuer_numbers), set(snapshot.securities.issuer[roster.mask].tolist()) - {-1}
    if losing := sorted(held & snapshot.issuers.loss_making()):
        yield Note(
            "awaits_loss_exclusion",
            "awaits a decision: the committee may exclude issuer {issuers}, with no profit in {years} years",
            issuers=[names[each] for each in losing],
            years=snapshot.rules.loss_years,
        )
    domicile, headquarters, research = snapshot.issuers.places
    by_research = [
        each for each in sorted(held) if research[each] == ISRAEL not in (domicile[each], headquarters[each])
    ]
    if by_research:
        yield Note(
            "israeli_by_research",
            "for the committee to confirm: issuer {issuers} is Israeli by its research centre alone",
            issuers=[names[each] for each in by_research],
        )
