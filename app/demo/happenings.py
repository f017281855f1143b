"""What happens to the synthetic companies: every corporate action, notice and decision, year after year."""

from collections.abc import Callable
from datetime import date
from typing import Any

from madad.demo.equities import Equities

_MANAGER = "Index Manager"


class Happenings:
    def __init__(self, equities: Equities) -> None:
        self._market, self._world = equities, equities.world
        self._priced: list[Callable[[], None]] = []
        """Terms that wait for the prices, which wait for the ex days."""

    def play(self) -> None:
        for year in self._world.years:
            self._market.new_year()
            self._listings(year)
            self._changes_of_capital(year)
            self._deals(year)
            self._troubles(year)
            self._dividends(year)
        self._once()
        self._market.settle_prices()
        for write in self._priced:
            write()

    def _action(
        self,
        row: int,
        share: int,
        action: str,
        part_of_price: float = 0,
        unit: str = "agorot",
        **terms: object,
    ) -> None:
        def write() -> None:
            amount = (
                part_of_price
                * self._market.close[row - 1, share]
                / (100 * self._world.dollar[row - 1] if unit == "USD" else 1)
            )
            paid = {"amount": round(amount, 2), "unit": unit} if part_of_price else {}
            self._about("corporate actions", row, share, action=action, **paid, **terms)

        self._priced.append(write)

    def _about(self, table: str, row: int, share: int, **cells: object) -> None:
        self._world.add(table, date=self._world.days[row], security=self._market.ids[share], **cells)

    def _decide(
        self, row: int, share: int, decision: str, reason: str, by: str = "Index Committee", **terms: object
    ) -> None:
        self._world.decide(row, decision, reason, by, security=self._market.ids[share], **terms)

    def _dividends(self, year: int) -> None:
        market, world = self._market, self._world
        rows = world.random.integers(world.row(year, 3, 1), world.row(year, 12, 1), len(market.ids))
        for share, row in enumerate(rows.tolist()):
            is_free = market.ex_ratio[row, share] == 1 and not market.is_silent[row, share]
            if share % 5 < 3 and market.first[share] < row < market.last[share] and is_free:
                market.ex_ratio[row, share] = 1 - (part := 0.01 + share % 4 / 100)
                self._action(row, share, "dividend", part)

    def _listings(self, year: int) -> None:
        market, world = self._market, self._world
        large = market.list_new(world.row(year, 3, 20), market.value[8 if year % 2 else 60])
        if year % 4 == 0:
            self._decide(
                world.row(year, 7, 20),
                large,
                "postpone_fast_track",
                "Too few of its shares trade yet",
                new_date=date(year + 1, 1, 15),
            )
        denied = market.list_new(world.row(year, 4, 25), market.value[75])
        if year % 2:
            self._decide(world.row(year, 7, 20), denied, "deny_fast_track", "A lock-up ends soon")
        spac = market.list_new(world.row(year, 1, 12), market.value[200])
        self._about("SPACs", int(market.first[spac]) + 1, spac, spac="yes")
        self._about("notices", world.row(year, 6, 10), spac, notice="spac_merger_completed")

    def _changes_of_capital(self, year: int) -> None:
        market, world = self._market, self._world
        for month, action, ratio, becomes in (
            (2, "split", 2, 2),
            (6, "split", 0.5, 0.5),
            (8, "bonus", 0.25, 1.25),
        ):
            row, share = world.row(year, month, 18), market.cast(5, 200)
            market.ex_ratio[row, share], market.share_ratio[row, share] = 1 / becomes, becomes
            self._action(row, share, action, ratio=ratio)
        for month, price in ((5, 0.7), (11, 0.95)):
            row, share = world.row(year, month, 20), market.cast(40, 200)
            market.ex_ratio[row, share], market.share_ratio[row + 10, share] = (1 + 0.2 * price) / 1.2, 1.2
            self._about("notices", row - 10, share, notice="rights_announced")
            self._action(row, share, "rights", price, ratio=0.2, until=world.days[row + 10])
        row, share = world.row(year, 7, 1), market.cast(40, 200)
        market.ex_ratio[row, share] = 0.96
        self._about("notices", row - 15, share, notice="dividend_in_kind_declared")
        self._action(row, share, "dividend_in_kind", 0.04)
        row, share = world.row(year, 6, 1), market.cast(market.count - 30, market.count)
        market.share_ratio[row, share] = 2.5
        self._decide(world.row(year, 10, 25), share, "waive_capital_jump", "The new shares were sold to the public")

    def _deals(self, year: int) -> None:
        market, world = self._market, self._world
        row, share = world.row(year, 6, 22), market.cast(45, 160)
        market.last[share] = row
        self._about("notices", row - 20, share, notice="tender_offer_made")
        self._action(row, share, "takeover", 1.03, "USD" if year % 2 else "agorot")

        merged_row, merged, buyer = world.row(year, 12, 8), market.cast(100, 220), market.cast(10, 40)
        market.last[merged] = merged_row
        self._about("notices", world.row(year, 10, 1), merged, notice="merger_approved")

        def pay_in_shares() -> None:
            ratio = round(market.close[merged_row, merged] / market.close[merged_row, buyer], 4)
            self._about(
                "corporate actions",
                merged_row,
                merged,
                action="takeover",
                ratio=ratio,
                other_security=market.ids[buyer],
            )

        self._priced.append(pay_in_shares)

        ex_row, parent = world.row(year, 9, 1), market.cast(45, 110)
        child = market.list_new(ex_row, market.value[parent] * 0.2)
        market.ex_ratio[ex_row, parent] = 0.8

        def spin_off() -> None:
            value, other = round(0.2 * market.close[ex_row - 1, parent], 2), market.ids[child]
            terms = {
                "amount": value,
                "unit": "agorot",
                "ratio": round(value / market.close[ex_row, child], 4),
                "other_security": other,
            }
            self._about("corporate actions", ex_row, parent, action="spin_off", **terms)
            sizes: dict[str, Any] = {
                "shares": int(market.shares[ex_row, child]),
                "free_float": 45,
                "liquidity": 0.35,
                "weight_factor": 0.5,
            }
            self._decide(ex_row + 1, child, "add", "Spun off from a member", other_security=market.ids[parent], **sizes)

        self._about("notices", ex_row - 20, parent, notice="spin_off_approved")
        self._priced.append(spin_off)

    def _troubles(self, year: int) -> None:
        market, world = self._market, self._world
        row, share = world.row(year, 6, 5), market.cast(150, 280)
        market.is_silent[row : row + 40, share] = True
        self._about("trading status", row, share, status="suspended", reason="No financial report")
        self._about("trading status", row + 40, share, status="main")
        if year % 2:
            self._decide(row, share, "revoke_removal", "The report is expected shortly", _MANAGER)
        row, share = world.row(year, 8, 10), market.cast(200, 330)
        self._about("trading status", row, share, status="maintenance" if year % 3 else "illiquid")
        self._about("trading status", row + 60, share, status="main")
        if year % 2 == 0 and year % 3:
            self._decide(
                row,
                share,
                "postpone_removal",
                "No closing auction was held",
                _MANAGER,
                new_date=world.days[row + 3],
            )
        row, share = world.row(year, 12, 15), market.cast(160, 300)
        market.last[share] = row - 1
        self._about("notices", world.row(year, 9, 15), share, notice="delisting_announced")
        self._about("trading status", row, share, status="delisted")
        row, share = world.row(year, 6, 15), market.cast(10, 100)
        self._about("notices", row - 10, share, notice="tender_offer_made")
        self._about("notices", row + 25, share, notice="called_off")
        self._decide(row, share, "special_factor", "A full tender offer was made", _MANAGER, weight_factor=0.2)
        self._decide(row + 30, share, "restore_factor", "The offer lapsed", _MANAGER)

    def _once(self) -> None:
        market, world, year = self._market, self._world, self._world.years[-1]
        row = world.row(year, 3, 3)
        foreign, crypto, renamed, resized = (market.cast(60, 240) for _ in range(4))
        self._decide(row, foreign, "foreign_share", "It has no activity left in Israel")
        self._decide(world.row(year, 9, 3), foreign, "israeli_share", "It bought an Israeli company")
        self._decide(row, crypto, "remove", "Mining is now its main activity", ground="crypto")
        self._decide(row, crypto, "exclude", "Mining is still its main activity", until=date(year, 12, 31))
        self._about("ticker changes", row, renamed, symbol="SYNEW", sector="technology", sub_sector="software")
        self._priced.append(
            lambda: self._decide(
                row,
                resized,
                "special_shares",
                "A large placement",
                _MANAGER,
                shares=int(market.shares[row, resized] * 1.1),
            )
        )
        self._decide(row, 4, "weight_cap", "It is taxed in the United States", index="TA-35", weight_cap=3)
        self._decide(
            row,
            len(market.ids) - 3,
            "climbing_cap",
            "Its float is still small",
            weight_cap=0.5,
            until=date(year, 12, 31),
        )
        world.decide(row, "special_case", "The close was delayed by an hour; the index stands")
        for month, decision, scheduled, moved in (
            (7, "move_update", 28, (8, 5)),
            (9, "move_float_date", 25, (10, 1)),
            (10, "move_record_date", 8, (10, 14)),
        ):
            world.decide(
                world.row(year, month, scheduled),
                decision,
                "The holidays leave too few trading days",
                new_date=world.days[world.row(year, *moved)],
            )
        world.add(
            "calendar",
            date=date(year, 2, 1),
            exchange="tase",
            status="no_closing",
            reason="A fault halted trading",
        )
        terms = {
            "decided_by": "Index Committee",
            "announced": date(year, 4, 1),
            "reason": "Fewer shares from one country",
        }
        world.add("amendments", date=date(year, 5, 1), scope="TA-90", parameter="country_limit", value="3", **terms)
