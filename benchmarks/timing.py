"""What the benchmarks share: timers, a child process with a time limit, and Markdown tables."""

import contextlib
import multiprocessing
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

EARLIER = "f0f5ba3"
"""The release that serves as a peer for correlations."""

LAST = "7b007c6"
"""The release that serves as a peer for whole sectors, symbols and threads."""


def timed(function, *arguments, **options):
    """(seconds, result)."""
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def median_time(function, runs):
    """The median time of function(run) for run = 1, 2, ...; each run can use fresh parameters."""
    return statistics.median(timed(function, run)[0] for run in range(1, runs + 1))


def _report(connection, function, arguments):
    connection.send(function(*arguments))


def in_child(seconds, function, *arguments):
    """function(*arguments) in a new process, or None if it takes longer than `seconds`."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    child = context.Process(target=_report, args=(theirs, function, arguments))
    child.start()
    theirs.close()
    result = ours.recv() if ours.poll(seconds) else None
    child.kill()
    child.join()
    return result


def checked_out(commit):
    """Return a folder with the package as it was in a commit. It is kept under build/, so that
    its loops are compiled only once."""

    def git(*arguments):
        done = subprocess.run(["git", "-C", ROOT, *arguments], stdout=subprocess.PIPE)
        return done.stdout if done.returncode == 0 else sys.exit(f"cannot check out {commit}")

    folder = ROOT / "build" / "releases" / git("rev-parse", "--short", commit).decode().strip()
    if not (folder / "qboson_mps").exists():
        archive = git("archive", commit, "qboson_mps")
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


@contextlib.contextmanager
def earlier_release(commit=EARLIER):
    """Inside the block, `in_child` imports the package as it was in a commit."""
    sys.path.insert(0, folder := str(checked_out(commit)))
    try:
        yield
    finally:
        sys.path.remove(folder)


def peak_memory():
    """Of this process, in MB."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def name(sector, sites):
    return f"({','.join(map(str, sector))}) L={sites:,}"


def heading(title, *columns):
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def target(description, met):
    print(f"\n{'Met' if met else 'MISSED'}: {description}", flush=True)


def main(parts, wanted):
    """Run the named parts, or all of them."""
    by_name = {part.__name__: part for part in parts}
    if set(wanted) - set(by_name):
        raise SystemExit(f"the parts are {', '.join(by_name)}")
    for key in wanted or by_name:
        by_name[key]()
