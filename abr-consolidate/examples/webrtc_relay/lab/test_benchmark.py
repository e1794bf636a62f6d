"""The benchmark's verdicts. The ranking of the rules is no test, since real time is noisy."""

import random

from benchmark import WATCHED_SECONDS, Outcome, measure, table, verdict


def test_only_a_difference_beyond_chance_is_more_than_a_tie() -> None:
    low, high, mixed = [1.0, 2.0, 3.0, 4.0], [5.0, 6.0, 7.0, 8.0], [0.0, 3.0, 4.0, 9.0]
    assert [verdict(low, high), verdict(high, low)] == ["worse", "better"]
    assert [verdict(low, mixed), verdict([0.0] * 4, [0.0] * 4), verdict(low[:3], high[:3])] == ["tie"] * 3


def test_the_table_gives_each_mean_and_range() -> None:
    runs = [Outcome(1, 0, 10, 20), Outcome(2, 0, 30, 20)]
    rows = table({"merger": runs, "janus": runs}).splitlines()
    assert rows[2] == "| Merger | 1.50 (1.00 to 2.00) | 0.00 (0.00 to 0.00) | 20 (10 to 30) | 20 (20 to 20) |"
    assert rows[3].count(", tie") == 4


def test_a_run_measures_a_rule_that_sends_on_a_tick() -> None:
    outcome = measure("galene", random.Random(1))
    assert 0 <= outcome.seconds_in_relays < outcome.seconds_to_slow_down < WATCHED_SECONDS
    assert outcome.packets_dropped > 0
    assert abs(outcome.messages - 2 * WATCHED_SECONDS) <= 4
