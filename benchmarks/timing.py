"""Timing calls and whole processes."""

import compileall
import os
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import quakeward

# A child's peak memory counts that of the parent which forked it, so a small process stands between.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss)
sys.exit(bool(status))
"""


def best_of(repeats, call):
    """The shortest time of a call, s, and its last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return min(times), result


@cache
def _byte_compiled(source):
    """As pip leaves an installed package."""
    return compileall.compile_dir(source / "quakeward", quiet=1)


def command(*arguments, source=None):
    """Wall time (s) and peak memory (MB) of one whole `quakeward` process. `source` is another release's `src`."""
    source = source or Path(quakeward.__file__).parents[1]
    _byte_compiled(source)
    words = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "quakeward", *map(str, arguments)]
    ended = subprocess.run(words, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": str(source)})
    if ended.returncode:
        raise RuntimeError(f"quakeward {' '.join(map(str, arguments))} failed: {ended.stderr}")
    seconds, memory = map(float, ended.stdout.split())
    return seconds, memory * (1 if sys.platform == "darwin" else 1024) / 1e6
