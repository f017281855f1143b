"""Rules as dated, cited values. An amendment and a what-if are the same thing: more settings."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, TypeVar

import msgspec

from madad.domain.derivatives.rules import DERIVATIVES, VTA35, SettlementRules, VolatilityRules
from madad.domain.errors import InputError, NoAnswerError, suggestion
from madad.domain.funds.rules import FUNDS_SCOPE, FundRules
from madad.domain.multi_asset.rules import MULTI_ASSET, UniverseRules
from madad.domain.names import index_name
from madad.domain.parameters import RULES_BY_UNIVERSE, LevelRules, Rules
from madad.domain.rulefile import ALWAYS, read_value, worded
from madad.domain.tase.rules import EXCHANGE, RIMON, TAMAR, ExchangeRules, IndexRules, RimonRules, TamarRules
from madad.domain.times import ONE_DAY

R = TypeVar("R", bound=Rules)

_TYPES: dict[str, type[Rules]] = {
    EXCHANGE: ExchangeRules,
    TAMAR: TamarRules,
    RIMON: RimonRules,
    FUNDS_SCOPE: FundRules,
    MULTI_ASSET: UniverseRules,
    VTA35: VolatilityRules,
    DERIVATIVES: SettlementRules,
}
_NAMES_SCOPES = (
    "universe",
    "variant_of",
    "union_of",
    "excluding",
    "fill_from",
    "supplement_from",
    "climbing_cap_unless_in",
)


@dataclass(frozen=True)
class Setting:
    scope: str
    parameter: str
    value: Any
    since: date = ALWAYS
    until: date | None = None
    section: str | None = None
    statement: int | None = None
    """Its place among the ledger's amendments. None for a built-in value or a what-if."""

    @classmethod
    def from_row(cls, row: Mapping[str, Any], statement: int | None = None) -> "Setting":
        value = read_value(row["value"])
        if row["parameter"] in _NAMES_SCOPES:
            value = [index_name(str(each)) for each in value] if isinstance(value, list) else index_name(str(value))
        return cls(row["scope"], row["parameter"], value, row["date"], row["until"], row["section"], statement)


