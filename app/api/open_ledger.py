"""A ledger that is open: its store, the markets loaded from it, and the provenance that it gives each answer."""

import getpass
import os
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import partial
from threading import RLock
from typing import Any, Protocol, Self, TypeAlias

from madad.api.answer import Answer, Tables, coded_notes, tree_and_links
from madad.backtests.research.what_if import Change, described, published_lists, rulebook_hash, varied
from madad.domain.errors import InputError
from madad.domain.messages import Message
from madad.domain.notes import Note
from madad.domain.times import Micros, micros, optional_moment, shown
from madad.domain.version import ENGINE_VERSION
from madad.ledger.planning import Author
from madad.ledger.store import EMPTY, Head, Store
from madad.ledger.view import Log, View
from madad.projections.answers.result import Result
from madad.projections.engine import Engine
from madad.projections.market import Market, shipped

Day: TypeAlias = date | str
Moment: TypeAlias = datetime | date | str

_MARKETS_KEPT = 3
_AS_PUBLISHED = (None, False)
SYNTHETIC = "synthetic"
"""A ledger whose first event's source begins with this word is labelled so in every answer."""


@dataclass(frozen=True)
class Viewpoint:
    """The clocks and the layers of a question: what it may see, and what it derives. See `Madad`."""

    known_at: Moment | None = None
    position: int | None = None
    derive: str | None = None
    hindsight: bool = False


LATEST = Viewpoint()


class ShortCut(Protocol):
    """A way to one answer from the cache, without loading the market."""

    @property
    def key(self) -> Hashable:
        """Short cuts with one key need the same things saved."""

    def answer(self, store: Store, head: Head) -> tuple[Result, View] | None:
        """None unless it is surely what the whole calculation would give."""

    def prepare(self, engine: Engine) -> None:
        """Save what a later process needs, now that the whole calculation has been done."""


