"""python -m tests.trust [COUNT [SEED [STUDY …]]] counts on COUNT cases of each study, such as `law`."""

import importlib
import pkgutil
import sys
from collections import defaultdict

from tests import trust


def main(count="260", seed="1", *studies):
    files = [file.name for file in pkgutil.iter_modules(trust.__path__)]
    totals = []
    for study in studies or [name for name in files if not name.startswith(("_", "test_"))]:
        by_kind = defaultdict(list)
        for case in importlib.import_module(f"tests.trust.{study}").cases(int(count), int(seed)):
            by_kind[case.kind].append(trust.judge(case))
        for kind, tallies in by_kind.items():
            print(f"  {kind}: {trust.total(tallies)}")
        totals.append(trust.total(map(trust.total, by_kind.values())))
        print(f"{study}: {totals[-1]}", flush=True)
    print(f"all: {trust.total(totals)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
