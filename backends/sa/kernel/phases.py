"""Fukushima's annealer: the temperature falls with every accepted move, and rises again when stuck."""

from ttdsl.backends.sa.kernel.annealing import culprit
from ttdsl.backends.sa.kernel.basics import below, has_arrived, random_value
from ttdsl.backends.sa.kernel.moves import chain, choose, scan, swap_slots
from ttdsl.backends.sa.kernel.native import inline, routine
from ttdsl.backends.sa.kernel.splitting import resplit
from ttdsl.backends.sa.kernel.state import State
from ttdsl.ir.expr import ABSENT

FEASIBILITY, SEQUENCING, SOFT_COST = range(3)
NO_REHEATING, GEOMETRIC, NON_MONOTONIC, ENHANCED, BY_COST = range(5)

# What `dial` holds: the settings, and then the schedule's own state.
COOLING, SCHEDULE, LOCAL_SEARCH, FIRST_HEAT, LAST_RESET, BEST_HEAT, DIVISOR, STUCK, STEPS = range(9)

MOST_TRIES = (100, 5000, 10000)  # for one temperature, by phase
STUCK_AFTER = (30, 0, 100)  # temperatures in a row at which the cost stayed the same
HEATING = 0.99
HEATING_STEP = 0.05


@routine
def _try_move(s: State, phase: int) -> bool:
    variable = s.movable[below(s, s.movable_count)]
    s.loose = below(s, 64) == 0
    if variable >= s.meetings:
        return phase != SEQUENCING and choose(s, variable)
    if phase == SEQUENCING:
        return swap_slots(s, variable)
    if s.own_split[variable] >= 0 and below(s, 8) == 0:
        return resplit(s, variable)
    choices = s.choice_at[variable + 1] - s.choice_at[variable]
    if choices and below(s, 8) == 0:
        return choose(s, s.choice[s.choice_at[variable] + below(s, choices)])
    start = random_value(s, variable)
    if start == ABSENT or s.value[variable] == ABSENT:
        return False
    return chain(s, variable, start, 1, 1e6 if phase == FEASIBILITY else 0.0)


@routine
def _local_search(s: State) -> None:
    """Each meeting of something broken tries all its starts, and takes one that is no worse."""
    heat, s.heat = s.heat, 0.0
    for _ in range(s.broken_size):
        variable = culprit(s)
        if 0 <= variable < s.meetings and s.value[variable] != ABSENT:
            scan(s, variable)
    s.heat = heat


@inline
def _reheated(s: State, phase: int) -> float:
    first, schedule = s.dial[FIRST_HEAT], s.dial[SCHEDULE]
    if schedule == NO_REHEATING:
        return s.heat
    if phase == SOFT_COST:
        if s.cost[s.objective] <= s.best_cost[s.objective]:
            return s.heat
        return first * (4 if s.best_cost[s.objective] > 300 else 2)
    if schedule == GEOMETRIC:
        return s.heat / HEATING
    if schedule == NON_MONOTONIC:
        s.dial[LAST_RESET] = max(s.dial[LAST_RESET] / 2, s.dial[BEST_HEAT])
        return s.dial[LAST_RESET]
    if schedule == ENHANCED:
        divisor = s.dial[DIVISOR]
        s.dial[DIVISOR] = divisor - HEATING_STEP if divisor > HEATING_STEP else HEATING
        return min(first, s.heat / divisor)
    if s.heat >= 0.01 * first:
        return s.heat
    return first / (1 if s.cost[0] > 10 else 2 if s.cost[0] > 5 else 4)


@routine
def cool(s: State, phase: int) -> bool:
    """Work at one temperature and set the next. True if the goal is reached."""
    change, improvements = 0.0, s.improvements
    for _ in range(MOST_TRIES[phase]):
        effort = s.effort
        moved = _try_move(s, phase)
        s.effort = effort + 1
        if moved:
            change = s.last_change
            break
    if s.improvements > improvements:
        s.dial[BEST_HEAT] = s.heat
    s.dial[STUCK] = s.dial[STUCK] + 1 if abs(change) < 1e-9 else 0
    if phase != SEQUENCING and s.dial[STUCK] > STUCK_AFTER[phase]:
        s.dial[STUCK] = 0
        s.heat = _reheated(s, phase)
        if s.dial[LOCAL_SEARCH]:
            _local_search(s)
    s.heat *= s.dial[COOLING]
    s.dial[STEPS] += 1
    return has_arrived(s)


@routine
def cool_for(s: State, phase: int, moves: int) -> bool:
    end = s.effort + moves
    while s.effort < end:
        if cool(s, phase):
            return True
    return False
