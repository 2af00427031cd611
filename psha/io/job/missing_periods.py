"""The error for a period that a job's GMPEs lack, with advice on what to use."""

from collections.abc import Sequence

from psha.errors import InputError
from psha.io.builtin import builtin_jobs
from psha.io.job.extension import read_chain
from psha.io.job.final_checks import period_problems
from psha.io.job.tree_changes import read_tree

_MOST_CAUSES = 3


def period_refusal(problems: Sequence[str], periods_s: Sequence[float]) -> InputError:
    """Return an error with the first few problems, and a built-in job that has these periods."""
    lines = list(dict.fromkeys(problems))
    if len(lines) > _MOST_CAUSES + 1:
        lines[_MOST_CAUSES:] = [f"... and {len(lines) - _MOST_CAUSES} more of the kind"]
    longest_s = {}
    for name, path in builtin_jobs().items():
        gmpes = read_tree(read_chain(path)[1], None, None, ())[2].values()
        longest_s[name] = min(gmpe.periods_s[-1] for gmpe in gmpes)
        if not period_problems(gmpes, periods_s):
            cure = f"the built-in job '{name}' has these periods, and runs to {longest_s[name]:g} s"
            break
    else:
        name = max(longest_s, key=longest_s.__getitem__)
        cure = f"no built-in job has them all: '{name}' runs farthest, to {longest_s[name]:g} s"
    return InputError("\n".join([*lines, f"ask for other periods, or use other GMPEs; {cure}"]))
