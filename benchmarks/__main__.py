"""Print the benchmarks as a Markdown table: all of them, or the groups named on the command line."""

import os
import pkgutil
import platform
import sys
import warnings

import hsfde

GROUPS = {
    "engine": "engine:rows",
    "schemes": "schemes:rows",
    "step-check": "step_check:rows",
    "paper": "engine:paper_rows",
    "notation": "engine:notation_rows",
    "release": "release:rows",
    "start": "engine:start_rows",
    "vector": "engine:vector_rows",
    "functions": "functions:rows",
    "peers": "peers:rows",
    "repaint": "repaint:rows",
    "export": "repaint:export_rows",
    "export-size": "repaint:export_size_rows",
    "sweep": "sweep:rows",
    "cluster": "cluster:rows",
    "class": "classroom:rows",
    "arrival": "classroom:arrival_rows",
    "hall": "classroom:hall_rows",
}

if __name__ == "__main__":  # A cluster's workers import this module again.
    if unknown := set(sys.argv[1:]) - GROUPS.keys():
        sys.exit(f"Unknown group {unknown.pop()!r}. Choose from: {', '.join(GROUPS)}.")
    warnings.simplefilter("ignore", hsfde.ResultWarning)
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {platform.machine()}\n")
    print("| measure | value | target | detail |\n| --- | --- | --- | --- |")
    for group in sys.argv[1:] or GROUPS:
        for row in pkgutil.resolve_name(f"benchmarks.{GROUPS[group]}")():
            print(row, flush=True)
