"""The `.xlsx` output: grids that print one to a page, the list of meetings to edit, and the score."""

import io
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break

from ttdsl.errors import display_width
from ttdsl.reports.layout import PALETTE, Cell, Table, plan, school_table, subject_colours, week_table
from ttdsl.reports.marks import Marks
from ttdsl.reports.report import Report, about_text, place_text, ranked_rules, worst_first
from ttdsl.reports.rows import SHEET, meeting_rows
from ttdsl.reports.sheets import BACK, DIM, HARD, INK, LINE, RULE, Content, Run, Sheet, Style
from ttdsl.reports.views import Views, weeks
from ttdsl.reports.wording import plural, printable

MAX_LANES = 24  # columns for one day that are worth it, so that lanes come out equally wide
MAX_LISTED = 2000  # soft violations
PAGE = (720, 500)  # points within the margins of both A4 and Letter, in landscape
POINTS_PER_CHARACTER = 5.7
_THIN = f"thin {LINE}"
_BOXED = Style(across="center", wrap=True, top=_THIN, bottom=_THIN, left=_THIN, right=_THIN)
_HEADING = Style(bold=True, fill=BACK, bottom=f"thin {RULE}")


class _Titled(NamedTuple):
    title: str
    table: Table


def render(report: Report) -> bytes:
    book = Workbook(write_only=True)
    book.properties.title, book.properties.creator = printable(report.title), "ttdsl"
    listing, scoring = Sheet(book, SHEET), Sheet(book, "Score")  # first, so that no kind takes their names
    grids = _Grids(report, book)
    for kind, resources in grids.views.by_kind().items():
        if kind != "student":
            grids.add_kind(plural(kind).capitalize(), resources)
    grids.add_school()
    _list_meetings(listing, report)
    _list_score(scoring, report)
    for sheet in (listing, scoring):
        book.move_sheet(sheet.sheet.title, len(book.sheetnames))
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


class _Grids:
    def __init__(self, report: Report, book: Any) -> None:
        self.report, self.book, self.grid = report, book, report.model.grid
        self.views, self.marks = Views(report), Marks(report, hard_only=True)
        self.colours, self.weeks, self.caveats = (
            subject_colours(report.model),
            weeks(self.grid),
            report.caveats,
        )

    def add_kind(self, title: str, resources: list[int]) -> None:
        """Grids below each other share their columns, so each day gets as many as the widest needs."""
        plans = {resource: plan(self.views, self.views.meetings(resource)) for resource in resources}
        most = max(day.lanes for days in plans.values() for day in days)
        common = math.lcm(*{day.lanes for days in plans.values() for day in days})
        lanes = [common if common <= MAX_LANES else most] * len(self.weeks[0].days)
        tables = [
            _Titled(_title(self.views.title(r), week.name), week_table(self.grid, week, days, r, lanes))
            for r, days in plans.items()
            for week in self.weeks
        ]
        day_width = min(60, max(24, 14 * most))
        self._add(title, tables, [12, *[day_width / lanes[0]] * sum(lanes)])

    def add_school(self) -> None:
        tables = [_Titled(_title("Whole school", w.name), school_table(self.views, w)) for w in self.weeks]
        self._add("Whole school", tables, [12, *[14.0] * (tables[0].table.columns - 1)], chart=True)

    def _add(self, title: str, tables: list[_Titled], widths: list[float], chart: bool = False) -> None:
        sheet, top, tallest = Sheet(self.book, title), 0, 0.0
        sheet.set_widths(widths)
        for name, table in tables:
            if top:
                sheet.sheet.row_breaks.append(Break(id=top))
            sheet.put(top, 0, name, Style(size=16, bold=True))
            sheet.set_height(top, 34)
            for row, caveat in enumerate(self.caveats, top + 1):
                sheet.put(row, 0, caveat, Style(bold=True, colour=HARD))
            top += 1 + len(self.caveats)
            heights = self._draw(sheet, top, table, widths, 9 if chart else 11)
            tallest = max(tallest, 34 + 16 * (1 + len(self.caveats)) + sum(heights))
            top += table.rows + 1
        page = sheet.sheet
        _landscape(page)
        if chart:
            page.freeze_panes = f"B{4 + len(self.caveats)}" if len(tables) == 1 else "B1"
            _fit_width(page)
        else:  # Excel's own fitting would drop the page breaks
            scale = min(PAGE[0] / (sum(widths) * POINTS_PER_CHARACTER), PAGE[1] / tallest, 1.3)
            page.page_setup.scale = max(10, int(100 * scale))
        # An edit here would never be read back, so point to the sheet where it is. There is no password.
        page.protection.sheet = True
        page.protection.formatCells = page.protection.formatColumns = page.protection.formatRows = False
        note = f"To change the timetable, edit the {SHEET} sheet."
        sheet.put(0, len(widths) - 1, note, Style(size=9, colour=DIM, across="right"))
        sheet.finish()

    def _draw(self, sheet: Sheet, top: int, table: Table, widths: list[float], size: int) -> list[float]:
        """Returns the rows' heights, which spreadsheets do not work out for merged cells."""
        heights = [22.0] * table.head + [(46.0 if table.head == 1 else 16.0)] * (table.rows - table.head)
        for cell in table.cells:
            runs, style = self._content(cell, size)
            if cell.row in table.ruled_rows:
                style = style._replace(top=f"double {RULE}")
            if cell.row + cell.height in table.ruled_rows:
                style = style._replace(bottom=f"double {RULE}")
            if cell.column in table.ruled_columns:
                style = style._replace(left=f"medium {RULE}")
            sheet.put(top + cell.row, cell.column, runs or None, style, cell.height, cell.width)
            room = sum(widths[cell.column : cell.column + cell.width]) * 11 * 0.85
            needed = 6 + sum(1.45 * r.size * math.ceil(display_width(r.text) * r.size / room) for r in runs)
            for row in range(cell.row, cell.row + cell.height):
                heights[row] = max(heights[row], needed / cell.height)
        for row, height in enumerate(heights, top):
            sheet.set_height(row, height)
        return heights

    def _content(self, cell: Cell, size: int) -> tuple[list[Run], Style]:
        if cell.kind == "free":
            return [], _BOXED
        if cell.kind != "meeting":
            runs = [
                Run(text, size - 2 * at, not at, DIM if at else INK)
                for at, text in enumerate(cell.text)
                if text
            ]
            return runs, _BOXED._replace(fill=BACK)
        subject = self.views.subject(cell.meeting)
        broken = dict.fromkeys(violation.rule for violation in self.marks.on(cell.meeting))
        runs = [Run(subject, size, True)]
        runs += [Run(line, size - 1, False, DIM) for line in self.views.lines(cell.meeting, cell.viewer)]
        runs += [Run(rule, size - 2, True, HARD) for rule in broken]
        return runs, _BOXED._replace(fill="FBD9D6" if broken else PALETTE[self.colours[subject]][0])


