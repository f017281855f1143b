"""Events: batches of rows of one kind, from one source, appended by one actor."""

from dataclasses import dataclass
from enum import StrEnum

import pyarrow as pa

from madad.domain.schema import Kind
from madad.domain.times import Micros


class Operation(StrEnum):
    RECORDED = "recorded"
    CORRECTED = "corrected"
    RETRACTED = "retracted"


@dataclass(frozen=True)
class Source:
    name: str
    sha256: str
    format: str


@dataclass(frozen=True)
class Batch:
    """Rows as a source gave them. Their `known_at` is empty unless the source stated it."""

    kind: Kind
    source: Source
    rows: pa.Table


@dataclass(frozen=True)
class Target:
    """What a retraction withdraws: some rows of an event, or all of them."""

    position: int
    rows: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Event:
    position: int
    kind: Kind
    operation: Operation
    recorded_at: Micros
    actor: str
    reason: str | None
    source: Source
    rows: pa.Table
    retracts: Target | None = None

    @property
    def topic(self) -> str:
        """The event's stored name, such as `prices.corrected.v1`."""
        return f"{self.kind.name}.{self.operation}.v{self.kind.version}"
