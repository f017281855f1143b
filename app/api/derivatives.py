"""Questions about derivatives."""

import pandas as pd

from madad.api.core import Core, Day, Moment, optional_day
from madad.domain.times import as_day
from madad.projections.answers.eligibility import eligibility
from madad.projections.answers.settlement_price import settlement


class Derivatives(Core):
    def settlement(
        self,
        contract: str,
        on: Day,
        *,
        underlying: str | int | None = None,
        expiry: Day | None = None,
        derive: str | None = None,
        hindsight: bool = False,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """The settlement price for an exercise or expiration date; with a later `expiry`, a future's daily one."""
        engine, named = (
            self._engine(known_at, position, derive, hindsight),
            None if underlying is None else str(underlying),
        )
        return self._answer(
            settlement(engine, contract, as_day(on, "--on"), optional_day(expiry, "--expiry"), named),
            engine.market.view,
        )

    def eligibility(
        self,
        security: str | int,
        on: Day,
        *,
        ongoing: bool = False,
        derive: str | None = None,
        hindsight: bool = False,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """Whether a share or a bond may be made an underlying; with `ongoing`, whether new options may be issued.

        The verdict is in `attrs["eligible"]`.
        """
        engine = self._engine(known_at, position, derive, hindsight)
        return self._answer(eligibility(engine, str(security), as_day(on, "--on"), ongoing), engine.market.view)