@dataclass(eq=False)
class OpenLedger:
    """`dataclasses.replace` gives the same ledger with nothing loaded."""

    store: Store
    edition: shipped.Edition
    actor: str | None = None
    uses_cache: bool = True
    is_default: bool = False
    """Whether nobody named it, so that it need not exist."""
    real: "OpenLedger | None" = None
    supposed: Sequence[Change] = ()
    """For a what-if: the ledger that it is laid over, and how it differs."""

    def __post_init__(self) -> None:
        self._markets: OrderedDict[tuple[Head, Micros | None], dict[tuple[str | None, bool], Engine]] = OrderedDict()
        self._lock = RLock()
        self._has_tried_a_short_cut = False
        self._prepared = set[tuple[Hashable, Head]]()

    @classmethod
    def at(cls, ledger: str | os.PathLike[str] | None, actor: str | None = None, cache: bool = True) -> Self:
        location = os.environ.get("MADAD_LEDGER", "madad.db") if ledger is None else os.fspath(ledger)
        if not location.strip():
            raise InputError("The ledger's name is empty. Give a path or a URL.")
        is_default = ledger is None and "MADAD_LEDGER" not in os.environ
        return cls(Store(location), shipped.edition(), actor, cache, is_default)

    def as_evidence(self) -> Self:
        """An answer that is to be evidence is read from the events alone."""
        if self.real:
            raise InputError("A what-if is not the record. Ask the ledger itself, with `backtest` for a variant.")
        return replace(self, uses_cache=False)

    def supposing(self, changes: Sequence[Change]) -> Self:
        return replace(self, real=self, supposed=changes)

    def engine(self, at: Viewpoint = LATEST) -> Engine:
        """The last few markets stay loaded, so that the next question about one is quick."""
        head, known_at = self.store.head(at.position), optional_moment(at.known_at, "known_at")
        with self._lock:
            engines = self._markets.pop((head, known_at), None) or {_AS_PUBLISHED: self._load(head, at.known_at)}
            self._markets[head, known_at] = engines
            while len(self._markets) > _MARKETS_KEPT:
                self._markets.popitem(last=False)
            if (at.derive, at.hindsight) not in engines:
                engines[at.derive, at.hindsight] = engines[_AS_PUBLISHED].asking(at.derive, at.hindsight)
            return engines[at.derive, at.hindsight]

    def engine_or_built_in(self, at: Viewpoint = LATEST) -> Engine:
        """The built-in rules and calendar can be asked about before there is a ledger."""
        if self.is_default and at.position is None and self.store.database.is_absent:
            view = View(Log(self.store, EMPTY), optional_moment(at.known_at, "known_at"))
            return varied(Engine(Market(view)), self.supposed)
        return self.engine(at)

    def author(self, actor: str | None = None, reason: str | None = None, known_at: Moment | None = None) -> Author:
        name = (actor or self.actor or os.environ.get("MADAD_ACTOR") or _login()).strip()
        if not name:
            raise InputError(Message("Every event names its actor. Give {@actor}."))
        name, why = (text.encode(errors="replace").decode() for text in (name, (reason or "").strip()))
        return Author(name, why or None, micros(datetime.now(UTC)), optional_moment(known_at, "known_at"))

    def answer(
        self, at: Viewpoint, compute: Callable[[Engine], Result | Tables], short_cut: ShortCut | None = None
    ) -> Answer:
        """What `compute` gives from a viewpoint. A short cut serves only the record as it stands at some position."""
        if self.real or not self.uses_cache or at != Viewpoint(position=at.position):
            short_cut = None
        if short_cut and not self._has_tried_a_short_cut:
            # Whoever asks twice is better served by loading the market once.
            self._has_tried_a_short_cut = True
            if found := short_cut.answer(self.store, self.store.head(at.position)):
                return self.stamped(*found)
        engine = self.engine(at)
        result, view = compute(engine), engine.market.view
        if short_cut and (short_cut.key, view.log.head) not in self._prepared:
            self._prepared.add((short_cut.key, view.log.head))
            short_cut.prepare(engine)
        return self.stamped(result, view)

    def stamped(self, result: Result | Tables, source: View | Head) -> Answer:
        """The result with its provenance. `source` is the view that it was read from, or the head after a write."""
        if isinstance(result, Tables):

            def other(make: Callable[[], Result]) -> Answer:
                return self.stamped(make(), source)

            others = {name: partial(other, make) for name, make in result.others.items()}
            return replace(self.stamped(result.asked, source), others=others)
        view = source if isinstance(source, View) else None
        head = source.log.head if isinstance(source, View) else source
        if self.real and view:
            result = self._as_supposed(result, head)
        notes: dict[str, Note] = {}
        for note in result.notes:
            notes.setdefault(str(note), note)
        about: dict[Any, Any] = {
            "position": head.size,
            "root": head.root.hex(),
            "known_at": shown(view.known_at) if view and view.known_at is not None else None,
            "engine": ENGINE_VERSION,
            "synthetic": bool(view and is_synthetic(view.log)),
            "ok": result.ok,
            "summary": result.summary,
            "layers": result.layers,
            "notes": list(notes),
            "decimals": result.decimals,
            **result.facts,
            "coded_notes": coded_notes(notes.values()),
            **tree_and_links(result),
        }
        result.frame.attrs = about
        return Answer(result.frame, head, list(notes.values()), result.links)

    def _load(self, head: Head, known_at: Moment | None) -> Engine:
        if self.real:
            return varied(self.real.engine(Viewpoint(known_at, head.size)), self.supposed)
        # Markets that differ only in what was known share the rows that were read.
        same_head = (engines for (other, _), engines in self._markets.items() if other == head)
        if engines := next(same_head, None):
            log = engines[_AS_PUBLISHED].market.view.log
        else:
            log = Log(self.store, head, cached=self.uses_cache)
        return Engine(Market(View(log, optional_moment(known_at, "known_at")), self.edition))

    def _as_supposed(self, result: Result, head: Head) -> Result:
        """A what-if's answer says what was supposed, and what may hide it."""
        labels = [each.label for each in self.supposed]
        engine = self.engine_or_built_in(Viewpoint(position=head.size or None))
        market, notes = engine.market, [*engine.supposed_in_vain, *result.notes]
        if published := [layer for layer, basis in result.layers.items() if "published" in basis]:
            template = "the {layer} are taken as published, so no rule behind them is applied: see {@derive}"
            notes.append(Note("what_if_on_published_layer", template, layer=published[0]))
        elif result.layers and (standing := published_lists(market, market.rulebook.scopes)):
            template = "the compositions of {lists} hide any change to them, except with {@derive:members}"
            notes.append(Note("what_if_on_published_lists", template, lists=standing))
        return replace(
            result,
            notes=notes,
            summary=[f"WHAT-IF, not the record: with {described(self.supposed)}.", *result.summary],
            facts={"what_if": labels, "rulebook": rulebook_hash(market.rulebook)} | result.facts,
        )


def is_synthetic(log: Log) -> bool:
    return log.head.size > 0 and log.headers([1])[1].source.name.startswith(SYNTHETIC)


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return ""