class Rulebook:
    def __init__(self, settings: Iterable[Setting]) -> None:
        """Of two settings in force, the one with the later date wins, and then the one given later."""
        self.settings = tuple(settings)
        self._by_scope: dict[str, list[Setting]] = defaultdict(list)
        for setting in sorted(self.settings, key=lambda each: each.since):
            self._by_scope[setting.scope].append(setting)
        self._changes = {
            scope: sorted({ALWAYS} | {s.since for s in own} | {s.until + ONE_DAY for s in own if s.until})
            for scope, own in self._by_scope.items()
        }
        self._types = _TYPES | {
            s.scope: RULES_BY_UNIVERSE[s.value]
            for s in self.settings
            if s.parameter == "universe" and s.scope not in _TYPES and str(s.value) in RULES_BY_UNIVERSE
        }
        self._built: dict[tuple[str, int], Rules] = {}

    @property
    def scopes(self) -> list[str]:
        return list(self._changes)

    def type_of(self, scope: str) -> type[Rules]:
        return self._types.get(scope, IndexRules)

    def in_force(self, scope: str, day: date) -> dict[str, Setting]:
        day = max(day, ALWAYS)
        settings = self._by_scope.get(scope, ())
        return {s.parameter: s for s in settings if s.since <= day and (s.until is None or day <= s.until)}

    def at(self, scope: str, day: date, expected: type[R]) -> R:
        key = scope, bisect_right(self._changes.get(scope, ()), day)
        if key not in self._built:
            values = {name: setting.value for name, setting in self.in_force(scope, day).items()}
            try:
                self._built[key] = msgspec.convert(values, self.type_of(scope))
            except msgspec.ValidationError as error:
                since = f" from {day}" if day > ALWAYS else ""
                raise InputError(f"The rules of {scope}{since} are impossible: {worded(error)}.") from None
        rules = self._built[key]
        if not isinstance(rules, expected):
            raise NoAnswerError(f"{scope} is not the kind of index or universe that this question needs.")
        return rules

    def of(self, scope: str, day: date) -> Rules:
        return self.at(scope, day, Rules)

    def holder(self, name: str) -> str:
        """The index whose holdings these are: itself, unless it is a variant."""
        rules = self.of(name, date.max)
        return self.holder(rules.variant_of) if isinstance(rules, LevelRules) and rules.variant_of else name

    def drawn_from(self, name: str) -> set[str]:
        """The lists that a list's members depend on, directly or through others."""
        direct = {other for _, rules in self.versions(name) for other in rules.refers_to()}
        return direct.union(*map(self.drawn_from, direct))

    def agrees_with(self, other: "Rulebook", *scopes: str) -> bool:
        return all(self._by_scope.get(scope) == other._by_scope.get(scope) for scope in scopes)

    def exchange(self, day: date) -> ExchangeRules:
        return self.at(EXCHANGE, day, ExchangeRules)

    def versions(self, scope: str) -> Iterator[tuple[date, Rules]]:
        """The scope's rules from each day on which they change."""
        return ((day, self.at(scope, day, Rules)) for day in self._changes.get(scope, ()))

    def section(self, scope: str, parameter: str, day: date) -> str:
        """The section that the parameter's value cites, or that an earlier value of it did."""
        cited = [s.section for s in self._by_scope.get(scope, ()) if s.parameter == parameter and s.since <= day]
        return next((section for section in reversed(cited) if section), "")

    def unknown_parameters(self) -> list[str]:
        faults = []
        for setting in self.settings:
            known = self.type_of(setting.scope).__struct_fields__
            if setting.parameter not in known:
                is_common = setting.parameter in ExchangeRules.__struct_fields__
                hint = (
                    f" It is set for all indices, under [{EXCHANGE}]."
                    if is_common
                    else suggestion(setting.parameter, known)
                )
                faults.append(f'{setting.scope} has no parameter "{setting.parameter}".{hint}')
        return faults

    def faults(self, changed: Collection[str] = (EXCHANGE,)) -> list[str]:
        """Unknown parameters, impossible values, and references that lead nowhere or in a circle."""
        if faults := self.unknown_parameters():
            return faults
        for scope in self.scopes if EXCHANGE in changed else sorted(changed):
            try:
                faults += self._reference_faults(scope)
            except InputError as error:
                faults.append(str(error))
        return list(dict.fromkeys(faults))

    def _reference_faults(self, scope: str) -> list[str]:
        if self.type_of(scope) is IndexRules and not any(r.refers_to() for _, r in self.versions(scope)):
            idle = [s.parameter for s in self._by_scope[scope] if s.parameter not in LevelRules.__struct_fields__]
            if idle:
                others = (name for name in self.scopes if name != scope)
                return [f"{scope} sets {idle[0]}, but has neither a universe nor union_of.{suggestion(scope, others)}"]
        faults, waiting, seen = [], [scope], set[str]()
        while waiting:
            referrer = waiting.pop()
            for name in {name for _, rules in self.versions(referrer) for name in rules.refers_to()} - seen:
                seen.add(name)
                waiting.append(name)
                if name not in self._changes or name == EXCHANGE:
                    faults.append(f'{referrer} refers to "{name}", which has no rules.{suggestion(name, self.scopes)}')
        if scope in seen:
            faults.append(f"The members of {scope} depend on themselves.")
        return faults + self._schedule_faults(scope)

    def _schedule_faults(self, scope: str) -> list[str]:
        days = {*self._changes[scope], *self._changes[EXCHANGE]} if self.type_of(scope) is IndexRules else ()
        return [
            f"The rebalance_months of {scope} must be among the update_months of {EXCHANGE}."
            for day in days
            if not set(self.at(scope, day, IndexRules).rebalance_months) <= set(self.exchange(day).update_months)
        ]
