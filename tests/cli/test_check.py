from tests import world
from ttdsl.cli import main


def test_a_good_file_is_summed_up(capsys):
    assert main(["check", str(world.RULES)]) == 0
    assert "28 slots, 4 teachers, 3 rooms, 4 classes, 8 lessons" in capsys.readouterr().out


def test_verbose_tells_each_rules_form(capsys):
    assert main(["check", str(world.RULES), "--verbose"]) == 0
    lines = capsys.readouterr().out.splitlines()[1:]
    assert len(lines) == len(world.model().rules)
    assert any('"Fixed lessons": smaller domains (1)' in line for line in lines)


def test_what_cannot_fit_exits_with_3(tmp_path, capsys):
    (tmp_path / "s.tt").write_text(
        "days Mon\nperiods 1..2\nteacher Sato\nlesson L { teacher: Sato, per_week: 3 }"
    )
    assert main(["check", str(tmp_path / "s.tt")]) == 3
    assert "Sato" in capsys.readouterr().out


def test_a_fault_is_shown_in_its_line(tmp_path, capsys):
    (tmp_path / "s.tt").write_text("days Mon\nperiods 1..2\nteacher Sato\nlesson L { teacher: Satou }\n")
    assert main(["check", str(tmp_path / "s.tt")]) == 2
    assert "s.tt:4:" in (err := capsys.readouterr().err) and "did you mean 'Sato'" in err
