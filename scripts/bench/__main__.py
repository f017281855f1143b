"""Run the benchmarks and print the table in docs/speed.md. Exits with 1 if a target is missed."""

import argparse
import sys
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

from scripts.bench.harness import hardware

GROUPS = ("importing", "indices", "funds")

parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__)
parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of: {', '.join(GROUPS)}")
groups = parser.parse_args().groups or GROUPS
if unknown := set(groups) - set(GROUPS):
    parser.error(f"no such group: {', '.join(sorted(unknown))}")
warnings.simplefilter("ignore")
print(f"{hardware()}\n\n| Job | Measured | Target | | Times |\n| --- | --- | --- | --- | --- |", flush=True)
holds = True
with tempfile.TemporaryDirectory() as folder:
    for group in groups:
        for measure in import_module(f"scripts.bench.{group}").measure(Path(folder)):
            print(measure, flush=True)
            holds &= measure.holds
sys.exit(0 if holds else 1)
