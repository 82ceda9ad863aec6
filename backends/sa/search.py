"""The default method: construct, repair, then anneal one priority after another."""

import json
import os
import time
from collections.abc import Callable, Mapping

import numpy as np

from ttdsl.backends.sa import codes
from ttdsl.backends.sa.budget import Budget
from ttdsl.backends.sa.kernel.annealing import anneal
from ttdsl.backends.sa.kernel.construction import construct, pick_splits
from ttdsl.backends.sa.kernel.costs import reprice
from ttdsl.backends.sa.machine import NEVER, Machine, load

TUNE = json.loads(os.environ.get("TUNE", "{}"))
P = TUNE.get


class Search:
    """One timetable, and the steps that improve it."""

    def __init__(
        self, machine: Machine, seed: int, budget: Budget, report: Callable[[], None] = lambda: None
    ):
        self.layout, self.budget, self._report = machine.layout, budget, report
        self.state = s = machine.state(seed)
        self.trace: list[list[float]] = []
        self.floor = list(self.layout.floor)
        self.bound = lambda: None
        self._chunk = 200
        self._roots = [np.flatnonzero(s.level == level) for level in range(s.levels)]
        self._round = max(20_000, s.nodes)

    def used(self) -> float:
        return self.budget.used(self.state.effort)

    def run(self, start=None) -> None:
        s = self.state
        if start is None:
            self._set_prices([1.0] + [1e-3] * (s.levels - 1))
            pick_splits(s)
        else:
            load(s, start)
        self.place()
        self.repair()
        for level in range(1, s.levels):
            if self.is_done():
                break
            self.improve(level)

    def is_done(self) -> bool:
        s = self.state
        if s.until_complete and s.cost[0] == 0 and s.unplaced == 0:
            return True
        if s.best_cost.tolist() <= [0, *(self.bound() or self.floor[1:])]:
            return True
        return self.used() >= 1 or s.movable_count == 0 or s.best_cost.tolist() <= self.floor

    def place(self) -> None:
        s = self.state
        self._set_prices([1.0] + [1e-3] * (s.levels - 1))
        s.fewest_waiting = fewest = s.meetings
        began = last_gain = s.effort
        patience = 200 * s.meetings * s.slots
        until = self.used() + (1 - self.used()) * 0.1
        if s.levels > 1 and self.layout.placement_only[1]:
            patience, until = patience * 100, 0.9
        while not construct(s, 20_000) and self.used() < until:
            self._report()
            if s.fewest_waiting < fewest:
                fewest, last_gain = s.fewest_waiting, s.effort
            if s.effort - last_gain > patience + last_gain - began:
                break
        self._report()
        if P("log"):
            print(
                "placed", time.monotonic() - self.budget.began, s.effort, s.cost, s.unplaced, s.fewest_waiting
            )

    def repair(self) -> None:
        s = self.state
        if s.cost[0] == 0:
            return
        base = P("rbase", 6.0)
        s.strict[:] = np.arange(s.levels) == 0
        self._set_prices([base] + [0.0] * (s.levels - 1))
        s.goal[:] = NEVER
        s.goal[0] = 0
        s.focus, s.bump, s.bump_every = P("rfocus", 128), P("rbump", 0.5), P("revery", 2000)
        self._set_mix(
            {
                codes.SCAN: 10,
                codes.KEMPE: P("rkempe", 10),
                codes.EJECT: P("reject", 5),
                codes.CHOOSE: 10,
                codes.RESPLIT: 5,
            }
        )
        hard, rounds = self._roots[0], 0
        while not self.is_done() and not self.advance(self._round):
            s.price[hard] = base + (s.price[hard] - base) * np.exp(
                -self._round / s.bump_every / P("rlife", 200)
            )
            reprice(s)
            rounds += 1
            if P("log") and rounds % P("log") == 0:
                print(
                    "repair",
                    round(time.monotonic() - self.budget.began, 2),
                    s.effort,
                    s.cost,
                    s.best_cost,
                    s.unplaced,
                    s.accepted,
                    s.price[hard].max().round(),
                )
        if P("log"):
            print("repaired", time.monotonic() - self.budget.began, s.effort, s.cost)

    def improve(self, level: int) -> None:
        s = self.state
        if s.best_cost[0] or s.best_cost[level] <= self.floor[level]:
            return
        load(s, s.best)
        began = self.used()
        end = 1.0 if level == s.levels - 1 else began + (1 - began) * 0.6
        unit = min(self.layout.steps[level], default=1)
        hot, cold = P("hot", 3.0) * unit, P("cold", 0.15) * unit
        s.goal[:] = NEVER
        s.goal[: level + 1] = [*s.best_cost[:level], self.floor[level]]
        s.strict[:] = (np.arange(s.levels) < level) & (s.goal == 0)
        strict = np.flatnonzero(s.strict[s.level] & (s.level >= 0))
        s.focus, s.bump, s.bump_every = P("focus", 16), P("bump", 1.0), P("every", 5000)
        s.dial[0] = P("mult", 0.05)
        self._set_mix(
            {
                codes.SCAN: 100,
                codes.KEMPE: P("kempe", 20),
                codes.EJECT: P("eject", 5),
                codes.CHOOSE: P("choose", 0),
                codes.RESPLIT: P("resplit", 20),
                codes.SLOTS: P("slots", 0),
            }
        )
        base = P("base", 20.0)
        self._set_prices([base] * level + [0.0] * (s.levels - level))
        s.price[strict] = base
        rounds, temperature = 0, hot
        while (used := self.used()) < end and not self.is_done():
            progress = (used - began) / (end - began)
            temperature, before = hot * (cold / hot) ** progress, temperature
            self._price_level(level, 1 / temperature)
            floor = base * (hot / temperature) ** P("gamma", 0)
            s.price[strict] = floor + (s.price[strict] - floor) * np.exp(
                -self._round / s.bump_every / P("life", 2000)
            )
            reprice(s)
            if self.advance(self._round):
                break
            if P("log") and progress * 12 >= rounds:
                rounds += 1
                print(
                    f"{time.monotonic() - self.budget.began:5.1f} T={temperature:.2f}",
                    s.cost,
                    s.best_cost,
                    f"eff={s.effort / 1e6:.1f} priced={s.priced / 1e6:.2f} acc={s.accepted} up={s.uphill} valid={s.valid_samples / max(1, s.samples):.2f} broken={s.broken_samples / max(1, s.samples):.1f} price={s.price[strict].mean():.1f}",
                )
                s.priced = s.accepted = s.uphill = s.samples = s.valid_samples = s.broken_samples = 0

    def advance(self, moves: int) -> bool:
        """Anneal in pieces short enough to stop and to report in time. True if the goal is reached."""
        s = self.state
        end = s.effort + moves
        while s.effort < end and self.used() < 1:
            before = time.monotonic()
            arrived = anneal(s, min(self._chunk, end - s.effort))
            self._chunk = (
                min(self._chunk * 2, 1 << 20) if time.monotonic() - before < 0.01 else self._chunk // 2 + 1
            )
            self._report()
            if arrived:
                return True
        return False

    def _set_prices(self, prices: list[float]) -> None:
        for level, price in enumerate(prices):
            self._price_level(level, price)
        reprice(self.state)

    def _price_level(self, level: int, price: float) -> None:
        s, roots = self.state, self._roots[level]
        s.price[roots] = price * s.weight[roots] if level else price
        if level == self.layout.screen_level:
            s.screen_price = price

    def _set_mix(self, shares: Mapping[int, float]) -> None:
        s = self.state
        lacking = {codes.CHOOSE: len(s.choice) == 0, codes.RESPLIT: not (s.own_split >= 0).any()}
        kinds = [kind for kind in shares if not lacking.get(kind)]
        ends = np.cumsum([shares[kind] for kind in kinds])
        s.mix[:] = np.array(kinds)[np.searchsorted(ends, (np.arange(256) + 0.5) / 256 * ends[-1])]
