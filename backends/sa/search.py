"""The default method: construct, repair, then anneal one priority after another."""

import itertools
import json
import math
import os
import time

import numpy as np

from ttdsl.backends.sa import codes
from ttdsl.backends.sa.compiler.tables import Array
from ttdsl.backends.sa.kernel.construction import construct, pick_splits
from ttdsl.backends.sa.kernel.costs import reprice
from ttdsl.backends.sa.machine import load
from ttdsl.backends.sa.runs import Run

TUNE = json.loads(os.environ.get("TUNE", "{}"))
P = TUNE.get
ROUND = 1 / 400  # the greatest share of the budget between two changes of the prices
REGIMES = ((6.0, 0.5, 2000, 200), (10.0, 2.0, 1000, 100))


class Search(Run):
    def run(self, start: Array | None = None) -> None:
        s = self.state
        self.round = max(20_000, 5 * s.nodes)
        self.set_prices([1.0] + [1e-3] * (s.levels - 1))
        if start is None:
            pick_splits(s)
        else:
            load(s, start)
        self.place()
        self.tight = s.effort > P("tight", 4) * len(s.domain) and s.cost[0] == 0 and s.unplaced == 0
        self.repaired = s.cost[0] > 0
        self.repair()
        self.difficulty = self.used()
        for level in range(1, s.levels):
            if not self.is_done() and s.best_cost[0] == 0 and s.best_cost[level] > self.layout.floor[level]:
                self.improve(level)

    def place(self) -> None:
        s = self.state
        s.fewest_waiting = fewest = s.meetings
        last_gain, patience, until = 0, P("pat", 50) * len(s.domain), 0.1
        if s.levels > 1 and self.layout.placement_only[1]:
            patience, until = patience * s.meetings, 0.9
        while not construct(s, min(20_000, 2 * len(s.domain))) and self.used() < until:
            self.report()
            if s.fewest_waiting < fewest:
                fewest, last_gain = s.fewest_waiting, s.effort
            if s.effort > patience + 2 * last_gain:
                break
        self.report()
        if P("log"):
            print(
                "placed",
                time.monotonic() - self.budget.began,
                s.effort / len(s.domain),
                s.cost,
                s.unplaced,
                s.fewest_waiting,
            )

    def repair(self) -> None:
        s, hard = self.state, self.roots[0]
        s.strict[:], s.strict[0] = codes.IGNORED, codes.PURSUED
        self.aim_at(0)
        self.set_mix(
            {
                codes.SCAN: 10,
                codes.KEMPE: P("rkempe", 10),
                codes.EJECT: P("reject", 5),
                codes.CHOOSE: 10,
                codes.RESPLIT: 5,
            }
        )
        s.focus = P("rfocus", 128)
        for turn in itertools.count():
            base, s.bump, s.bump_every, life = P("regime") or REGIMES[turn % len(REGIMES)]
            self.set_prices(
                [base] + [P("rsoft", 0.0) / max(steps, default=1) for steps in self.layout.steps[1:]]
            )
            end = s.effort + 200 * len(s.domain) * 1.4**turn
            while s.effort < end:
                began = s.effort
                if s.cost[0] == 0 or self.is_done() or self.advance(self.round):
                    if P("log"):
                        print("repaired", time.monotonic() - self.budget.began, s.effort, s.cost, turn)
                    return
                s.price[hard] = base + (s.price[hard] - base) * math.exp(
                    (began - s.effort) / s.bump_every / life
                )
                reprice(s)
                self.note(1 / base)

    def calibrate(self, level: int) -> tuple[float, float]:
        s, steps = self.state, self.layout.steps[level]
        unit = min(steps, default=1)
        temperature, hot, seen = 6.0 * max(steps, default=1), 0.0, []
        factor = max(1.4, (temperature / unit * 4) ** (1 / 24))
        while temperature > unit / 4 and not self.is_done():
            self.price_level(level, 1 / temperature)
            reprice(s)
            s.rises = s.squared_rises = 0
            self.advance(5 * len(s.domain), 0.002)
            self.note(temperature)
            if not hot and s.squared_rises > 1.5 * temperature * s.rises:
                hot = temperature
            seen.append((temperature, int(s.cost[level])))
            temperature /= factor
        hot = hot or max(steps, default=1)
        final = min([cost for _, cost in seen], default=0)
        frozen = next((t for t, cost in seen if t < hot and cost <= 1.02 * final), unit)
        return hot, max(0.15 * unit, min(frozen / 2, hot / 8))

    def improve(self, level: int) -> None:
        s = self.state
        load(s, s.best)
        end = 1.0 if level == s.levels - 1 else 0.6 + 0.4 * self.used()
        units = [min(steps, default=1) for steps in self.layout.steps]
        self.aim_at(level)
        s.strict[:] = codes.PURSUED * ((np.arange(s.levels) < level) & (s.goal == 0))
        strict = np.flatnonzero(s.strict[s.level] * (s.level >= 0))
        s.bump, s.growth, s.bump_every, s.focus = 0, 0, P("every", 5000), 0
        self.set_mix(
            {
                codes.SCAN: 100,
                codes.KEMPE: P("kempe", 20 if self.repaired else 1),
                codes.EJECT: P("eject", 5 if self.repaired else 1),
                codes.CHOOSE: P("choose", 50),
                codes.RESPLIT: P("resplit", 20),
                codes.SLOTS: P("slots", 0.6),
            }
        )
        self.set_prices([codes.HIGHEST_PRICE] * level + [0.0] * (s.levels - level))
        hot, cold = self.calibrate(level)
        hot, cold = hot * P("hot", 1 if self.tight else 0.7), cold * P("cold", 1)
        tight = self.tight
        s.thorough = P("thorough", tight)
        stakes = self.layout.stakes[level]
        stakes = np.append(
            ((stakes + 1e-9) / (stakes.mean() + 1e-9) + 0.05) ** P("pw", 0 if tight else 1), np.inf
        )
        ends = [np.minimum(side[strict], s.meetings) for side in (s.left, s.right)]
        base = np.minimum(stakes[ends[0]], stakes[ends[1]])
        base[np.isinf(base) | ~np.isin(s.op[strict], (codes.EDGE, codes.TERM))] = P("other", 1.0)
        base[s.op[strict] == codes.SEAT] = P("seat", 10.0 if tight else 1)
        base[s.level[strict] > 0] *= P("unp", 10.0 if tight else 1)
        if P("soft"):
            s.strict[level] = codes.SOUGHT
        easy = self.difficulty < P("easy", 0.005)
        rounds, temperature, rate = 0, hot, P("base", 2.7 if tight else 8 if self.repaired else 6.0) * hot
        floor = base * rate / hot
        s.price[strict] = floor
        guard, began = 12.0, self.used()
        progress, effort = 0.0, s.effort
        s.samples = s.broken_samples = 0
        broken = wanted = 0
        while (used := self.used()) < end and not self.is_done():
            progress, before = (used - began) / (end - began), progress
            melt = P("melt", 0.6)
            knots = (
                ([0, melt, 0.96, 1], [hot, 0.7 * hot, cold, cold / 3])
                if tight
                else ([0, 0.96, 1], [hot, cold, cold / 3])
            )
            temperature, warmer = math.exp(np.interp(progress, knots[0], np.log(knots[1]))), temperature
            if s.samples:
                broken = s.broken_samples / s.samples
                s.samples = s.broken_samples = 0
                if tight and progress < melt:
                    rate, error = (
                        temperature * np.interp(progress, [0, melt], [P("lo", 2.5), P("hi", 3.7)]),
                        0,
                    )
                else:
                    wanted = (
                        P("k1", 0.5)
                        + (P("k", 0.06) * s.meetings if easy else P("kh", 3))
                        * max(0, 1 - progress / 0.85) ** 2
                    )
                    error = (
                        min(1, broken / wanted - 1)
                        if broken > wanted
                        else min(0, broken / P("k0", 0.1) - 1) * P("down", 0.3)
                    )
                rate *= math.exp(min(0.5, P("eta", 15) * (progress - before)) * error)
                rate = min(max(rate, temperature), codes.HIGHEST_PRICE * temperature)
                pursuing = progress > 0.8 or self.repaired
                s.growth, s.focus = (P("mult", 0.02), P("focus", 32)) if pursuing else (0, 0)
            for above in range(1, level):
                if not s.strict[above]:
                    guard = guard * 1.1 if s.cost[above] > s.best_cost[above] else max(guard / 1.02, 4)
                    guard = min(guard, codes.HIGHEST_PRICE)
                    self.price_level(above, guard / units[above])
            self.price_level(level, 1 / temperature)
            excess = (s.price[strict] / floor - 1) * math.exp(
                (effort - s.effort) / s.bump_every / P("life", 500)
            )
            floor, effort = np.minimum(base * rate / temperature, codes.HIGHEST_PRICE), s.effort
            s.price[strict] = np.minimum(floor * (1 + excess), codes.HIGHEST_PRICE)
            reprice(s)
            if self.advance(self.round, ROUND):
                break
            self.note(temperature)
            if P("log") and progress * P("log") >= rounds:
                rounds += 1
                print(
                    f"{time.monotonic() - self.budget.began:5.1f} T={temperature:.2f}",
                    s.cost,
                    s.best_cost,
                    f"eff={s.effort / 1e6:.1f} acc={s.accepted} broken={broken:.1f}/{wanted:.1f} price={s.price[strict].mean():.1f} rate={rate:.1f}",
                )
                s.accepted = 0
        s.thorough = 0
