"""Print the benchmarks named on the command line, or all, as Markdown tables."""

import argparse
import importlib

PARTS = ("everyday", "recipe", "peers", "fibre")  # everyday first, so that the peak memory is its own

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
chosen = parser.parse_args().parts or PARTS
if unknown := set(chosen) - set(PARTS):
    parser.error(f"no benchmark is called {', '.join(unknown)}")
for part in chosen:
    importlib.import_module(f"benchmarks.{part}").main()
