import openpyxl
import pytest

import ttdsl
from tests import world


@pytest.fixture
def saved(tmp_path):
    def saved(timetable):
        ttdsl.save_timetable(world.model(), timetable, tmp_path / "t.xlsx")
        return openpyxl.load_workbook(tmp_path / "t.xlsx")

    return saved


def cells(sheet):
    return [cell for row in sheet.iter_rows() for cell in row if cell.value is not None]


def test_grids_merge_blocks_print_one_to_a_page_and_hold_no_formula(saved):
    book = saved(world.timetable())
    assert book.sheetnames == ["Classes", "Teachers", "Rooms", "Whole school", "Meetings", "Score"]
    teachers = book["Teachers"]
    assert (teachers["A1"].value, teachers["C2"].value) == ("Teacher 佐藤", "Tue")
    assert teachers["C5"].value == "技術・家庭\n1年A組\n佐藤, O'Neil, Zoë\n理科室"
    assert "C5:C6" in map(str, teachers.merged_cells.ranges)
    titles = [cell.row for cell in teachers["A"] if str(cell.value).startswith("Teacher")]
    assert [mark.id + 1 for mark in teachers.row_breaks.brk] == titles[1:] and len(titles) == 4
    assert {cell.data_type for sheet in book for cell in cells(sheet)} == {"s", "n"}
    assert {"=1+1", "=SUM(A1)", "1-2"} <= {cell.value for cell in cells(book["Meetings"])}


def test_an_edit_by_hand_is_read_back(saved, tmp_path):
    book = saved(world.timetable())
    sheet = book["Meetings"]
    assert not sheet.protection.sheet and book["Classes"].protection.sheet
    sheet["E16"] = 2.0
    sheet["H2"] = 101
    sheet.merge_cells("A2:A5")
    sheet["A25"] = "  "
    book.save(tmp_path / "edited.xlsx")
    assert ttdsl.load_timetable(world.model(), tmp_path / "edited.xlsx") == world.clashing()
    sheet["D3"] = "Sunday"
    book.save(tmp_path / "edited.xlsx")
    with pytest.raises(ttdsl.InputError, match=r"sheet Meetings, row 3: .*no day 'Sunday'"):
        ttdsl.score(world.model(), ttdsl.load_timetable(world.model(), tmp_path / "edited.xlsx"))


def test_an_invalid_timetable_is_marked_on_every_sheet(saved, tmp_path):
    book = saved(world.clashing())
    assert all(any(str(cell.value).startswith("NOT VALID") for cell in cells(sheet)) for sheet in book)
    marked = [
        cell.value.split("\n")[0]
        for cell in cells(book["Rooms"])
        if cell.value.endswith("\nNo double booking")
    ]
    assert marked == ["اللغة العربية", "Singing"]
    assert ttdsl.load_timetable(world.model(), tmp_path / "t.xlsx") == world.clashing()
