"""Two modules share a file name only if they have the same role."""

from collections import defaultdict
from pathlib import Path

import psha

PACKAGE = Path(psha.__file__).parent
ROLES = {"__init__", "datasets", "figures", "printing"}
ROLES_OF_A_FORMAT = {"reading", "writing"}


def test_no_file_name_means_two_things():
    folders_by_name = defaultdict(list)
    for path in PACKAGE.rglob("*.py"):
        folder = path.parent.relative_to(PACKAGE).as_posix()
        is_of_a_format = path.stem in ROLES_OF_A_FORMAT and folder.startswith("io/")
        if path.stem not in ROLES and not is_of_a_format:
            folders_by_name[path.stem].append(folder)
    clashes = {}
    for name, folders in folders_by_name.items():
        # A module of commands is named for the feature that it serves.
        if len([folder for folder in folders if folder != "cli"]) > 1:
            clashes[name] = folders
    assert clashes == {}
