"""A review's tests and steps, kept as they are made, so that its explanation is the review itself."""

from dataclasses import dataclass, field, replace

import numpy as np

from madad.domain.names import class_key
from madad.domain.numbers import Days, Floats, Mask, Texts


@dataclass(frozen=True)
class Test:
    name: str
    rule: str | Texts
    """The parameter that holds the threshold, or else a section. It may differ by security."""
    passed: Mask
    values: Floats | Texts | Days | None = None
    comparison: str = ""
    threshold: float | Floats | str | None = None
    inputs: tuple[str, ...] = ()
    """The kinds of fact behind the values."""
    unknown: Mask | None = None
    applies: Mask | None = None
    scope: str | None = None
    """Whose rule it is, if not the reviewed list's own."""

    def under(self, scope: str, among: Mask | None = None) -> "Test":
        """The same test as part of another list's review."""
        if among is None:
            return replace(self, scope=scope)
        return replace(self, scope=scope, applies=among if self.applies is None else among & self.applies)


@dataclass(frozen=True)
class Step:
    securities: Mask
    text: str
    rule: str


class MissingInputError(Exception):
    def __init__(self, missing: list[tuple[Test, Mask]]) -> None:
        self.missing = missing


@dataclass
class Criteria:
    """Cumulative conditions. A security whose value is unknown neither passes nor fails."""

    passing: Mask
    tests: list[Test] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)

    def add(self, test: Test) -> None:
        self.tests.append(test)
        survives = test.passed if test.unknown is None else test.passed | test.unknown
        self.passing = self.passing & (survives if test.applies is None else survives | ~test.applies)

    def at_least(
        self,
        name: str,
        values: Floats,
        threshold: float | Floats,
        rule: str | Texts,
        inputs: tuple[str, ...] = (),
        applies: Mask | None = None,
    ) -> None:
        self.add(
            Test(name, rule, values >= threshold, values, "at least", threshold, inputs, np.isnan(values), applies)
        )

    def within(self, name: str, ranks: Floats, last: float, rule: str, inputs: tuple[str, ...] = ()) -> None:
        self.add(Test(name, rule, ranks <= last, ranks, "at most", last, inputs, applies=~np.isnan(ranks)))

    def needs(self, name: str, values: Floats, inputs: tuple[str, ...], among: Mask | None = None) -> None:
        """Stop if a value that the next step rests on is unknown."""
        unknown = np.isnan(values) & (self.passing if among is None else among)
        if unknown.any():
            raise MissingInputError([(Test(name, "", ~unknown, inputs=inputs), unknown)])

    def settled(self) -> Mask:
        """Who passes, provided that no unknown value could change it."""
        missing = []
        for test in self.tests:
            if test.unknown is not None:
                unknown = test.unknown & self.passing & (True if test.applies is None else test.applies)
                if unknown.any():
                    missing.append((test, unknown))
        if missing:
            raise MissingInputError(missing)
        return self.passing

    def step(self, securities: Mask, text: str, rule: str) -> None:
        self.steps.append(Step(securities, text, rule))


def rank(values: Floats, among: Mask) -> Floats:
    """1 for the highest. Equal values share a rank (ch. A, 1). NaN for those not ranked."""
    ranks = np.full(len(values), np.nan)
    ranks[among] = np.searchsorted(np.sort(-values[among]), -values[among]) + 1
    return ranks


def places(among: Mask, values: Floats, members: Mask) -> Floats:
    """Ranks with no ties, for a cut: between equals, members come first and then the lower security number."""
    pool, found = among.nonzero()[0], np.full(len(among), np.nan)
    keys = -values[pool]
    order = keys.argsort()
    ordered = keys[order]
    if not (ordered[:-1] < ordered[1:]).all():  # The stable sort is slower, and only a tie needs it.
        order = np.lexsort((~members[pool], keys))
    found[pool[order]] = np.arange(1, len(pool) + 1)
    return found


def best(count: int, among: Mask, values: Floats, members: Mask) -> Mask:
    return places(among, values, members) <= count


def is_none(texts: Texts) -> Mask:
    return np.asarray(np.equal(texts, np.array(None)), dtype=np.bool_)


def is_among(texts: Texts, names: tuple[str, ...]) -> Mask:
    """However each is spelt: see `class_key`."""
    wanted, found = set(map(class_key, names)), np.zeros(len(texts), dtype=np.bool_)
    for text in set(texts.tolist()):
        if text is not None and class_key(text) in wanted:
            found |= texts == text
    return found
