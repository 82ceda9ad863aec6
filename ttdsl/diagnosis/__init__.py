"""Why a timetable is impossible or hard, what to give up, and how to change one as little as possible."""
