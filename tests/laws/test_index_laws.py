"""What holds for every index family, whichever actions, decisions and corrections meet around an update."""

from math import prod

import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, note, seed, settings
from hypothesis import strategies as st

import madad
from tests.faults.processes import IS_LONG_RUN, SEED
from tests.laws.index_scenarios import (
    ACTIONS,
    CAP,
    CHAPTER_A,
    EVERY_FACT,
    FAMILIES,
    RECORDED,
    Fact,
    Scenario,
    action,
    decision,
    scenarios,
    shares_from_one,
    shifted,
)
from tests.projections.families.tase.market import trading_days

law = settings(
    max_examples=100 if IS_LONG_RUN else 3,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate, Phase.shrink],
)
costly_law = settings(law, max_examples=60 if IS_LONG_RUN else 2)
in_each_family = pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)
ANSWERABLE = ("corporate_actions", "decisions", "amendments")
HALF_A_DIGIT = 0.000005
"""Of a weight in percent, or of a factor."""


def drawn(data, *arguments, **options):
    scenario = data.draw(scenarios(*arguments, **options))
    note("\n".join(map(str, scenario.facts)))
    return scenario


def asked(question, *arguments, **options):
    """The answer, or None where too few members are left for one."""
    try:
        return question(*arguments, **options)
    except madad.NoAnswerError as error:
        if any(cause in str(error) for cause in ("cannot sum to 100%", "has no members from")):
            return None
        raise


def members(book, name, day, **options):
    return set(book.universe(name, day, **options)["security"])


def answers(book, scenario, **options):
    """By (question, list, day). Levels are taken to ten digits, since the order of a sum may change the last."""
    family, found = scenario.family, {}
    for day in scenario.days():
        # The other built-in lists follow Tamar between reviews, so one look at them is enough.
        for name in family.universes if day == family.last else family.universes[:1]:
            found["members", name, day] = members(book, name, day, **options)
        for index in family.indices:
            table = asked(book.weights, index, day, **options)
            if table is None:
                found["members", index, day] = members(book, index, day, **options)
                continue
            found["members", index, day] = set(table["security"])
            for security, weight, *parameters, _ in table.to_numpy().tolist():
                found["weight", index, day, security] = weight
                found["parameters", index, day, security] = parameters
    for index in family.indices:
        if (levels := asked(book.levels, index, **options)) is not None:
            for day, level in zip(levels["date"].astype(str), levels["unrounded"], strict=True):
                found["level", index, day] = f"{level:.10g}"
    return found


def differences(first, second):
    return {key: (first.get(key), second.get(key)) for key in first | second if first.get(key) != second.get(key)}


def is_among(listed, fact):
    subject = fact.row.get("scope") or " in ".join(filter(None, [fact.row["security"], fact.row.get("index")]))
    day = fact.row["date"] if fact.kind == "amendments" else fact.day
    own = listed[(listed["fact"] == fact.name) & (listed["subject"] == subject) & (listed["date"] == day)]
    return len(own) > 0


def as_a_holder_sees(book, fact):
    """An action on a share that no index holds still sets its base price, or ends it."""
    security, day = fact.row["security"], fact.day
    book.import_(pd.DataFrame({"index": "Holder", "effective_date": day, "security": [security], "shares": 1000}))
    try:
        base, level = book.weights("Holder", day)["base"][0], book.levels("Holder", day, day)["level"][0]
        return base, str(level), members(book, "Holder", shifted(day, 4))
    except madad.NoAnswerError as error:
        return str(error)


def days_audited_by_range(book, scenario):
    days = trading_days(scenario.family.first, scenario.family.last)
    book.import_(pd.DataFrame({"index": "Top", "date": days, "level": 100}))
    return book.reproduce("Top")["low"].notna().tolist()


def check_each_takes_effect_or_is_listed(scenario):
    book = scenario.open()
    with_all, listed = answers(book, scenario), book.status(show="no-effect")
    assert all(listed["reason"])
    for fact in (each for each in scenario.facts if each.kind in ANSWERABLE):
        without = scenario.open([each for each in scenario.facts if each is not fact])
        changed = differences(with_all, answers(without, scenario))
        if is_among(listed, fact):
            assert {key: pair for key, pair in changed.items() if key[0] != "parameters"} == {}, fact
        elif not changed and fact.name == "rounded_weights":
            assert days_audited_by_range(scenario.open(), scenario) != days_audited_by_range(without, scenario), fact
        elif not changed:
            assert fact.kind == "corporate_actions", f"{fact} changes nothing, and is not listed"
            assert as_a_holder_sees(scenario.open(), fact) != as_a_holder_sees(without, fact), fact


