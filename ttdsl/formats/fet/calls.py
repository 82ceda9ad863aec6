"""Calls of library rules, and how like ones are folded into loops and written as rules."""

import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from ttdsl.formats.fet.fields import CERTAIN
from ttdsl.formats.fet.spelling import Spelling, listed, one_or_list, word
from ttdsl.formats.importer import Writer
from ttdsl.syntax.names import string

IT = "\0"  # stands for the subject in a body; XML cannot hold this character, so no name has it
WIDTH = 110
MAX_DECIMALS = 4
_SHOWN = 8  # items of a list that a report names
_PIECE = re.compile(r'(?:"(?:[^"\\]|\\.)*"|[^",])+(?:, )?')


class Call(NamedTuple):
    """`body` about `subject`, which is `.tt` text. Calls that differ in nothing else make one loop.

    `variable` is the loop's: t for teachers, c for classes, r for rooms, l for lessons or meetings.
    With `each`, the subject is a list and the body is about each item. With `members`, it is a class
    and the body is about each of its smallest parts.
    """

    title: str
    body: str
    variable: str = ""
    subject: str = ""
    each: bool = False
    members: bool = False
    percent: Decimal | None = None  # if not the constraint's own
    pairwise: bool = False  # says nothing of a lesson that has one meeting
    line: int = 0


def points_per_percent(calls: Iterable[Call]) -> int:
    """The power of ten that makes every weight whole."""
    exponents = {call.percent.normalize().as_tuple().exponent for call in calls if call.percent}
    return int(10 ** min(MAX_DECIMALS, max([0, *(-int(exponent) for exponent in exponents)])))


def write_rules(out: Writer, calls: Sequence[Call], spell: Spelling, points: int) -> None:
    rules: dict[tuple[Decimal, str], dict[tuple[str, str, bool], list[Call]]] = {}
    for call in calls:
        if call.percent:
            bodies = rules.setdefault((call.percent, call.title), {})
            bodies.setdefault((call.body, call.variable, call.each), []).append(call)
    split = [word(lesson.name) for lesson in spell.lessons if len(lesson.activities) > 1]
    for (percent, title), bodies in sorted(
        rules.items(), key=lambda rule: (rule[0][0] < CERTAIN, rule[0][1])
    ):
        hard = percent == CERTAIN
        head = "hard" if hard else f"soft {max(1, round(percent * points))}"
        name = title if hard else f"{title} ({percent.normalize():f}%)"
        out.add(f"\n{head} {string(name)}:", next(iter(bodies.values()))[0].line)
        for alike in bodies.values():
            # FET counts a repeated soft constraint each time.
            kept = list({call.subject: call for call in alike}.values()) if hard else alike
            for source, folded in _folded(kept, split):
                _write_loop(out, source, folded, spell)


def _write_loop(out: Writer, source: str, calls: list[Call], spell: Spelling) -> None:
    first = calls[0]
    if not source:
        out.add(wrapped(f"  {first.body.replace(IT, first.subject)}"), first.line)
        return
    lines = {name: call.line for call in reversed(calls) for name in _bound(call, spell)} if calls[1:] else {}
    head, body = f"  for {first.variable} in {source}:", first.body.replace(IT, first.variable)
    if len(head) + len(body) < WIDTH:
        out.add(f"{head} {body}", first.line, lines)
    else:
        out.add(wrapped(head), first.line)
        out.add(wrapped(f"    {body}"), first.line, lines)


def _folded(calls: list[Call], split: list[str]) -> Iterator[tuple[str, list[Call]]]:
    """What each loop runs over, with the calls that it stands for. A call on its own has no loop."""
    first = calls[0]
    if first.each:
        yield from ((call.subject, [call]) for call in calls)
        return
    if any(call.members for call in calls):
        yield f"{one_or_list([call.subject for call in calls])}.members", calls
        return
    if first.pairwise and 4 * len(calls) > 3 * len(split) > 12:
        covered = {call.subject: call for call in calls}
        others = [name for name in split if name not in covered]
        if 4 * len(others) < len(split):
            said = [covered[name] for name in split if name in covered]
            yield f"lessons except {listed(others)}" if others else "lessons", said
            done = set(map(id, said))
            calls = [call for call in calls if id(call) not in done]
    if first.variable and len(calls) > 1:
        yield listed(call.subject for call in calls), calls
    else:
        yield from (("", [call]) for call in calls)


def _bound(call: Call, spell: Spelling) -> Iterable[str]:
    """The values that the call gives its loop's variable, as a report shows them."""
    if call.subject.startswith("["):
        items = [_plain(piece.removesuffix(", ")) for piece in _PIECE.findall(call.subject[1:-1])]
        return [listed(items[:_SHOWN] + ["..."] * (len(items) > _SHOWN))]
    name = _plain(call.subject)
    return spell.school.members.get(name, ()) if call.members else [name]


def _plain(text: str) -> str:
    """A name or a meeting without quotes and without `teacher(...)` around it."""
    text = text[text.index("(") + 1 : -1] if text.endswith(")") else text
    if text.startswith('"'):
        name, _, index = text[1:].rpartition('"')
        return re.sub(r"\\(.)", r"\1", name) + index
    return text


def wrapped(text: str) -> str:
    """Broken after commas outside quotes, where a statement always goes on."""
    if len(text) <= WIDTH:
        return text
    lines, indent = [""], " " * (len(text) - len(text.lstrip()) + 4)
    for piece in _PIECE.findall(text):
        if lines[-1] and len(lines[-1]) + len(piece.rstrip()) > WIDTH:
            lines[-1] = lines[-1].rstrip()
            lines.append(indent)
        lines[-1] += piece
    return "\n".join(lines)
