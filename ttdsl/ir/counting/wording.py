"""Times, meetings and agendas in the user's own names."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby

from ttdsl.errors import Span
from ttdsl.ir.model import Grid, Model, Term

MAX_NAMES = 6


def listing(names: Sequence[str], most: int = MAX_NAMES) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def some(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def time_text(grid: Grid, mask: int) -> str:
    """As a rule file spells it: `Mon, Tue 5..6`, or `periods 5..6`."""
    whole, parts = [], []
    for number, day in enumerate(grid.days):
        periods = [grid.slots[slot].period for slot in day.slots if mask >> slot & 1]
        runs = [[p for _, p in run] for _, run in groupby(enumerate(periods), lambda at: at[1] - at[0])]
        spelt = [f"{run[0]}..{run[-1]}" if run[1:] else str(run[0]) for run in runs]
        whole.append(spelt)
        name = grid.day_name(number)
        parts += [name] if len(periods) == len(day.slots) else [f"{name} {run}" for run in spelt]
    if len(whole) > 1 and whole[0] and all(spelt == whole[0] for spelt in whole):
        return f"{'period' if mask.bit_count() == len(whole) else 'periods'} {', '.join(whole[0])}"
    return ", ".join(parts)


def meetings_text(model: Model, meetings: Iterable[int], most: int = MAX_NAMES) -> str:
    """A lesson's name where all its meetings are meant."""
    meetings = sorted(set(meetings))
    counts = Counter(model.meetings[meeting].lesson for meeting in meetings)
    names = []
    for number, count in counts.items():
        lesson = model.lessons[number]
        if count == len(lesson.meetings):
            names.append(lesson.label)
        elif count == 1:
            names.append(model.meeting_name(next(m for m in lesson.meetings if m in meetings)))
        else:
            names.append(f"{count} meetings of {lesson.label}")
    return listing(names, most)


def owner(model: Model, agenda: int, term: Term) -> tuple[str, Span]:
    """Whose agenda a term limits, and where they are declared."""
    named = [model.resources[subject.index] for subject in term.about if subject.kind == "resource"]
    if not term.about or named:
        for resource in (*named, *model.resources):
            if resource.agenda == agenda:
                return f"{resource.kind} {resource.name}", resource.span
    members = model.agendas[agenda].always or [entry[0] for entry in model.agendas[agenda].chosen]
    lessons = {model.meetings[meeting].lesson for meeting in members}
    return (
        f"{'lesson' if len(lessons) == 1 else 'the group of'} {meetings_text(model, members, 3)}",
        term.span,
    )
