"""The area over which a fault spends its slip rate."""

import numpy as np

from psha.geo.mesh_building import mesh_below_trace, mesh_through_edges
from psha.geo.mesh_windows import Mesh
from psha.io.openquake.geometry import Fields

# OpenQuake measures each type of source on a mesh of this spacing, whatever the job's.
_MESH_KM = {"simpleFault": 1.0, "complexFault": 2.0}
SLIPPING_TYPES = frozenset(_MESH_KM)


def fault_area_km2(source_type: str, fields: Fields) -> float:
    mesh_km = _MESH_KM[source_type]
    if source_type == "complexFault":
        xyz = mesh_through_edges([np.array(edge) for edge in fields["edges"]], mesh_km)
    else:
        dip_deg, top_km, bottom_km = (fields[name] for name in ("dip_deg", "top_km", "bottom_km"))
        if not 0 < dip_deg <= 90 or bottom_km <= top_km or len(fields["trace"]) < 2:
            raise ValueError(
                "the fault needs a trace, a dip from 0 to 90 and a top above its bottom"
            )
        xyz = mesh_below_trace(np.array(fields["trace"]), dip_deg, top_km, bottom_km, mesh_km)
    return float(Mesh(xyz).cell_area_km2.sum())
