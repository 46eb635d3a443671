import re
import time
from collections import defaultdict

from sideslipd.cli.main import main
from sideslipd.demo.player import Tick
from sideslipd.records import RolloverLevel
from tests.bus.estimates import left_turn


def test_the_demo_warns_before_the_peak_and_scores_itself(capsys):
    assert main(["demo", "--fast"]) == 0
    shown = capsys.readouterr().out
    assert "simulated" in shown
    warning, peak = (
        float(re.search(rf"([\d.]+) s  {what}", shown)[1]) for what in ("rollover warning", "the true")
    )
    assert 21 < warning < peak  # The fishhook begins at 21 s.
    assert float(re.search(r"sideslip +([\d.]+)°", shown)[1]) < 0.3
    assert float(re.search(r"load transfer ratio +([\d.]+)", shown)[1]) < 0.03


def test_on_a_terminal_it_shows_the_estimates_live(capsys, monkeypatch):
    waits = []
    warned = Tick(22.0, left_turn(rollover_level=RolloverLevel.WARNING), defaultdict(float))
    monkeypatch.setattr("sideslipd.cli.demo.drive", lambda: [warned] * 20)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(time, "sleep", waits.append)
    assert main(["demo"]) == 0
    assert "ROLLOVER WARNING" in capsys.readouterr().out
    assert waits
