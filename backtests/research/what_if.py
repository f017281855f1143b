"""Other rules or other events, laid over a market and never recorded."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from hashlib import sha256
from typing import Any

from madad.domain.errors import InputError
from madad.domain.events import Batch, Target
from madad.domain.kinds.governance import AMENDMENTS
from madad.domain.kinds.publications import COMPOSITION
from madad.domain.messages import Message
from madad.domain.names import index_name
from madad.domain.notes import Note
from madad.domain.parameters import LevelRules
from madad.domain.rulebook import Rulebook, Setting
from madad.domain.rulefile import ALWAYS, write_value
from madad.domain.tase.rules import EXCHANGE, ExchangeRules, IndexRules
from madad.domain.times import ONE_DAY
from madad.ledger.planning import Author, plan_import
from madad.ledger.view import View
from madad.projections.answers.import_checks import OF_NO_EFFECT, check_events
from madad.projections.engine import Engine
from madad.projections.index.plugins import Plugin
from madad.projections.market import Market

PARAMETERS_BY_LAYER = {
    "levels": (*LevelRules.__struct_fields__, "zero_exit_grounds"),
    "factors": (
        *("weighting", "weight_cap", "weight_cap_ceiling", "weight_floor", "issuer_cap", "share_weight"),
        *("drift_weight", "climbing_cap_start", "climbing_cap_step", "climbing_cap_unless_in"),
        *("factor_floor", "zero_factor_notices", "half_factor_notices", "investment_intensive"),
        *("country_trigger", "country_trigger_zeroes", "decimals", "rounded_weights_in_exports"),
    ),
    "parameters": (
        *("float_step", "float_brackets", "enter_at_last_bracket", "rights_discount"),
        *("liquidity_bounds", "liquidity_ratios", "liquidity_step"),
    ),
}
"""The first layer that each rule bears on. Any other rule bears on the members, and so on all that follows."""
_OF_THE_EXCHANGE_ALONE = set(ExchangeRules.__struct_fields__) - set(IndexRules.__struct_fields__)
_LAYER_OF = {parameter: layer for layer, parameters in PARAMETERS_BY_LAYER.items() for parameter in parameters}


@dataclass(frozen=True)
class Change:
    """One difference from the baseline. A return difference is attributed to these."""

    label: str
    settings: tuple[Setting, ...] = ()
    batches: tuple[Batch, ...] = ()
    """Facts that are supposed, as if they had been recorded in their time."""
    author: Author | None = None
    without: tuple[Target, ...] = ()
    """Events, or rows of them, that are supposed never to have been recorded."""
    plugin: tuple[str, date, Plugin] | None = None

    @property
    def layers(self) -> Iterator[str]:
        """The layers that this change works through. Levels are left out: no published figure stands in for them."""
        for each in self.settings:
            layer = _LAYER_OF.get(each.parameter, "members")
            if layer != "levels":
                yield layer
        if self.plugin:
            yield "members" if self.plugin[2].select else "factors"


def described(changes: Sequence[Change]) -> str:
    return ", ".join(each.label for each in changes) or "no change"


def published_lists(market: Market, among: Iterable[str]) -> list[str]:
    """Those that have a composition on record, which hides any change to the rules that select their members."""
    return sorted(set(market.view.current(COMPOSITION).distinct("index")).intersection(among))


def setting_change(rulebook: Rulebook, scope: str | None, name: str, value: Any, since: date | None) -> Change:
    """`name` is `Scope.parameter`, or a parameter of `scope`, or one that TASE sets for all its indices."""
    given, _, parameter = name.strip().rpartition(".")
    if given:
        scope = index_name(given)
    elif scope is None:
        raise InputError(f"Say whose parameter {name} is, as in TA-35.{name}.")
    elif rulebook.type_of(scope) is IndexRules and parameter in _OF_THE_EXCHANGE_ALONE:
        scope = EXCHANGE
    if hasattr(value, "item"):
        value = value.item()  # A numpy scalar, as from a grid.
    try:
        text = value if isinstance(value, str) else write_value(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}.") from None
    row = {"scope": scope, "parameter": parameter, "value": text, "date": since or ALWAYS}
    return Change(f"{name}={text}", (Setting.from_row(row | {"until": None, "section": None}),))


def rulebook_changes(rulebook: Rulebook, batch: Batch, since: date | None) -> list[Change]:
    """One change for each parameter of a known scope. A new index is one change, and has its rules from the start."""
    if batch.kind is not AMENDMENTS:
        template = "{source} holds {kind}, not rules. Give it with {@events}."
        raise InputError(Message(template, source=batch.source.name, kind=batch.kind.title))
    groups: dict[str, list[Setting]] = {}
    for setting in sorted(map(Setting.from_row, batch.rows.to_pylist()), key=lambda each: each.since):
        if setting.scope not in rulebook.scopes:
            groups.setdefault(f"the rules of {setting.scope}", []).append(setting)
        elif not (since and setting.until and setting.until < since):
            moved = replace(setting, since=max(setting.since, since or ALWAYS))
            groups.setdefault(f"{setting.scope}.{setting.parameter}", []).append(moved)
    return [Change(label, tuple(settings)) for label, settings in groups.items()]


def require_known(rulebook: Rulebook, changes: Sequence[Change]) -> None:
    """A misspelt name is bad input, where an impossible value is only a variant that fails."""
    settings = [setting for each in changes for setting in each.settings]
    unknown = [f'No rulebook "{each.scope}" is known.' for each in settings if each.scope not in rulebook.scopes]
    if faults := unknown or amended(rulebook, settings, check=False).unknown_parameters():
        raise InputError(Message.joined(faults, "\n"))


def amended(rulebook: Rulebook, settings: Sequence[Setting], check: bool = True) -> Rulebook:
    """A supposed value holds against the recorded amendments that came after it."""
    kept = list(rulebook.settings)
    for new in settings:
        kept = [each for old in kept for each in _outside(old, new)]
    found = Rulebook([*kept, *settings])
    if check and (faults := found.faults({each.scope for each in settings})):
        raise InputError(Message.joined(faults, "\n"))
    return found


def _outside(old: Setting, new: Setting) -> Iterator[Setting]:
    """What is left of a recorded value: all of it, unless it begins while the supposed one holds."""
    if (old.scope, old.parameter) != (new.scope, new.parameter) or not new.since < old.since <= (new.until or date.max):
        yield old
    elif new.until and (old.until is None or old.until > new.until):
        yield replace(old, since=new.until + ONE_DAY)


def rulebook_hash(rulebook: Rulebook) -> str:
    """SHA-256 of every dated value, in the order that settles which holds."""
    ordered = sorted(rulebook.settings, key=lambda each: (each.scope, each.parameter, each.since))
    lines = (f"{s.scope}\t{s.parameter}\t{s.since}\t{s.until}\t{write_value(s.value)}\n" for s in ordered)
    return sha256("".join(lines).encode()).hexdigest()


def varied(engine: Engine, changes: Sequence[Change]) -> Engine:
    """The engine of the variant. It shares with the baseline whatever the changes leave alone."""
    market, plugins, notes = engine.market, engine.method.plugins, list[Note]()
    batches = [batch for each in changes for batch in each.batches]
    without = [target for each in changes for target in each.without]
    if batches or without:
        author = next((each.author for each in changes if each.author), None)
        market, notes = _with_events(market, batches, author, without)
    settings = [setting for each in changes for setting in each.settings]
    market = market.under(amended(market.rulebook, settings) if settings else market.rulebook)
    for name, since, plugin in (each.plugin for each in changes if each.plugin):
        plugins = plugins.with_(name, since, plugin)
    variant = engine.on(market, plugins)
    variant.supposed_in_vain = [*engine.supposed_in_vain, *notes]
    for name in plugins.by_index:
        is_own = market.rulebook.holder(name) == name and not variant.is_universe(name)
        if not (is_own and variant.family(name).takes_functions):
            raise InputError(f"A function can be plugged into an index of TASE or of the Market universe, not {name}.")
    return variant


def _with_events(
    market: Market, batches: Sequence[Batch], author: Author | None, without: Sequence[Target]
) -> tuple[Market, list[Note]]:
    log = market.view.log
    if log.is_supposed:
        raise InputError("Give all the supposed events at once: they cannot be laid over others.")
    for target in without:
        if not 1 <= target.position <= log.head.size:
            raise InputError(f"There is no event {target.position} to leave out: the ledger ends at {log.head.size}.")
        count = log.headers([target.position])[target.position].rows
        if not all(1 <= row <= count for row in target.rows or ()):
            raise InputError(f"Event {target.position} has rows 1 to {count} only.")
    events = plan_import(log.store, log.head, batches, author).events if author else []
    notes = [note for note in check_events(log.store, log.head, events) if note.code in OF_NO_EFFECT]
    return market.seeing(View(log.supposing(events, without), market.view.known_at)), notes
