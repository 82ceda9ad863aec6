"""The `.ics` output (RFC 5545). Times have no zone, so 08:30 stays 08:30 when the clocks change."""

import re
import uuid
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time

from ttdsl.reports.dates import SchoolYear, school_year
from ttdsl.reports.report import Report
from ttdsl.reports.views import SCHOOL, Views, runs
from ttdsl.reports.wording import printable

EACH = "{name}"  # in a path: one file for each person
_PEOPLE = ("teacher", "class", "student")


def render_files(report: Report, path: str, who: Sequence[int]) -> Iterator[tuple[str, bytes]]:
    """One calendar of `who`, by default the whole school. With EACH in the path, one for each of them."""
    views, year = Views(report), school_year(report.model)
    if EACH not in path:
        yield path, _calendar(report, views, year, who or [SCHOOL])
        return
    # Someone who has lost their last lesson still gets a file, or the old one would stay.
    people = [number for number, resource in enumerate(report.model.resources) if resource.kind in _PEOPLE]
    taken: set[str] = set()
    for viewer in who or people:
        name = "school" if viewer == SCHOOL else report.model.resources[viewer].name
        stem = name = _file_name(name)
        for number in range(2, len(taken) + 3):
            if name.casefold() in taken:
                name = f"{stem} ({number})"
        taken.add(name.casefold())
        yield path.replace(EACH, name), _calendar(report, views, year, [viewer])


def _file_name(name: str) -> str:
    """Safe on any system, and never a way out of the folder."""
    name = re.sub(r'[\\/:*?"<>|\t\n]|^[. ]|[. ]$', "_", printable(name)[:50])
    return f"_{name}" if re.fullmatch(r"(?i)con|prn|aux|nul|com\d|lpt\d|", name) else name


def _calendar(report: Report, views: Views, year: SchoolYear, who: Sequence[int]) -> bytes:
    viewer = who[0] if len(who) == 1 else SCHOOL
    name = report.title if viewer == SCHOOL else f"{report.model.resources[viewer].name} ({report.title})"
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//ttdsl//timetable//EN", "CALSCALE:GREGORIAN"]
    lines.append(f"X-WR-CALNAME:{_text(name if report.score.valid else f'NOT VALID: {name}')}")
    caveats = report.caveats
    for meeting in sorted(frozenset().union(*map(views.meetings, who))):
        lines += _events(report, views, year, meeting, viewer, caveats)
    return b"".join(map(_folded, [*lines, "END:VCALENDAR"]))


def _events(
    report: Report, views: Views, year: SchoolYear, meeting: int, viewer: int, caveats: list[str]
) -> Iterator[str]:
    model = report.model
    kinds = {
        model.resources[kind[0]].kind: ", ".join(model.resources[resource].name for resource in kind)
        for kind in views.details(meeting, SCHOOL)
    }
    summary = views.subject(meeting)
    if "class" in kinds and (viewer == SCHOOL or kinds["class"] != model.resources[viewer].name):
        summary += f" ({kinds['class']})"
    description = [*(f"{kind.capitalize()}: {names}" for kind, names in kinds.items()), *caveats]
    for number, slots in enumerate(runs(model.grid, views.slots(meeting))):
        first, last = model.grid.slots[slots[0]], model.grid.slots[slots[-1]]
        day, start, end = year.days[first.day], year.bells[first.period][0], year.bells[last.period][1]
        if not day.dates:
            continue
        # The same after re-planning, so that importing again moves the event instead of doubling it.
        opening = min(other.dates[0] for other in year.days if other.dates)
        identity = ascii((report.title, opening, views.title(viewer), model.meeting_name(meeting), number))
        yield "BEGIN:VEVENT"
        yield f"UID:{uuid.uuid5(uuid.NAMESPACE_OID, identity)}"
        yield f"DTSTAMP:{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
        yield f"DTSTART:{_moment(day.dates[0], start)}"
        yield f"DTEND:{_moment(day.dates[0], end)}"
        yield f"RRULE:FREQ=WEEKLY;INTERVAL={day.step};COUNT={len(day.dates) + len(day.holidays)}"
        if day.holidays:
            yield f"EXDATE:{','.join(_moment(holiday, start) for holiday in day.holidays)}"
        yield f"SUMMARY:{_text(summary)}"
        if "room" in kinds:
            yield f"LOCATION:{_text(kinds['room'])}"
        if description:
            yield f"DESCRIPTION:{_text(chr(10).join(description))}"
        yield "STATUS:CONFIRMED" if report.score.valid else "STATUS:TENTATIVE"
        yield "END:VEVENT"


def _moment(day: date, clock: time) -> str:
    return f"{day:%Y%m%d}T{clock:%H%M%S}"


def _text(text: str) -> str:
    return re.sub(r"[\\;,]", r"\\\g<0>", printable(text)).replace("\n", "\\n")


def _folded(line: str) -> bytes:
    """At most 75 bytes a line, cut between characters."""
    data, pieces = line.encode(), []
    while len(data) > 74:
        cut = 74
        while data[cut] & 0xC0 == 0x80:
            cut -= 1
        pieces.append(data[:cut])
        data = data[cut:]
    return b"\r\n ".join([*pieces, data]) + b"\r\n"
