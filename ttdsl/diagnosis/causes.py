"""The members of a conflict, as data and as lines of text."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ttdsl.diagnosis.reading import Reading
from ttdsl.errors import Span
from ttdsl.ir.counting.facts import TermId
from ttdsl.ir.counting.wording import listing, meetings_text, time_text
from ttdsl.ir.model import Model, Subject, Term

_MOST_LINES = 4  # for one rule, before its bindings are told together
_MOST_IN_ALL = 60
_MOST_NAMES = 12
_TIMES = ("day", "slot")


@dataclass(frozen=True)
class Cause:
    """One binding of a hard rule. `about` maps the rule's loop variables to names.

    For a rule without a loop it names what the rule reads, under the kind of resource or `lessons`.
    Where only some times of the binding matter, `when` names them.
    """

    rule: str
    file: str
    line: int
    about: dict[str, str]
    when: str | None = None


def _subjects(model: Model, term: Term) -> tuple[Subject, ...]:
    """A rule without a loop is about the few resources and lessons that it reads."""
    if term.about:
        return term.about
    reading, found = Reading(model), dict[str, list[Subject]]()
    meetings = reading.named(term)
    for agenda in sorted(reading.reach(term).agendas):
        owners = [(n, r) for n, r in enumerate(model.resources) if r.agenda == agenda]
        for number, resource in owners if len(owners) == 1 else ():
            found.setdefault(resource.kind, []).append(
                Subject(resource.kind, "resource", number, resource.name)
            )
        meetings |= reading.members(agenda) if len(owners) != 1 else set()
    subjects = [
        alike[0] if len(alike) == 1 else Subject(kind, "other", -1, listing([one.text for one in alike]))
        for kind, alike in found.items()
    ]
    return (*subjects, *[Subject("lessons", "other", -1, meetings_text(model, meetings))] * bool(meetings))


def causes(model: Model, members: Iterable[TermId], times: Mapping[TermId, int]) -> tuple[Cause, ...]:
    found = []
    for member in sorted(members):
        rule = model.rules[member[0]]
        term = rule.terms[member[1]]
        about = {subject.variable: subject.text for subject in _subjects(model, term)}
        when = time_text(model.grid, times[member]) if member in times else None
        found.append(Cause(rule.name, term.span.file, term.span.line, about, when))
    return tuple(found)


def cause_lines(model: Model, members: Iterable[TermId], times: Mapping[TermId, int]) -> list[str]:
    """In the form that editors jump to. The rules that a user can give up come first."""
    by_rule: dict[int, dict[Span, list[tuple[Term, int]]]] = defaultdict(lambda: defaultdict(list))
    for member in sorted(members):
        term = model.rules[member[0]].terms[member[1]]
        term = term._replace(about=_subjects(model, term))
        by_rule[member[0]][Span(term.span.file, term.span.line)].append((term, times.get(member, 0)))
    lines = []
    for number in sorted(by_rule, key=lambda number: (model.rules[number].physical, -number)):
        rule, places = model.rules[number], by_rule[number]
        if len(places) > (1 if rule.physical else _MOST_LINES):
            places = {min(places): [binding for bindings in places.values() for binding in bindings]}
        lines += [f'{span}: "{rule.name}"{_bindings_text(model, told)}' for span, told in places.items()]
    if len(lines) > _MOST_IN_ALL:
        return [*lines[: _MOST_IN_ALL - 1], f"and {len(lines) - _MOST_IN_ALL + 1} more lines"]
    return lines


def _bindings_text(model: Model, bindings: list[tuple[Term, int]]) -> str:
    subjects = [term.about[0] for term, slots in bindings if len(term.about) == 1 and not slots]
    if len(subjects) == len(bindings) and all(subject.kind == "meeting" for subject in subjects):
        return f" for {meetings_text(model, [subject.index for subject in subjects], _MOST_NAMES)}"
    # Bindings that differ only in their time share the rest: "class 1A on Mon 2, Tue 2".
    times: dict[str, list[str]] = {}
    for term, slots in bindings:
        when = [subject.text for subject in term.about if subject.kind in _TIMES]
        who = [_subject_text(model, subject) for subject in term.about if subject.kind not in _TIMES]
        when = (
            [time_text(model.grid, slots)]
            if slots and len(when) < 2
            else [" with ".join(when)]
            if when
            else []
        )
        times.setdefault(" with ".join(who), []).extend(when)
    told = [" on ".join(filter(None, [who, ", ".join(when)])) for who, when in times.items()]
    if any(times.values()) and len(told) <= _MOST_NAMES:
        return f" for {'; '.join(told)}"
    return f" for {listing(told, _MOST_NAMES)}" if any(told) else ""


def _subject_text(model: Model, subject: Subject) -> str:
    return (
        f"{model.resources[subject.index].kind} {subject.text}"
        if subject.kind == "resource"
        else subject.text
    )
