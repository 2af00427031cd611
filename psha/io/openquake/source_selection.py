"""The sources that a job keeps, by its `source_id`, `source_nodes` and `discard_trts`."""

from collections.abc import Container
from dataclasses import dataclass

from psha.errors import suggestion
from psha.io.openquake.findings import Findings
from psha.io.openquake.ini import Ini


@dataclass(frozen=True)
class Selection:
    """Empty `id_prefixes` or `tags` let every source through."""

    id_prefixes: tuple[str, ...] = ()
    tags: tuple[str, ...] = ()
    discarded_regions: tuple[str, ...] = ()

    def keeps(self, source_id: str, tag: str, region: str) -> bool:
        return (
            source_id.startswith(self.id_prefixes or "")
            and (not self.tags or tag in self.tags)
            and region not in self.discarded_regions
        )

    def __str__(self) -> str:
        given = (
            ("source_id", self.id_prefixes),
            ("source_nodes", self.tags),
            ("discard_trts", self.discarded_regions),
        )
        return "; ".join(f"{key} = {', '.join(values)}" for key, values in given if values)


EVERY_SOURCE = Selection()


@dataclass(frozen=True)
class NamedIds:
    """The ids that a job names in full or by a prefix, whose sources must be read one by one."""

    ids: Container[str]
    prefixes: tuple[str, ...]

    def __contains__(self, source_id: object) -> bool:
        return source_id in self.ids or str(source_id).startswith(self.prefixes)


def check_selection(ini: Ini, selection: Selection, kept_ids: set[str], findings: Findings) -> None:
    """Say what the selection leaves out, and where `source_id` does other than it seems to."""
    if findings.left_out_ids:
        findings.note(f"{selection}: {len(findings.left_out_ids):,} sources are left out")
    ids = kept_ids | findings.left_out_ids
    for prefix in selection.id_prefixes:
        found = sorted(name for name in ids if name.startswith(prefix))
        if not found:
            problem = f"source_id: no source has the id '{prefix}'; {suggestion(prefix, ids)}"
            if kept_ids:
                findings.note(problem)
            else:
                findings.missing(f"{ini.path}: {problem}")
        elif found != [prefix]:
            findings.note(
                f"source_id: as in OpenQuake, '{prefix}' selects each id that starts with it, "
                f"such as '{found[-1]}'"
            )


def read_selection(ini: Ini) -> Selection:
    regions = (region.strip() for region in ini.values.get("discard_trts", "").split(","))
    return Selection(ini.words("source_id"), ini.words("source_nodes"), (*filter(None, regions),))