def _title(who: str, term: str) -> str:
    return f"{who}, {term}" if term else who


def _landscape(page: Any) -> None:
    page.page_setup.orientation, page.page_setup.paperSize = "landscape", 9  # A4
    page.page_margins.left = page.page_margins.right = page.page_margins.top = page.page_margins.bottom = 0.45
    page.print_options.horizontalCentered = True


def _fit_width(page: Any) -> None:
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.page_setup.fitToHeight = 0


def _put_list(sheet: Sheet, top: int, rows: Sequence[Sequence[Content]], red: Sequence[bool]) -> None:
    """`rows` starts with the headings. `red` is for the rows after them."""
    figures = {at for row in rows for at, value in enumerate(row) if isinstance(value, int)}
    for number, row in enumerate(rows):
        style = _HEADING if number == 0 else Style(colour=HARD if red[number - 1] else INK, bottom=_THIN)
        sheet.set_height(top + number, 19)
        for column, value in enumerate(row):
            sheet.put(
                top + number, column, value, style._replace(across="center") if column in figures else style
            )


def _finish_list(sheet: Sheet, rows: Sequence[Sequence[Content]]) -> None:
    columns = range(max(map(len, rows)))
    widths = (max(display_width(str(row[at] or "")) for row in rows if at < len(row)) for at in columns)
    sheet.set_widths([min(60, width + 5) for width in widths])
    _landscape(sheet.sheet)
    _fit_width(sheet.sheet)
    sheet.finish()


def _list_meetings(sheet: Sheet, report: Report) -> None:
    rows, caveats = meeting_rows(report), report.caveats
    for row, caveat in enumerate(caveats):
        sheet.put(row, 0, caveat, Style(bold=True, colour=HARD))
    _put_list(sheet, len(caveats), rows, [not report.score.valid and bool(row[-1]) for row in rows[1:]])
    first = len(caveats) + 1
    sheet.sheet.freeze_panes = f"B{first + 1}"
    sheet.sheet.auto_filter.ref = f"A{first}:{get_column_letter(len(rows[0]))}{len(caveats) + len(rows)}"
    sheet.sheet.print_title_rows = f"{first}:{first}"
    _finish_list(sheet, rows)


def _list_score(sheet: Sheet, report: Report) -> None:
    score, rules = report.score, ranked_rules(report.score)
    sheet.put(0, 0, report.verdict, Style(size=16, bold=True, colour="17603A" if score.valid else HARD))
    sheet.set_height(0, 34)
    totals: list[list[Content]] = [["Rule", "Violations", "Cost", "Priority"]]
    totals += [[r.name, r.violations, r.cost, "hard" if r.hard else str(r.priority)] for r in rules]
    _put_list(sheet, 1, totals, [rule.hard and rule.violations > 0 for rule in rules])
    found = worst_first(score)[: sum(violation.hard for violation in score.violations) + MAX_LISTED]
    listed: list[list[Content]] = [["Broken rule", "Violations", "Cost", "For", "Source"]]
    listed += [[v.rule, v.amount, v.cost, about_text(v), place_text(v)] for v in found]
    if found:
        _put_list(sheet, len(totals) + 2, listed, [violation.hard for violation in found])
    if more := len(score.violations) - len(found):
        sheet.put(len(totals) + 2 + len(listed), 0, f"{more} more: see ttdsl score", Style(colour=DIM))
    _finish_list(sheet, totals + listed)