@in_each_family
@seed(SEED)
@costly_law
@given(st.data())
def test_a_fact_changes_an_answer_or_is_listed_as_having_no_effect(family, data):
    # At a premium, a deal shows in the level even if the share leaves that day on another ground too.
    facts = drawn(data, family).facts
    facts = [each.but(amount=1.1 * each.row["amount"]) if each.name == "takeover" else each for each in facts]
    check_each_takes_effect_or_is_listed(Scenario(family, tuple(facts)))


@pytest.mark.parametrize(
    "later", [action("2024-06-04", "C", "dividend", amount=30), action("2024-05-30", "C", "split", ratio=2)]
)
def test_an_action_takes_effect_where_a_composition_outlasts_a_takeover(later):
    facts = action("2024-05-29", "C", "takeover", amount=2100), later
    check_each_takes_effect_or_is_listed(Scenario(RECORDED, facts))


def test_a_removal_that_an_addition_elsewhere_brings_about_anyway_is_listed():
    removal = decision("2024-08-06", "G", "remove", index="Next", ground="other")
    book = Scenario(CHAPTER_A, (removal, decision("2024-08-06", "G", "add", index="Top", weight_factor=1))).open()
    assert "G" in members(book, "Next", "2024-08-05")
    assert book.status(show="no-effect")[["fact", "subject"]].to_numpy().tolist() == [["remove", "G in Next"]]


def check_levels_stand_still(scenario):
    book, family = scenario.open(), scenario.family
    for index in family.indices:
        if (levels := asked(book.levels, index)) is None:
            continue
        level = levels.set_index(levels["date"].astype(str))["unrounded"]
        assert level.notna().all()
        is_rounded = "rounded_weights" in family.rules[index]
        for day, growth in (level / level.shift()).iloc[1:].drop(list(family.moves), errors="ignore").items():
            expected = 1
            if is_rounded and abs(growth - 1) > 1e-12:
                # The rounded weights need not sum to 100, and the difference stays in the level.
                assert abs(growth - 1) <= 9 * HALF_A_DIGIT / 100, (index, day)
                expected = book.weights(index, day)["weight"].sum() / 100 if day in scenario.days() else growth
            assert growth == pytest.approx(expected, abs=1e-12), (index, day)


@in_each_family
@seed(SEED)
@law
@given(st.data())
def test_actions_at_their_theoretical_prices_and_takeovers_at_the_close_leave_the_level_alone(family, data):
    # A deal's value is the close of its own day, so nothing may move the day on which the share leaves.
    others = [name for name in EVERY_FACT if name not in ("amendment", "status", "remove", "postpone_removal")]
    kinds = data.draw(st.sampled_from([(ACTIONS, others), (ACTIONS[:-1], set(EVERY_FACT) - {"amendment", "takeover"})]))
    check_levels_stand_still(drawn(data, family, kinds[0], sorted(kinds[1])))


def check_weights_and_lists(scenario):
    book, family = scenario.open(), scenario.family
    for day in scenario.days():
        for index in family.indices:
            if (table := asked(book.weights, index, day)) is not None:
                assert table["weight"].sum() == pytest.approx(100, abs=len(table) * HALF_A_DIGIT)
                value = table[["shares", "free_float", "liquidity", "weight_factor", "base"]].prod(axis=1)
                # The base price is shown at five decimals too.
                assert list(table["weight"]) == pytest.approx(list(100 * value / value.sum()), abs=2 * HALF_A_DIGIT)
    if family is CHAPTER_A:
        check_lists(book, scenario)
    for review in family.reviews:
        for index in (name for name, rules in family.rules.items() if "weight_cap" in rules):
            check_caps(book, scenario, review, index)


def check_lists(book, scenario):
    for day in scenario.days():
        top, following, both = (members(book, name, day) for name in ("Top", "Next", "Both"))
        assert (top & following, top | following) == (set(), both), day


