import threading
from operator import call

from agent import meter
from agent.meter import Meter


def test_a_quick_call_shows_nothing(capsys):
    with Meter("reading") as show:
        show("solving")
    assert capsys.readouterr().err == ""


def test_a_slow_call_shows_its_activity_and_its_jobs(monkeypatch):
    lines, shown = [], threading.Event()

    def note(line, **_):
        lines.append(line)
        if "1 of 2" in line:
            shown.set()

    monkeypatch.setattr(meter, "_PATIENCE", 0.0)
    monkeypatch.setattr(meter, "_LOGGED", 0.01)
    monkeypatch.setattr(meter, "print", note, raising=False)
    with Meter("reading") as show:
        show("solving")
        run_jobs = show.counting(lambda jobs: list(map(call, jobs)))
        assert run_jobs([lambda: 7, lambda: shown.wait(30)]) == [7, True]
    assert any(line.startswith("solving, 1 of 2 parts (") for line in lines)


def test_a_function_of_the_user_gets_the_text_instead(monkeypatch, capsys):
    monkeypatch.setattr(meter, "_PATIENCE", 0.0)
    with Meter("reading", (seen := []).append) as show:
        show("solving")
    assert seen == ["solving"] and capsys.readouterr().err == ""
