"""How long a command takes to start, against loading the one library that it cannot do without."""

import compileall
import os
import resource
import statistics
import subprocess
import sys

from tests.processes import EIPWATCH
from tests.support import ROOT

YARDSTICK = (sys.executable, "-c", "import scipy.special")
TARGETS = {("--help",): 1.5, ("analyze", "--example", "pump"): 3}


def processor_seconds(command):
    """Unlike the time on the clock, this hardly changes on a busy machine."""
    # BLAS threads spin while idle, which would add the same time to both sides of the ratio.
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, cwd=ROOT, env=variables, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def test_commands_start_quickly():
    # As pip does when it installs.
    compileall.compile_dir(ROOT / "app", quiet=1)
    commands = [YARDSTICK, *((*EIPWATCH, *arguments) for arguments in TARGETS)]
    rounds = [[processor_seconds(command) for command in commands] for _ in range(7)]
    yardstick, *times = map(statistics.median, zip(*rounds, strict=True))
    missed = []
    for (arguments, most), taken in zip(TARGETS.items(), times, strict=True):
        ratio = taken / yardstick
        print(
            f"\n{arguments[0]}: {taken:.2f} s against {yardstick:.2f} s, {ratio:.2f}× (≤ {most}×)"
        )
        if ratio > most:
            missed.append(arguments[0])
    assert not missed
