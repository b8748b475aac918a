"""Compare the working tree with a release, on seeded random calls of the public interface.

    python benchmarks/compare.py 7b007c6

Both versions run every call of `random_calls.py`. The report lists the calls that crash, that are
newly refused, whose values differ, or that take over twice the CPU time. Each is printed as a line
of Python. The exit status is 1 if there are any.
"""

import argparse
import os
import pickle
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from outcomes import difference
from random_calls import random_calls
from rich.progress import Progress
from timing import ROOT, checked_out, duration

FIRST_SECONDS, SECOND_SECONDS = 0.6, 5
"""The CPU time that a call gets at first, and when it is repeated because it seemed slower."""

NOISE = 0.05  # seconds by which a call may be slower in any case

FINDINGS = {
    "crash": "Crashes: errors that are not the package's own",
    "refusal": "Answered by the release, and now refused",
    "value": "Values that differ",
    "small entry": "Values that differ only in entries far below the largest",
    "warning": "New warnings",
    "time": "Over twice the CPU time",
}


def outcomes(folder, calls, seconds, progress):
    """Run the calls with the package in `folder`, and return the `Outcome` of each."""
    threads = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
    environment = os.environ | threads | {"PYTHONPATH": str(folder), "MPLBACKEND": "Agg"}
    command = [sys.executable, "-c", "import outcomes; outcomes.serve()"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=Path(__file__).parent, env=environment, **pipes) as server:
        pickle.dump((calls, seconds), server.stdin)
        server.stdin.close()
        return [pickle.load(server.stdout) for _ in progress.track(calls, description=folder.name)]


def side_by_side(folders, calls, seconds):
    """Return {call: its outcome in each folder}. The versions run at once, on one core each."""
    with Progress(transient=True) as progress, ThreadPoolExecutor(len(folders)) as pool:
        found = [*pool.map(lambda folder: outcomes(folder, calls, seconds, progress), folders)]
    return dict(zip(calls, zip(*found, strict=True), strict=True))


def is_slower(old, new):
    return old.ending == "answer" and new.seconds > 2 * old.seconds + NOISE


def needs_repeating(old, new):
    """A call that seems slower may have met a busy moment, or may just have run out of time."""
    return is_slower(old, new) or (old.ending, new.ending) == ("answer", "timeout")


def findings(old, new):
    """Yield a key of `FINDINGS` and a description, for each way in which `new` is suspect."""
    if new.ending == "crash":
        yield "crash", new.value + (" (as in the release)" if old.ending == "crash" else "")
    if old.ending != "answer":
        return
    if new.ending == "refusal":
        yield "refusal", new.value
    if new.ending == "answer":
        if found := difference(old.value, new.value):
            yield found
        if new.warnings and not old.warnings:
            yield "warning", new.warnings[0]
    if is_slower(old, new):
        now = ("over " if new.ending == "timeout" else "") + duration(new.seconds)
        yield "time", f"{now}, against {duration(old.seconds)}"


def compare(folders, calls):
    """Return {call: its two outcomes}, and {key of `FINDINGS`: its calls and descriptions}."""
    pairs = side_by_side(folders, calls, FIRST_SECONDS)
    if again := [call for call, pair in pairs.items() if needs_repeating(*pair)]:
        pairs |= side_by_side(folders, again, SECOND_SECONDS)
    found = defaultdict(list)
    for call, pair in pairs.items():
        for kind, description in findings(*pair):
            found[kind].append((call, description))
    return pairs, found


def report(pairs, found):
    for kind, title in FINDINGS.items():
        print(f"\n## {title}: {len(found[kind])}\n")
        for call, description in found[kind]:
            print(f"{call}\n    # {description[:300]}")
    both = [(old, new) for old, new in pairs.values() if old.ending == new.ending == "answer"]
    gained = sum(old.ending != "answer" == new.ending for old, new in pairs.values())
    slow = sum(old.ending == "timeout" for old, _ in pairs.values())
    before, now = (duration(sum(pair[side].seconds for pair in both)) for side in (0, 1))
    print(f"\nOf {len(pairs)} calls, both answer {len(both)}, in {now} against {before}.")
    print(f"Only the newer version answers {gained}. The release ran out of time on {slow}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("release", help="the commit to compare with")
    parser.add_argument("newer", nargs="?", help="a commit to take in place of the working tree")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--calls", type=int, default=9000, help="how many calls to draw")
    parser.add_argument("--only", default="", metavar="TEXT", help="run the calls that hold TEXT")
    options = parser.parse_args()
    folders = checked_out(options.release), checked_out(options.newer) if options.newer else ROOT
    calls = [call for call in random_calls(options.seed, options.calls) if options.only in call]
    pairs, found = compare(folders, calls)
    report(pairs, found)
    return int(any(found.values()))


if __name__ == "__main__":
    sys.exit(main())
