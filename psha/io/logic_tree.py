"""Logic trees (TOML)."""

from pathlib import Path

from psha.io.documents import read_document, validate
from psha.model.logic_tree import LogicTree


def read_logic_tree(path: Path) -> LogicTree:
    return validate(LogicTree, read_document(path), path)
