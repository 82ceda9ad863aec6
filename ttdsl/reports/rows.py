"""One row a meeting: the `.csv` output and the workbook's Meetings sheet, and reading them back."""

import csv
import io
import re
from collections.abc import Collection, Sequence

from ttdsl.errors import Diagnostic, InputError, suggestion
from ttdsl.files import read_bytes
from ttdsl.ir.model import Model
from ttdsl.matching import MAX_FAULTS, loose, to_timetable
from ttdsl.reports.marks import Marks
from ttdsl.reports.report import Report
from ttdsl.reports.views import kind_order
from ttdsl.reports.wording import printable
from ttdsl.tables import Row, Table, heading, read_table, whole_number
from ttdsl.timetable import Placement, Timetable

SHEET = "Meetings"
_FIELDS = ("lesson", "meeting", "length", "term", "day", "period")
_BROKEN = "broken rules"
# What a spreadsheet would run as a formula, or turn into a date, a time or another number.
_MISREAD = re.compile(
    r"""(?ix) \s*[=+\-@'＝＋－＠]
    | (?: \d+[-/:.,][-/:.,\d]+ | 0\d+ | \d+e\d+ | \d{12,} | \d+\s?(?:%|[ap]m?) | true | false )$"""
)
_NAME = re.compile(r'\s*(?:"((?:[^"]|"")*)"|“([^”]*)”(?=\s*(?:[,;、\n]|$))|([^,;、\n]+))')


def meeting_rows(report: Report) -> list[list[str | int | None]]:
    """The headings, then the meetings. Students are left out unless the solver picks them."""
    model = report.model
    timetable = to_timetable(model, report.values)
    fields = [name for name in _FIELDS if name != "term" or model.grid.terms != ("",)]
    roles = dict.fromkeys(
        [*(role for meeting in timetable for role in meeting.resources if role != "student")]
    )
    ordered = sorted(roles | dict.fromkeys(choice.role for choice in model.choices), key=kind_order)
    rows: list[list[str | int | None]] = [[*fields, *ordered]]
    known = {loose(resource.name) for resource in model.resources}
    for meeting in timetable:
        names = (_joined(meeting.resources.get(role, ()), known) or None for role in ordered)
        rows.append([*(getattr(meeting, name) for name in fields), *names])
    if not report.score.valid:
        marks, lessons = Marks(report, hard_only=True), {lesson.label: lesson for lesson in model.lessons}
        rows[0].append(_BROKEN)
        for row, meeting in zip(rows[1:], timetable, strict=True):
            found = marks.on(lessons[meeting.lesson].meetings[(meeting.meeting or 1) - 1])
            row.append("; ".join(dict.fromkeys(violation.rule for violation in found)) or None)
    return rows


def _joined(names: Sequence[str], known: Collection[str]) -> str:
    """In quotes only where `_split` would misread them."""
    if _split(plain := ", ".join(names), known) == list(names):
        return plain
    return ", ".join(
        '"' + name.replace('"', '""') + '"' if re.search(r'[,;、\n]|^["“]', name) else name for name in names
    )


def render(report: Report) -> bytes:
    """With a byte-order mark, without which Excel takes UTF-8 for the local code page."""
    text = io.StringIO()
    titles: list[list[str | int | None]] = [[caveat] for caveat in report.caveats]
    csv.writer(text).writerows([as_text(cell) for cell in row] for row in titles + meeting_rows(report))
    return text.getvalue().encode("utf-8-sig")


def as_text(cell: str | int | None) -> str | int | None:
    return "'" * bool(_MISREAD.match(cell)) + printable(cell) if isinstance(cell, str) else cell


def read_rows(model: Model, path: str, encoding: str | None) -> Timetable:
    """The model only tells a role's column from one of the user's own notes. Names are matched later."""
    table = read_table(read_bytes(path), path, ["lesson"], None, encoding, [SHEET])
    roles = [*(resource.kind for resource in model.resources), *(choice.role for choice in model.choices)]
    columns = _columns(table, {heading(name): name for name in (*dict.fromkeys(roles), *_FIELDS)})
    names = {loose(resource.name) for resource in model.resources}
    placements: list[Placement] = []
    faults: list[Diagnostic] = []
    for row in table.rows:
        try:
            if not row.cells.keys().isdisjoint(columns.values()):
                placements.append(_placement(table, row, columns, names))
        except InputError as error:
            faults += error.diagnostics
    if faults:
        raise InputError(faults[:MAX_FAULTS])
    return Timetable(placements)


def _columns(table: Table, known: dict[str, str]) -> dict[str, int]:
    known = {"week": "term"} | known
    columns: dict[str, int] = {}
    unknown = {}
    for column, title in table.header.cells.items():
        name = known.get(heading(_unguarded(table, title)))
        if name is None:
            unknown[column] = title
        elif columns.setdefault(name, column) != column:
            raise table.error(f"there are two columns for '{name}'", table.header.number, column)
    for column, title in unknown.items():  # a misspelt heading must not pass for notes
        if hint := suggestion(title, [name for name in known.values() if name not in columns]):
            raise table.error(f"this heading is not known{hint}", table.header.number, column)
    for name in ("day", "period"):
        if name not in columns:
            raise table.error(f"there is no column '{name}'", table.header.number)
    return columns


def _unguarded(table: Table, text: str) -> str:
    return text.removeprefix("'") if table.sheet is None else text


def _placement(table: Table, row: Row, columns: dict[str, int], names: Collection[str]) -> Placement:
    cells = {name: _unguarded(table, row.cells[at]) for name, at in columns.items() if at in row.cells}

    def number(name: str) -> int | None:
        found = whole_number(cells.get(name, ""))
        if name in cells and (found is None or found < (name != "period")):
            raise table.error(f"'{cells[name]}' is not a {name} number", row.number, columns[name])
        return found

    for name, needed in (("lesson", True), ("day", "period" in cells), ("period", "day" in cells)):
        if needed and name not in cells:
            raise table.error(f"the {name} is missing", row.number, columns[name])
    return Placement(
        lesson=cells["lesson"],
        meeting=number("meeting"),
        length=number("length"),
        term=cells.get("term"),
        day=cells.get("day"),
        period=number("period"),
        resources={role: _split(text, names) for role, text in cells.items() if role not in _FIELDS},
        origin=f"{table.file}: {table.place(row.number)}",
    )


def _split(text: str, known: Collection[str]) -> list[str]:
    names = [
        quoted.replace('""', '"') or curly or bare.strip() for quoted, curly, bare in _NAME.findall(text)
    ]
    names = [name for name in names if name]
    if names == [text] or loose(text) not in known or all(loose(name) in known for name in names):
        return names
    return [text]  # one name with a comma or quotes in it
