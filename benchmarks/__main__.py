"""Run the benchmarks named as arguments, or all. The exit code is 1 if a target is missed."""

import importlib
import os
import pkgutil
import sys

import benchmarks

# As in the hansim command.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main(wanted: list[str]) -> int:
    found = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
    known = [name for name in found if name not in ("__main__", "harness")]
    if unknown := set(wanted) - set(known):
        print(f"No benchmark {', '.join(unknown)}. Choose from: {', '.join(known)}.")
        return 2
    missed = 0
    for name in wanted or known:
        print(f"\n{name}", flush=True)
        for row in importlib.import_module(f"benchmarks.{name}").run():
            verdict = f" (target {row.target}: {'met' if row.met else 'MISSED'})" * bool(row.target)
            value = f"{row.value:,.0f}" if row.value >= 1000 else f"{row.value:.3g}"
            print(f"  {row.name}: {value} {row.unit}{verdict}\n      {row.detail}", flush=True)
            missed += not row.met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
