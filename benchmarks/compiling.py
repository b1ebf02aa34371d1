"""The CPU time of first runs, on one core and with an empty cache."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.tables import print_machine, print_table

# A process of its own takes the steps named by its arguments. It uses only what every release has.
_RUN = """
import json, os, sys, time
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
import numpy as np, pandas as pd
from numba.core import event
from uci_causal import ci_test, pc
from uci_causal.cli.main import main

rng = np.random.default_rng(0)
scores = rng.normal(size=(500, 16)) + rng.normal(size=(500, 1))
ratings = pd.DataFrame(scores.round().clip(-2, 2).astype(int))
STEPS = {
    "A first test": lambda: ci_test(ratings, 0, 1, [2]),
    "Then a first graph": lambda: pc(ratings, model="tables"),
    "Then a first regression model": lambda: pc(ratings).model == "regression" or sys.exit("No regression."),
    "The README's first command": lambda: main(
        "learn --example nhefs --first age race sex --last gain --out report.html".split()
    ),
}

class Kernels(event.Listener):
    count = 0
    def on_start(self, seen):
        is_ours = seen.data["module"].startswith("uci_causal") and ".compiled." not in seen.data["module"]
        self.count += is_ours and seen.data["name"].startswith("native_lowering")
    def on_end(self, seen):
        pass

found = []
for step in sys.argv[1:]:
    start = time.process_time()
    with event.install_listener("numba:run_pass", Kernels()) as kernels:
        STEPS[step]()
    found.append([time.process_time() - start, kernels.count])
print(json.dumps(found))
"""
PARTS = {
    "steps": ["A first test", "Then a first graph", "Then a first regression model"],
    "readme": ["The README's first command"],
}


def measure(steps: list[str], package: Path) -> np.ndarray:
    """[step]: the seconds and the kernels with an empty cache, and the seconds of a second process."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": str(package.resolve())}
        environment.pop("NUMBA_CACHE_LOCATOR_CLASSES", None)
        command = [sys.executable, "-c", _RUN, *steps]
        run = partial(subprocess.check_output, command, cwd=folder, env=environment, stderr=subprocess.PIPE)
        first, again = (np.array(json.loads(run().splitlines()[-1])) for _ in range(2))
    return np.column_stack([first, again[:, 0]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--beside", type=Path, nargs="+", default=[], help="checkouts of other releases")
    arguments = parser.parse_args()
    packages = [Path(__file__).parents[1], *arguments.beside]
    print_machine()
    for part in arguments.only:
        # All at once on the same core, so that a change in the machine's speed hits them alike.
        with ThreadPoolExecutor(len(packages)) as threads:
            results = list(threads.map(partial(measure, PARTS[part]), packages))
        for package, found in zip(packages, results, strict=True):
            named = zip([*PARTS[part], "Together"], [*found, found.sum(axis=0)], strict=True)
            rows = [
                [step, f"{first:.1f}", int(count), f"{again:.1f}"] for step, (first, count, again) in named
            ]
            print_table(str(package), ["", "CPU seconds", "Kernels compiled", "Seconds the next time"], rows)


if __name__ == "__main__":
    main()
