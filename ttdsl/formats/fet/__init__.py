"""FET's `.fet` files, in its official mode: schools, and timetables as locked activities."""

from ttdsl.formats.fet.locks import read_timetable, write_timetable
from ttdsl.formats.fet.translation import translate

__all__ = ["read_timetable", "translate", "write_timetable"]
