"""Timetables for people and for other programs: terminal, page, workbook, CSV, calendar, JSON."""
