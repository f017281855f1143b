"""What must hold of any history, on seeded synthetic ones."""

import random
from datetime import date, timedelta

import pandas as pd
import pytest

import madad
from tests.support import action, closes, index_of, published

DAYS = [
    str(day)
    for day in pd.bdate_range("2024-01-07", "2024-02-29", freq="C", weekmask="Sun Mon Tue Wed Thu").date
    if day != date(2024, 2, 27)
]
NAMES = "ABCD"


def first_statements(rng):
    """Enough small imports for the cache to be used."""
    prices = [
        closes(
            [day],
            **{name: [rng.randint(90, 110)] for name in NAMES if name == "A" or rng.random() < 0.9 or day == DAYS[0]},
        )
        for day in DAYS
    ]
    lists = [
        index_of(day, **{name: rng.randint(1, 9) * 100 for name in ["A", *rng.sample(NAMES[1:], 2)]})
        for day in (DAYS[0], DAYS[15])
    ]
    actions = [
        action(rng.choice(DAYS[1:]), "B", "bonus", ratio=0.1),
        action(rng.choice(DAYS[1:]), "C", "dividend", amount=2, unit="agorot"),
    ]
    return [*prices, *lists, *actions, published(DAYS, levels=[1000, 1001, 1002])]


def later_event(rng, book, known_at):
    day, options = rng.choice(DAYS[1:]), {"known_at": known_at, "reason": "revision"}
    choice = rng.randrange(4)
    if choice == 0:
        book.import_(closes([day], A=[rng.randint(120, 130)]), **options)
    elif choice == 1:
        book.import_(action(day, "A", "split", ratio=rng.choice([2, 4])), **options)
    elif choice == 2:
        book.import_(index_of(DAYS[15], A=rng.randint(1, 900), D=50), **options)
    else:
        log = book.log()
        book.retract(rng.choice(sorted(set(log["position"][5:30]) - set(log["retracts"].dropna()))), **options)


def answers(book, **point):
    found = []
    for ask in (
        lambda: book.levels("X", **point),
        lambda: book.weights("X", DAYS[20], **point),
        lambda: book.reproduce("X", **point),
    ):
        try:
            frame = ask()
            found.append((frame.to_csv(), frame.attrs["notes"], frame.attrs["summary"]))
        except madad.NoAnswerError as error:
            found.append(str(error))
    return found


def revision_days():
    return (date(2024, 3, 1) + timedelta(step) for step in range(6))


@pytest.mark.parametrize("seed", range(4))
def test_no_append_changes_an_answer_pinned_to_a_position(seed, book, path):
    rng, pinned = random.Random(seed), {}
    book.import_(first_statements(rng))
    for day in revision_days():
        pinned[book.status().attrs["position"]] = answers(book)
        later_event(rng, book, day)
    assert len({str(each) for each in pinned.values()}) > 1
    assert {position: answers(madad.open(path), position=position) for position in pinned} == pinned


@pytest.mark.parametrize("seed", range(4))
def test_no_event_known_later_changes_an_answer_as_known_then(seed, book, path):
    rng, seen = random.Random(seed), {}
    book.import_(first_statements(rng))
    for day in revision_days():
        seen[day - timedelta(1)] = answers(book, known_at=day - timedelta(1))
        later_event(rng, book, day)
    assert len({str(each) for each in seen.values()}) > 1
    assert {day: answers(madad.open(path), known_at=day) for day in seen} == seen


@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_imports_does_not_matter(seed, tmp_path):
    rng, results = random.Random(seed), []
    tables = first_statements(rng)
    for number in range(3):
        book = madad.open(tmp_path / f"{number}.db", actor="test")
        for part in range(5):
            book.import_(tables[part::5])
        results.append([answers(book), answers(book, known_at=DAYS[25])])
        tables = [each.sample(frac=1, random_state=number) for each in rng.sample(tables, len(tables))]
    assert not isinstance(results[0][0][0], str)
    assert results[0] == results[1] == results[2]


@pytest.mark.parametrize("seed", range(3))
def test_answers_with_and_without_caches_are_equal(seed, book, path):
    rng = random.Random(seed)
    book.import_(first_statements(rng))
    for day in revision_days():
        points = [{}, {"known_at": DAYS[25]}, {"position": len(DAYS) + 4}]
        assert [answers(madad.open(path), **each) for each in points] == [
            answers(madad.open(path, cache=False), **each) for each in points
        ]
        assert (path.parent / "ledger.db.cache" / "prices.arrow").exists()
        later_event(rng, book, day)
