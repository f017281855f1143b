"""One view of the ledger with all that is worked out from it: its indices, its funds and VTA35."""

from dataclasses import replace
from functools import cached_property

from madad.domain.errors import InputError
from madad.domain.messages import Message
from madad.domain.notes import Note
from madad.projections.derivatives.volatility import Volatility
from madad.projections.families import FAMILIES
from madad.projections.funds.book import Book
from madad.projections.index.baskets import LAYERS
from madad.projections.index.family import Method
from madad.projections.index.indices import Indices
from madad.projections.index.plugins import Plugins
from madad.projections.market import Market


class Engine(Indices):
    def __init__(self, market: Market, method: Method | None = None, baseline: "Engine | None" = None) -> None:
        super().__init__(market, method or Method(), FAMILIES, baseline)
        self.derive, self.hindsight = self.method.derive, self.method.hindsight
        self.supposed_in_vain: list[Note] = []
        """In a what-if: the supposed decisions that can do nothing."""

    def asking(self, derive: str | None, hindsight: bool) -> "Engine":
        """The same market worked out another way. `derive` is the first layer to derive even where it is published."""
        if derive is not None and derive not in LAYERS:
            template = '{@derive:"{given}"} is not one of: {layers}.'
            raise InputError(Message(template, given=derive, layers=LAYERS))
        layers = LAYERS[LAYERS.index(derive) :] if derive else ()
        return Engine(self.market, replace(self.method, derive=layers, hindsight=hindsight))

    def on(self, market: Market, plugins: Plugins | None = None) -> "Engine":
        """A variant of this market, worked out the same way."""
        return Engine(market, replace(self.method, plugins=plugins or self.method.plugins), self)

    @cached_property
    def volatility(self) -> Volatility:
        return Volatility(self.market)

    @cached_property
    def funds(self) -> Book:
        return Book(self.market)