def check_caps(book, scenario, review, index):
    """Among the members that the review weighed: a share added since the record date has its decision's factor."""
    table = asked(book.weights, index, review.effective)
    since = [each for each in scenario.facts if review.record < each.day <= review.effective]
    if table is None or any(each.name in ("special_shares", "add") and each.day > review.update for each in since):
        return
    table = table.set_index("security")
    added = [each for each in since if each.name == "add"]
    if any(each.row["security"] in table.index for each in added):
        return
    caps = dict.fromkeys(table.index, CAP)
    for each in sorted(scenario.facts, key=lambda each: each.row["date"]):
        is_in_force = each.row["date"] <= review.effective <= (each.row.get("until") or "9999")
        if each.kind == "decisions" and each.name == "weight_cap" and each.row["index"] == index and is_in_force:
            caps[each.row["security"]] = each.row["weight_cap"]
    closes, actions, value = scenario.closes(), scenario.actions(), {}
    for security, row in table.iterrows():
        ex_days = [day for day, name in actions if name == security and review.record < day <= review.effective]
        count = row["shares"] / prod(shares_from_one(actions[day, security]) for day in ex_days)
        close = next(
            price for (day, name), price in reversed(closes.items()) if name == security and day <= review.record
        )
        value[security] = count * close * row["free_float"] * row["liquidity"] * row["weight_factor"]
    # Rounding a factor moves a value by up to half a digit over that factor, in the share or in the total.
    slack = 2 * HALF_A_DIGIT / table["weight_factor"].min()
    for security in value:
        assert 100 * value[security] / sum(value.values()) <= caps[security] * (1 + slack), (index, review, security)


@in_each_family
@seed(SEED)
@law
@given(st.data())
def test_weights_sum_to_100_and_caps_unions_and_exclusions_hold(family, data):
    kinds = [name for name in EVERY_FACT if name != "amendment"]
    check_weights_and_lists(drawn(data, family, kinds, kinds))


@seed(SEED)
@settings(law, max_examples=3 * law.max_examples)
@given(st.data())
def test_unions_and_exclusions_hold_however_shares_are_moved_between_lists(data):
    kinds = [*["add", "remove"] * 3, "replace", "exclude", "status", "takeover", "postpone_removal", "amendment"]
    scenario = drawn(data, CHAPTER_A, ["add", "remove"], kinds)
    check_lists(scenario.open(), scenario)


@in_each_family
@seed(SEED)
@costly_law
@given(st.data())
def test_the_order_of_rows_files_and_imports_does_not_matter(family, data):
    scenario, random = drawn(data, family), data.draw(st.randoms(use_true_random=True))
    # A rulebook and a composition are each checked whole, so they stay in one file, and amendments follow the rules.
    background = scenario.background()
    rules = background.pop("amendments")
    files = [*background.values(), *([fact.row] for fact in scenario.facts)]
    random.shuffle(files)
    cut = random.randrange(len(files))
    book = madad.open(":memory:", actor="test")
    for batch in ([rules, *files[:cut]], files[cut:]):
        book.import_([pd.DataFrame(random.sample(rows, len(rows))) for rows in random.sample(batch, len(batch))])
    assert differences(answers(book, scenario), answers(scenario.open(), scenario)) == {}


def mistaken(fact):
    """The same fact with one term wrong, or None if it has no term to get wrong."""
    for column in ("ratio", "amount", "listed_shares", "shares", "weight_factor", "weight_cap", "free_float"):
        if fact.row.get(column):
            return fact.but(**{column: fact.row[column] * (3 if column == "listed_shares" else 0.5)})
    if fact.kind == "trading_status":
        return fact.but(status="main" if fact.row["status"] == "delisted" else "delisted")
    return None


@in_each_family
@seed(SEED)
@law
@given(st.data())
def test_a_wrong_fact_and_its_correction_equal_the_right_fact_with_hindsight(family, data):
    scenario = drawn(data, family)
    review = min(family.reviews, key=lambda each: abs(pd.Timestamp(each.update) - pd.Timestamp(scenario.facts[0].day)))
    corrected_on = max(data.draw(st.sampled_from([review.update, family.last])), *(e.day for e in scenario.facts))
    corrected_on = shifted(corrected_on, 1)
    pairs = [(mistaken(fact), fact) for fact in scenario.facts]
    book = scenario.open([wrong or right for wrong, right in pairs])
    # The record date's close of one share is first stated ten times too high.
    prices = scenario.background()["prices"]
    close = Fact("prices", data.draw(st.sampled_from([row for row in prices if row["date"] == review.record])))
    book.import_(
        pd.DataFrame([close.row | {"close": close.row["close"] * 10}]), reason="A slip", known_at=review.record
    )
    right = [close, *(right for wrong, right in pairs if wrong)]
    book.import_([pd.DataFrame([each.row | {"known_at": corrected_on}]) for each in right], reason="The right terms")
    expected = answers(scenario.open(), scenario, hindsight=True)
    assert differences(answers(book, scenario, hindsight=True), expected) == {}
