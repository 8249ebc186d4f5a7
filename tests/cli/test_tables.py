import re
from dataclasses import replace
from pathlib import Path

import pytest

from mixer.cli.plan_view import manner, print_plan
from mixer.plans.plan import Plan, PlannedTrack, Transition
from mixer.plans.timeline import schedule

CUT = Transition(60, 60, 0, 0, False, "cut", 0, cost=0.1)
BLEND = Transition(52, 60, 0, 8, True, "filter", 4, rating=0.25, cost=0.4)


def plan_with(transitions):
    count = len(transitions) + 1
    tracks = (PlannedTrack(Path(f"{k}"), None, f"[b]song {k + 1}", 0, 60) for k in range(count))
    return schedule(Plan(tuple(tracks), tuple(transitions)))


@pytest.mark.parametrize(
    ("transition", "text"),
    [
        (BLEND, "filter, 4 bars"),
        (CUT, "cut, not beat-matched"),
        (replace(CUT, style="gapless"), "gapless"),
        (replace(CUT, gap_s=2.0), "cut, then 2 s of silence"),
        (replace(BLEND, style="fade", beatmatched=False), "fade, 8 s"),
    ],
)
def test_a_transition_is_given_in_its_own_unit(transition, text):
    assert manner(transition) == text


def test_a_table_explains_its_figures(capsys):
    print_plan(plan_with([BLEND, replace(CUT, gap_s=5.0)]))
    table = capsys.readouterr().out
    assert "\nRating: " in table and "\nCost: " in table
    assert re.search(r"3 +1:57 .*\[b\]song 3", table)  # after the gap


def test_a_long_plan_shows_its_ends_and_its_worst_transitions(capsys):
    plan = plan_with([replace(CUT, cost=2.0 * (k == 49) + 0.1 * (20 <= k < 24)) for k in range(99)])
    print_plan(plan)
    table = capsys.readouterr().out
    shown = list(map(int, re.findall(r"song (\d+)", table)))
    assert shown == [1, 2, 3, 21, 22, 23, 24, 25, 50, 51, 98, 99, 100]
    assert len(shown) + sum(map(int, re.findall(r"(\d+) more track", table))) == 100
    assert "99 cut" in table and "100 tracks, 1:40:00" in table
    print_plan(plan, full=True)
    assert capsys.readouterr().out.count("song") == 100
