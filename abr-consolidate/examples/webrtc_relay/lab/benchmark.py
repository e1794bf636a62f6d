"""The merger against three other relays' rules, two relays deep. It prints a Markdown table.

In each run one viewer's link is cut while the video runs at over twice the new rate. The rules take turns, so
that a slow spell of the machine hits all alike.
"""

import argparse
import os
import random
import re
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from testbed import CUT_RATE, LAB, Relay, Testbed, start_chain

RULES = ("merger", "janus", "galene", "kurento")
WATCHED_SECONDS = 10
DOCS_PAGE = LAB.parents[3] / "docs" / "relays.md"
#: A difference counts only if chance alone would give one as large less often than this.
SIGNIFICANCE = 0.05


class Outcome(NamedTuple):
    seconds_to_slow_down: float
    seconds_in_relays: float
    packets_dropped: float
    messages: float


#: Each field's heading, and its decimal places.
COLUMNS = (
    ("Time to slow down, s", 2),
    ("Of that in the relays, s", 2),
    ("Packets dropped", 0),
    ("Messages", 0),
)


def first_below_cut(relay: Relay, kind: str, since: float) -> float:
    """When a rate below the cut was first logged. If none was, the end of the watch stands in for it."""
    times = [at for at, rate in relay.rates(kind, since) if rate < CUT_RATE]
    if not times:
        print(f"warning: no rate below the cut was logged as `{kind}`", file=sys.stderr)
    return min(times, default=since + WATCHED_SECONDS)


def measure(rule: str, draws: random.Random) -> Outcome:
    with Testbed() as testbed:
        # Two rules send on a tick, so the relays' ticks and the cut must all fall at random.
        chain = start_chain(testbed, rule, gap=draws.random())
        time.sleep(1 + draws.random())
        cut = time.time()
        chain.slow.link.cut()
        time.sleep(WATCHED_SECONDS)
        reported, told = (
            first_below_cut(chain.second, "report", cut),
            first_below_cut(chain.first, "sent", cut),
        )
        messages = sum(len(relay.rates("sent", cut)) for relay in (chain.first, chain.second))
        return Outcome(told - cut, told - reported, chain.slow.link.dropped_packets(), messages)


def verdict(ours: list[float], theirs: list[float]) -> str:
    """How a rule's values stand to the merger's, by a permutation test of their means."""
    pooled = np.tile(ours + theirs, (20_000, 1))
    shuffled = np.random.default_rng(1998).permuted(pooled, axis=1)
    by_chance = shuffled[:, len(ours) :].mean(axis=1) - shuffled[:, : len(ours)].mean(axis=1)
    observed = np.mean(theirs) - np.mean(ours)
    if np.mean(np.abs(by_chance) >= abs(observed) - 1e-9) >= SIGNIFICANCE:
        return "tie"
    return "worse" if observed > 0 else "better"


def table(outcomes: dict[str, list[Outcome]]) -> str:
    lines = [
        "| Rule | " + " | ".join(heading for heading, _ in COLUMNS) + " |",
        "|---" * (len(COLUMNS) + 1) + "|",
    ]
    for rule, runs in outcomes.items():
        cells = [rule.capitalize()]
        for field, (_, places) in enumerate(COLUMNS):
            values, ours = [run[field] for run in runs], [run[field] for run in outcomes["merger"]]
            cell = f"{np.mean(values):.{places}f} ({min(values):.{places}f} to {max(values):.{places}f})"
            cells.append(cell if rule == "merger" else f"{cell}, {verdict(ours, values)}")
        lines.append("| " + " | ".join(cells) + " |")
    return "\n".join(lines)


def update_docs(report: str) -> None:
    """Replaces the page whole or not at all, since most of it is not generated."""
    start, end = "<!-- generated:rules -->", "<!-- /generated -->"
    before, rest = DOCS_PAGE.read_text(encoding="utf-8").split(start)
    partial = DOCS_PAGE.with_suffix(".partial")
    partial.write_text(f"{before}{start}\n\n{report}\n\n{rest[rest.index(end) :]}", encoding="utf-8")
    partial.replace(DOCS_PAGE)


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{os.cpu_count()} cores of {model[1] if model else 'an unnamed processor'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--runs", type=int, default=10, help="runs of each rule, of about 30 s each (default: 10)"
    )
    parser.add_argument("--update-docs", action="store_true", help="write the table into docs/relays.md")
    options = parser.parse_args()
    runs = options.runs
    if runs < 1:
        parser.error("--runs must be at least 1")
    if runs < 4:
        print("warning: with fewer than 4 runs, every comparison is a tie", file=sys.stderr)
    draws = random.Random(1998)
    outcomes: dict[str, list[Outcome]] = {rule: [] for rule in RULES}
    for number in range(1, runs + 1):
        for rule in draws.sample(RULES, len(RULES)):
            outcomes[rule].append(measure(rule, draws))
            print(f"run {number} of {runs}, {rule}: {outcomes[rule][-1]}", file=sys.stderr)
    report = f"Measured in {runs} runs of each rule, on {machine()}.\n\n{table(outcomes)}"
    print(report)
    if options.update_docs:
        update_docs(report)


if __name__ == "__main__":
    main()
