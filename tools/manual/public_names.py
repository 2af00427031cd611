"""The public API, as the reference, the docstrings' runner and their test all see it."""

from importlib import import_module
from inspect import ismodule

PACKAGES = ("psha", "psha.catalog", "psha.gmpe")
SITE_FACTORS = [f"psha.sni.site_factors.{name}" for name in ("fa", "fv", "fpga", "site_class")]


def public_objects() -> dict[str, object]:
    """Each public function and class, by the dotted name that users write."""
    names = [f"{package}.{name}" for package in PACKAGES for name in import_module(package).__all__]
    found = {}
    for dotted in (*names, *SITE_FACTORS):
        package, _, name = dotted.rpartition(".")
        value = getattr(import_module(package), name)
        if not ismodule(value) and not name.startswith("_"):
            found[dotted] = value
    return found
