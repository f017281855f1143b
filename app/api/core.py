"""What every part of the API shares: the ledger, its loaded markets, and how an answer is handed over."""

import copy
import getpass
import os
import warnings
from collections import OrderedDict
from collections.abc import Sequence
from datetime import UTC, date, datetime
from threading import RLock
from typing import Any, Self, TypeAlias

import pandas as pd

from madad.backtests.research.what_if import Change, published_lists, rulebook_hash, varied
from madad.domain.errors import InputError, MadadWarning, listed
from madad.domain.times import Micros, as_day, as_moment, micros, shown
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
SYNTHETIC = "synthetic"
"""A ledger whose first event's source begins with this word is labelled so in every answer."""


def optional_day(value: Day | None, name: str) -> date | None:
    return None if value is None else as_day(value, name)


def optional_moment(value: Moment | None, name: str = "--known-at") -> Micros | None:
    return None if value is None else as_moment(value, name)


def is_synthetic(log: Log) -> bool:
    return log.head.size > 0 and log.headers([1])[1].source.name.startswith(SYNTHETIC)


class Core:
    def __init__(
        self, ledger: str | os.PathLike[str] | None = None, *, actor: str | None = None, cache: bool = True
    ) -> None:
        location = os.environ.get("MADAD_LEDGER", "madad.db") if ledger is None else os.fspath(ledger)
        if not location.strip():
            raise InputError("The ledger's name is empty. Give a path or a URL.")
        self._store = Store(location)
        self._is_default = ledger is None and "MADAD_LEDGER" not in os.environ
        self._actor, self._cache = actor, cache
        self._markets: OrderedDict[tuple[Head, Micros | None], dict[tuple[str | None, bool], Engine]] = OrderedDict()
        self._lock = RLock()
        self._edition = shipped.edition()
        self._has_answered, self._saved = False, set[tuple[str, Head]]()
        self._real: Core | None = None
        self._supposed: Sequence[Change] = ()
        """For a what-if: the ledger that it is laid over, and how it differs."""

    def __repr__(self) -> str:
        return f"madad.open({self._store.database.name!r})"

    def _afresh(self, cache: bool = False) -> Self:
        """The same ledger with nothing loaded. An answer that is to be evidence is read with no cache."""
        if self._real:
            raise InputError("A what-if is not the record. Ask the ledger itself, with `backtest` for a variant.")
        other = copy.copy(self)
        other._markets, other._cache, other._lock = OrderedDict(), cache, RLock()
        return other

    def _engine(
        self,
        known_at: Moment | None,
        position: int | None,
        derive: str | None = None,
        hindsight: bool = False,
    ) -> Engine:
        """The last few markets stay loaded, so that the next question about one is quick."""
        head, known = self._store.head(position), optional_moment(known_at)
        with self._lock:
            engines = self._markets.pop((head, known), None)
            if engines is None and self._real:
                real = self._real._engine(known_at, head.size)
                engines = {(None, False): varied(real, self._supposed)}
            elif engines is None:
                loaded = (
                    each[None, False].market.view.log for (other, _), each in self._markets.items() if other == head
                )
                log = next(loaded, None) or Log(self._store, head, cached=self._cache)
                engines = {(None, False): Engine(Market(View(log, known), self._edition))}
            self._markets[head, known] = engines
            while len(self._markets) > _MARKETS_KEPT:
                self._markets.popitem(last=False)
            if (derive, hindsight) not in engines:
                engines[derive, hindsight] = engines[None, False].asking(derive, hindsight)
            return engines[derive, hindsight]

    def _engine_or_built_in(self, known_at: Moment | None, position: int | None) -> Engine:
        """The built-in rules and calendar can be asked about before there is a ledger."""
        if self._is_default and position is None and self._store.database.is_absent:
            return varied(Engine(Market(View(Log(self._store, EMPTY), optional_moment(known_at)))), self._supposed)
        return self._engine(known_at, position)

    def _author(self, actor: str | None, reason: str | None, known_at: Moment | None) -> Author:
        name = (actor or self._actor or os.environ.get("MADAD_ACTOR") or _login()).strip()
        if not name:
            raise InputError("Every event names its actor. Give --actor.")
        texts = [text.encode(errors="replace").decode() for text in (name, (reason or "").strip())]
        return Author(texts[0], texts[1] or None, micros(datetime.now(UTC)), optional_moment(known_at))

    def _answer(self, result: Result, source: View | Head) -> pd.DataFrame:
        """The result as a DataFrame that carries its provenance. Its notes are raised as one warning too."""
        view = source if isinstance(source, View) else None
        head = source.log.head if isinstance(source, View) else source
        notes = list(dict.fromkeys(map(str, result.notes)))
        if self._real and view:
            supposed = [each.label for each in self._supposed]
            engine = self._engine_or_built_in(None, head.size or None)
            result.facts = {"what_if": supposed, "rulebook": rulebook_hash(engine.market.rulebook)} | result.facts
            result.summary.insert(0, f"WHAT-IF, not the record: with {', '.join(supposed) or 'no change'}.")
            if published := [layer for layer, basis in result.layers.items() if "published" in basis]:
                notes.append(
                    f"the {published[0]} are taken as published, so no rule behind them is applied: see --derive"
                )
            elif result.layers and (standing := published_lists(engine.market, engine.market.rulebook.scopes)):
                notes.append(
                    f"the compositions of {listed(standing)} hide any change to them, except with --derive members"
                )
        about: dict[Any, Any] = {
            "position": head.size,
            "root": head.root.hex(),
            "known_at": shown(view.known_at) if view and view.known_at is not None else None,
            "engine": ENGINE_VERSION,
            "synthetic": bool(view and is_synthetic(view.log)),
            "ok": result.ok,
            "summary": result.summary,
            "layers": result.layers,
            "notes": notes,
            "decimals": result.decimals,
            **result.facts,
        }
        result.frame.attrs = about
        if notes:
            warnings.warn(f'{listed(notes, 3)} (see .attrs["notes"])', MadadWarning, stacklevel=3)
        return result.frame


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return ""
