"""From the weighted versions of sources to our records: one for each distinct geometry."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from psha.errors import InputError
from psha.io.documents import validate
from psha.io.openquake.findings import Findings
from psha.io.openquake.source_model import Draft
from psha.model.branch_sets import Condition, Family
from psha.model.recurrence import MagnitudeRates, combine
from psha.model.source_geometry import Locations
from psha.model.sources import StatedSource


class Version(NamedTuple):
    """A source as some paths through the tree leave it, with the weight of those paths."""

    weight: float
    draft: Draft
    condition: Condition


def _by_geometry(versions: Iterable[Version]) -> Iterable[list[Version]]:
    found: dict[Hashable, list[Version]] = defaultdict(list)
    for version in versions:
        draft, at = version.draft, version.draft.locations
        places = at and (at.lon.tobytes(), at.lat.tobytes(), at.scale.tobytes())
        found[draft.id, draft.region, *draft.fields.items(), places].append(version)
    return found.values()


def families(versions: Iterable[Version]) -> list[Family]:
    """Group versions into a family for each geometry, keeping each version's own rates.

    No two sources are joined but those that were read as one.
    """
    found = []
    for alike in _by_geometry(versions):
        draft, mean = alike[0].draft, _mean_rates(alike)
        if not mean.annual_rates.any() or (draft.locations and not draft.locations.scale.any()):
            continue
        name = draft.id
        if draft.source_type == "point" and draft.locations and len(draft.locations.lon) > 1:
            name += " and other points"
        found.append(
            Family(
                name,
                _record(draft, draft.id, mean, draft.locations),
                tuple(version.condition for version in alike),
                tuple(version.draft.distribution.rates() for version in alike),
            )
        )
    return found


def merged_sources(versions: Iterable[Version], findings: Findings) -> list[StatedSource]:
    """Merge versions into a source for each geometry, with their weights folded into the rates."""
    merged: list[tuple[Draft, MagnitudeRates, Locations | None]] = []
    points: dict[Hashable, list[tuple[Draft, MagnitudeRates]]] = defaultdict(list)
    for alike in _by_geometry(versions):
        with findings.gathering():
            draft, rates = alike[0].draft, _mean_rates(alike)
            if draft.locations is None:
                merged.append((draft, rates, None))
            elif (total := rates.annual_rates.sum()) > 0:
                shape = (rates.annual_rates / total).astype(np.float32).tobytes()
                key = (draft.region, draft.fields["ruptures"], rates.magnitudes.tobytes(), shape)
                points[key].append((draft, rates))
    merged += map(_join_points, points.values())

    sources = []
    counts: Counter[str] = Counter()
    for draft, rates, locations in merged:
        counts[draft.id] += 1
        name = draft.id if counts[draft.id] == 1 else f"{draft.id} ({counts[draft.id]})"
        findings.sources[name] = (draft.id, draft.where.rpartition(": line ")[0])
        with findings.gathering():
            sources.append(_record(draft, name, rates, locations))
    return sources


def _record(
    draft: Draft, name: str, rates: MagnitudeRates, locations: Locations | None
) -> StatedSource:
    fields = draft.fields | {
        "name": name,
        "class": draft.region,
        "magnitudes": {
            "values": rates.magnitudes.tolist(),
            "annual_rates": rates.annual_rates.tolist(),
        },
    }
    fields |= {"locations": locations} if locations else {}
    return validate(draft.record, fields, draft.where)


def _mean_rates(alike: list[Version]) -> MagnitudeRates:
    try:
        return combine([draft.distribution.rates().scaled(weight) for weight, draft, _ in alike])
    except ValueError as error:
        where = alike[0].draft.where
        raise InputError(f"{where}: on a branch of the logic tree, {error}") from None


def _join_points(
    parts: list[tuple[Draft, MagnitudeRates]],
) -> tuple[Draft, MagnitudeRates, Locations]:
    """Join points whose distributions have one shape. Each point's scale is its annual rate."""
    places = [(d.locations, rates.annual_rates.sum()) for d, rates in parts if d.locations]
    position = np.concatenate([at.lon + 1j * at.lat for at, _ in places])
    distinct, index = np.unique(position, return_inverse=True)
    scale = np.bincount(index, np.concatenate([at.scale * total for at, total in places]))
    locations = Locations(distinct.real.copy(), distinct.imag.copy(), scale.astype(float))
    draft, rates = parts[0]
    return draft, rates.scaled(1 / rates.annual_rates.sum()), locations
