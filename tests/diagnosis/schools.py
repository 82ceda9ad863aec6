"""Tiny made-up schools that are often impossible, and brute force over their hard rules."""

import dataclasses
import random

from tests.random_models import assignments
from ttdsl.ir.evaluate import Evaluator

RULES = (
    "once_a_day({l})",
    "min_days_apart({l}, {n})",
    "max_meetings_per_day([{l}, {k}], {n})",
    "within({l}, {time})",
    "avoids({l}, {time})",
    "not busy({who}, {time})",
    "busy({who}, {time})",
    "max_days_per_week({who}, {n})",
    "min_days_per_week({who}, 2)",
    "max_periods_per_day({who}, {n})",
    "min_periods_per_day({who}, 2)",
    "max_in_a_row({who}, 1)",
    "max_gaps_per_week({who}, 0)",
    "load({who}, {time}) <= {n}",
    "before({l}, {k})",
    "same_day([{l}, {k}])",
    "never_together([{l}, {k}])",
    "one_room([{l}, {k}])",
    "for t in teachers, d in days: periods_busy(t, d) <= {n}",
    "for [a, b] in pairs(meetings): a.day != b.day or a.start == b.start",
    "for m in meetings: m.room != R1 or m.day == Mon",
)


def crowded_school(seed):
    rng = random.Random(seed)
    days, periods = rng.choice([(["Mon", "Tue"], 2), (["Mon", "Tue"], 3), (["Mon", "Tue", "Wed"], 1)])

    def time():
        return rng.choice([*days, f"{rng.choice(days)} 1", f"period {periods}"])

    def away():
        return f" {{ unavailable: {time()} }}" * (rng.random() < 0.3)

    lines = [f"days {', '.join(days)}", f"periods 1..{periods}", f"class 1A{away()}"]
    lines += [
        f"{kind} {name}{away()}" for kind, name in (("teacher", "T1"), ("teacher", "T2"), ("room", "R1"))
    ]
    lines.append(rng.choice([f"room R2{away()}", "room R2 { at_once: 2, unavailable: Mon }"]))
    shapes = ["per_week: 2", f"consecutive: {min(2, periods)}", "per_week: 1", f"fixed: {rng.choice(days)} 1"]
    shapes += ["per_week: 2, consecutive: 1..2"] * (periods == 2)
    for number in range(2 if periods == 3 else 3):
        shape = rng.choice(shapes if number == 0 or (number == 1 and periods != 2) else shapes[1:4])
        taken = [shape, f"teacher: {rng.choice(['T1', 'T1', 'T2'])}", *["class: 1A"] * (rng.random() < 0.6)]
        taken.append(f"room: {rng.choice(['R1', 'R2', 'one of [R1, R2] per lesson'])}")
        lines.append(f"lesson L{number} {{ {', '.join(taken)} }}")
    for number, body in enumerate(rng.sample(RULES, rng.randint(1, 3))):
        first, second = rng.sample(["L0", "L1"], 2)
        who = rng.choice(["T1", "T1", "1A", "R1"])
        body = body.format(l=first, k=second, n=rng.randint(1, 2), who=who, time=time())
        lines.append(f'hard {rng.choice([1, 1, 2, 3])} "Rule {number}": {body}')
    return "\n".join([*lines, 'soft 1 "Late": for m in meetings: m.period == 1', ""])


def hard_terms(model):
    return [(r, t) for r, rule in enumerate(model.rules) if rule.hard for t in range(len(rule.terms))]


def only(model, sources):
    rules = [
        rule._replace(terms=tuple(term for t, term in enumerate(rule.terms) if (r, t) in sources))
        for r, rule in enumerate(model.rules)
        if rule.hard
    ]
    return dataclasses.replace(model, rules=tuple(rules))


def possible(model):
    terms = [term for rule in model.rules if rule.hard for term in rule.terms]
    return any(not any(Evaluator(model, values).broken(terms)) for values in assignments(model))


def outcomes(model):
    """For each assignment, the amount by which each broken hard term is broken."""
    terms = {source: model.rules[source[0]].terms[source[1]] for source in hard_terms(model)}
    for values in assignments(model):
        value = Evaluator(model, values).value
        yield values, {source: n for source, term in terms.items() if (n := value(term.node, term.agendas))}
