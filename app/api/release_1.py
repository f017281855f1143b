"""What release 1 put in a bundle, and how much of its answer today's engine can be held to.

Anyone can write an old engine's version in a manifest. So only the rules that release 1 shipped are accepted, every
figure is compared, and whatever is not compared is replaced by today's words and never shown.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from hashlib import sha256

from madad.api.stated_answer import Row, StatedAnswer, cell_differences, paired, quoted, verdict_difference
from madad.backtests.research import what_if
from madad.domain.rulebook import Rulebook
from madad.projections.market import Market
from madad.projections.market.shipped import Edition

ENGINE = "0.1.0"
_RULES = {
    "tase/rulebook.toml": "310e00437842d4b27183bbf3bab1c2361e4624d57cddb68a2aff7df3da2ed57c",
    "funds/rulebook.toml": "6a0270691f2e8855729e5e0e4d1bae371ee9ac5f6a4f50752d08f26058245e3f",
    "multi_asset/rulebook.toml": "1fa4f558cc14f3b186f6e1febd7124cb62ce57daa7d24c5b8e78ad8b4da28109",
    "derivatives/rulebook.toml": "bcef326deeb98b6ca84cc7d024c4a6637d86f724fb4308f7a8fde6b1d2a609e2",
    "calendar.toml": "dd1c2d946514896a9f2912713481a6be0d7b0e60b9d02eeb37dfef2a2c959abc",
}
_BUILT_IN_SINCE = ("rounded_weights", "rounded_weights_in_exports", "euro_sampling_time", "euro_interim_sampling_time")
_BUILT_IN_THEN = {"turnover_measure": "median"}
_OPTIONS = "security weight option strike price volatility taken_from source"
_PARAMETERS = "security name weight shares free_float liquidity weight_factor base"
_RESTATED = "date figure security first_published restated was now difference material events"
_UPDATES = "record_date update_date effective_date"
# The columns of each table that a query could give.
_TABLES = {
    "weights": [_PARAMETERS, _OPTIONS],
    "levels": ["date level unrounded basis note", "time level unrounded phase", "time level unrounded"],
    "universe": ["security name status rule section", "security status rule section"],
    "calendar": [
        f"{_UPDATES} float_date publication_date kind note",
        f"{_UPDATES} kind note",
        f"{_UPDATES} near_series far_series",
    ],
    "rules": ["parameter value since section scope source"],
    "reproduce": ["date figure security published recomputed difference status tolerance note"],
    "explain": [
        f"{_PARAMETERS} close return contribution price_source parameters_source",
        "step item value threshold result section source",
        "step item value section source",
        _OPTIONS,
    ],
    "restate": [_RESTATED, f"{_RESTATED} from measure text"],
    "backtest": [
        "date baseline variant",
        "measure baseline variant difference",
        "date side security change rule section",
        "security name baseline_weight variant_weight contribution",
        "change contribution",
    ],
    "returns": ["measure percent note"],
    "periods": ["from to section annual_average must_come_with"],
    "returns_table": ["fund name period from to nominal real dollar standard_deviation nominal_annual_average"],
    "check_publication": ["section finding fund row published recomputed status"],
    "compare": ["from to fund_return index_return difference tracking_error"],
    "settlement": ["contract underlying expiry settlement_price unit multiplier section"],
    "eligibility": ["test value threshold result section"],
    "overview": [
        "name kind title first_day last_day level figures breaks gaps status note",
        "name kind date figure status figures largest_difference",
    ],
    "timeline": ["date kind detail known_at source"],
}
# Columns that explain a row in words, which a later release may put differently.
_WORDING = (
    *("note", "rule", "basis", "section", "item", "test", "finding", "detail", "taken_from"),
    *("source", "price_source", "parameters_source"),
)
# Columns that say what a row is about.
_LABELS = (
    *("date", "time", "update_date", "figure", "security", "fund", "from", "to", "measure", "parameter", "step"),
    *("side", "change", "name", "kind"),
)


def edition(rules: Mapping[str, bytes]) -> Edition | None:
    """None unless these are, byte for byte, the rulebooks and the calendar of release 1."""
    if {name: sha256(text).hexdigest() for name, text in rules.items()} != _RULES:
        return None
    return Edition({name: text.decode() for name, text in rules.items()})


def differences(query: str, stated: StatedAnswer, found: StatedAnswer) -> Iterator[str]:
    """Rows are matched by what they are about, so that one changed figure does not put all the others out of step."""
    pairs, required = _pairs(stated, found), _columns(query, found)
    for at, old in enumerate(stated.rows):
        place = f"Row {at + 1}{_label(old)}"
        if at not in pairs:
            yield f"{place} is not in today's answer."
            continue
        new = found.rows[pairs[at]]
        columns = dict.fromkeys([*old, *required])
        compared = [each for each in columns if not (each in _WORDING and each in old and each in new)]
        yield from cell_differences(place, old, new, compared, "today's engine gives")
    for at in sorted(set(range(len(found.rows))) - set(pairs.values())):
        yield f"Row {at + 1}{_label(found.rows[at])} of today's answer is not in the bundle."
    yield from verdict_difference(stated, found)


def reworded(stated: StatedAnswer, found: StatedAnswer) -> list[str]:
    """The columns of words in which the bundle and today's answer differ."""
    rows = [(stated.rows[old], found.rows[new]) for old, new in _pairs(stated, found).items()]
    return [each for each in _WORDING if any(each in old and old[each] != new.get(each) for old, new in rows)]


def _pairs(stated: StatedAnswer, found: StatedAnswer) -> dict[int, int]:
    shared = {column for row in stated.rows[:1] for column in row} & {
        column for row in found.rows[:1] for column in row
    }
    labels, wording = ([each for each in columns if each in shared] for columns in (_LABELS, _WORDING))
    return paired(stated.rows, found.rows, [labels + wording, labels])


def _columns(query: str, found: StatedAnswer) -> list[str]:
    """Release 1's columns for this answer. They are not taken from the bundle, which may have lost one."""
    today = {column for row in found.rows[:1] for column in row}
    tables = [each.split() for each in _TABLES.get(query, ())]
    return max((each for each in tables if today.issuperset(each)), key=len, default=sorted(today))


def _label(row: Row) -> str:
    words = [quoted(row[column]).strip('"') for column in _LABELS if row.get(column) is not None]
    return f" ({' '.join(words)})" if words else ""


def rulebook_hash(market: Market) -> str:
    """The hash that release 1 gave the same amendments and what-ifs, over its own built-in rules."""
    settings = []
    for each in market.rulebook.settings:
        if each not in market.edition.settings:
            settings.append(each)
        elif each.parameter not in _BUILT_IN_SINCE:
            settings.append(replace(each, value=_BUILT_IN_THEN.get(each.parameter, each.value)))
    return what_if.rulebook_hash(Rulebook(settings))
