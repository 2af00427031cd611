"""From the weighted versions of sources to our records: one for each distinct geometry."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable

import numpy as np

from psha.errors import InputError
from psha.io.documents import validate
from psha.io.openquake.findings import Findings
from psha.io.openquake.source_model import Draft
from psha.model.point_sources import Locations
from psha.model.recurrence import MagnitudeRates, combine
from psha.model.sources import StatedSource


def merged_sources(drafts: Iterable[tuple[float, Draft]], findings: Findings) -> list[StatedSource]:
    """The weights go into the rates, since it is rates that are averaged."""
    versions: dict[Hashable, list[tuple[float, Draft]]] = defaultdict(list)
    for weight, draft in drafts:
        at = draft.locations
        places = at and (at.lon.tobytes(), at.lat.tobytes(), at.scale.tobytes())
        versions[draft.id, draft.region, *draft.fields.items(), places].append((weight, draft))

    merged: list[tuple[Draft, MagnitudeRates, Locations | None]] = []
    points: dict[Hashable, list[tuple[Draft, MagnitudeRates]]] = defaultdict(list)
    for weighted in versions.values():
        with findings.gathering():
            draft, rates = weighted[0][1], _mean_rates(weighted)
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
        fields = draft.fields | {
            "name": draft.id if counts[draft.id] == 1 else f"{draft.id} ({counts[draft.id]})",
            "class": draft.region,
            "magnitudes": {
                "values": rates.magnitudes.tolist(),
                "annual_rates": rates.annual_rates.tolist(),
            },
        }
        with findings.gathering():
            fields |= {"locations": locations} if locations else {}
            sources.append(validate(draft.record, fields, draft.where))
    return sources


def _mean_rates(weighted: list[tuple[float, Draft]]) -> MagnitudeRates:
    try:
        return combine([draft.distribution.rates().scaled(weight) for weight, draft in weighted])
    except ValueError as error:
        raise InputError(
            f"{weighted[0][1].where}: on a branch of the logic tree, {error}"
        ) from None


def _join_points(
    parts: list[tuple[Draft, MagnitudeRates]],
) -> tuple[Draft, MagnitudeRates, Locations]:
    """Points whose distributions have one shape. Each one's scale is its annual rate."""
    places = [(d.locations, rates.annual_rates.sum()) for d, rates in parts if d.locations]
    position = np.concatenate([at.lon + 1j * at.lat for at, _ in places])
    distinct, index = np.unique(position, return_inverse=True)
    scale = np.bincount(index, np.concatenate([at.scale * total for at, total in places]))
    locations = Locations(distinct.real.copy(), distinct.imag.copy(), scale.astype(float))
    draft, rates = parts[0]
    return draft, rates.scaled(1 / rates.annual_rates.sum()), locations
