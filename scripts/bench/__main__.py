"""Run the benchmarks and print the table in docs/speed.md. Exits with 1 if a target is missed."""

import argparse
import compileall
import sys
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

import madad
from scripts.bench import harness

GROUPS = ("importing", "indices", "funds", "others", "research", "evidence", "web")

parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__)
parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of: {', '.join(GROUPS)}")
parser.add_argument("--keep", metavar="FOLDER", help="keep the synthetic ledgers there, and use them again")
arguments = parser.parse_args()
groups = arguments.groups or GROUPS
if unknown := set(groups) - set(GROUPS):
    parser.error(f"no such group: {', '.join(sorted(unknown))}")
warnings.simplefilter("ignore")
# An installed package has its bytecode, as pandas does here.
compileall.compile_dir(Path(madad.__file__).parent, quiet=1)
print(f"{harness.hardware()}\n\n| Job | Measured | Target | | Times |\n| --- | --- | --- | --- | --- |", flush=True)
holds = True
with tempfile.TemporaryDirectory() as folder:
    harness.kept = Path(arguments.keep) if arguments.keep else None
    for group in groups:
        for measure in import_module(f"scripts.bench.{group}").measure(Path(folder)):
            print(measure, flush=True)
            holds &= measure.holds
sys.exit(0 if holds else 1)
