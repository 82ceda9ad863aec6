import pytest

import ttdsl
from benchmarks.fet_schools import locks, school


@pytest.fixture
def load(tmp_path):
    def loaded(text, **options):
        path = tmp_path / "school.fet"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return ttdsl.load(path, **options)

    return loaded


@pytest.fixture
def score(load, tmp_path):
    """Scores places, given by id, in a made-up school."""

    def scored(activities, constraints, places):
        model = load(school(activities, constraints))
        path = tmp_path / "timetable.fet"
        path.write_text(school(activities, [*constraints, *locks(places)]))
        return ttdsl.score(model, ttdsl.load_timetable(model, path))

    return scored
