"""Run the public docstrings' examples: `python .ci/run_docstrings.py [psha.NAME ...]`.

They run in one process, each docstring in an empty folder of its own.
"""

import contextlib
import doctest
import sys
import tempfile
import time
import warnings
from pathlib import Path

import matplotlib

import psha

# Only this folder joins the path, so that psha is the installed one and not the checkout's.
sys.path.append(str(Path(__file__).resolve().parents[1] / "tools" / "manual"))
from public_names import public_objects


def main(names: list[str]) -> int:
    matplotlib.use("Agg")
    warnings.simplefilter("ignore", psha.HazardWarning)
    objects = public_objects()
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, n_examples = [], 0
    for name in names or objects:
        # With no globals, an example must import all that it uses, as a reader must.
        for test in doctest.DocTestFinder().find(objects[name], name, globs={}):
            if not test.examples:
                continue
            started = time.perf_counter()
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                outcome = runner.run(test)
            n_examples += outcome.attempted
            if outcome.failed:
                failed.append(test.name)
            verdict = "FAILED" if outcome.failed else "ok"
            print(f"{test.name}, {time.perf_counter() - started:.0f} s: {verdict}", flush=True)
    print(f"{n_examples} statements ran. Failed: {', '.join(failed) or 'none'}.")
    return 1 if failed or not n_examples else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
