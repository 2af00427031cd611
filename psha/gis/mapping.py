"""Where each value of an imported source comes from: an attribute, a default, or the user."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from psha.errors import InputError, suggestion
from psha.gis.attributes import unit_factor
from psha.gis.fault_codes import bearing_deg, compass_point, doubtful_marks, parse_number
from psha.gis.vectors import Feature
from psha.io.documents import OneOrMoreNames
from psha.io.text import printable
from psha.model.fields import Name, Record, named

_SHARED = "name class mmax b rake_deg top_km bottom_km"
FIELDS = {
    "fault": f"{_SHARED} code dip_deg dip_direction slip_mm_yr max_gap_km".split(),
    "megathrust": (
        f"{_SHARED} depth dip_direction slip_mm_yr a annual_rate rate_magnitude hypo_depth_km "
        "max_gap_km"
    ).split(),
    "area": f"{_SHARED} a mmin depth_km strike_deg dip_deg scaling spacing_km".split(),
}
_TEXT_FIELDS = ("name", "class", "code", "scaling")

# Attribute names that match a field, besides its own. A `class` in someone's map is seldom one of
# our logic tree's.
_USUAL_NAMES = {
    "name": "nama fault_name faultname nama_sesar zone zona",
    "code": "type tipe slip_type fault_type mechanism mekanisme jenis jenis_sesar tipe_sesar",
    "dip_deg": "dip average_dip",
    "dip_direction": "dip_dir dipdir",
    "rake_deg": "rake average_rake",
    "strike_deg": "strike",
    "top_km": "top upper_seis_depth upper_depth",
    "bottom_km": "bottom lower_seis_depth lower_depth",
    "slip_mm_yr": "slip_rate slip_rate_mm_yr slip_rate_mm net_slip_rate laju_geser",
    "mmax": "max_mag mw_max",
    "mmin": "min_mag",
    "a": "a_value a_val",
    "b": "b_value b_val",
    "depth": "depth_km kedalaman",
    "depth_km": "depth kedalaman",
}
_SEGMENT_NAMES = ("segment", "segmen", "segment_name")
_SHAPEFILE_NAME_LENGTH = 10


class ImportMapping(Record):
    """How to read one file.

    Attributes:
        fields: For each of our fields, the attribute that holds it. Several make up a name, and
            none keeps a usual one from being used.
        defaults: For features that lack a value.
        feature: By name, what the user has settled, which comes before all else; or `skip`.
    """

    kind: Annotated[str, named(FIELDS)] | None = None
    layer: Name | None = None
    crs: Name | Annotated[int, Field(strict=True)] | None = None
    encoding: Name | None = None
    swap_axes: Annotated[bool, Field(strict=True)] = False
    fields: dict[Name, OneOrMoreNames] = {}
    defaults: dict[Name, Any] = {}
    feature: dict[Name, dict[Name, Any]] = {}

    def check_values(self, kind: str, where: str) -> None:
        tables = {"fields": dict.fromkeys(self.fields), "defaults": self.defaults}
        tables |= {f"feature '{name}'": table for name, table in self.feature.items()}
        for label, table in tables.items():
            known = [*FIELDS[kind], *(["skip"] if label.startswith("feature ") else [])]
            for key, value in table.items():
                if key not in known:
                    cause = f"there is no field '{key}' of {kind} sources; {suggestion(key, known)}"
                    raise InputError(f"{where}: {label}: {cause}")
                try:
                    if label != "fields":
                        _value(key, value)
                except ValueError as error:
                    raise InputError(f"{where}: {label}: {error}") from None


def match_attributes(
    mapping: ImportMapping, kind: str, attributes: Sequence[str], where: str
) -> dict[str, list[str]]:
    """The attributes that hold each field: those that the user names, else the usual ones."""

    def find(spellings: Sequence[str]) -> list[str]:
        # A shapefile cuts its names short.
        forms = [form for s in spellings for form in (s, s.replace("_", "", 1))]
        wanted = {_plain(part) for form in forms for part in (form, form[:_SHAPEFILE_NAME_LENGTH])}
        return [name for name in free if _plain(name) in wanted]

    matched: dict[str, list[str]] = {}
    by_lower_case = {name.lower(): name for name in attributes}
    for key, names in mapping.fields.items():
        if len(names) > 1 and key != "name":
            raise InputError(f"{where}: fields: {key} takes one attribute, not {len(names)}")
        for name in names:
            if name.lower() not in by_lower_case:
                hint = f"; {suggestion(name, attributes)}" if attributes else ""
                raise InputError(f"{where}: has no attribute '{name}' for {key}{hint}")
        matched[key] = [
            name if name in attributes else by_lower_case[name.lower()] for name in names
        ]
    free = [name for name in attributes if not any(name in names for names in matched.values())]
    for key in FIELDS[kind]:
        if key in matched or key == "class":
            continue
        found = find([key]) or find(_USUAL_NAMES.get(key, "").split())
        if len(found) > 1:
            raise InputError(
                f"{where}: {key} could be the attribute {' or '.join(found)}; choose with "
                f"--field {key}={found[0]}"
            )
        if found := found + (find(_SEGMENT_NAMES)[:1] if key == "name" else []):
            matched[key] = found
    return {key: names for key, names in matched.items() if names}


class Note(NamedTuple):
    """A doubt about a feature, what was done about it, and the field that would settle it.

    A grave one may be a mistake that changes the hazard, and so gets a warning too.
    """

    reason: str
    decision: str
    settle: str
    is_grave: bool = False


class Unreadable(ValueError):
    def __init__(self, reason: str, settle: str = "") -> None:
        super().__init__(reason)
        self.settle = settle


@dataclass
class Values:
    """One feature's values, with notes of the doubts that arise as they are read.

    Attributes:
        decimal_marks: For each attribute whose other cells show it, the mark before decimals.
    """

    feature: Feature
    matched: Mapping[str, Sequence[str]]
    defaults: Mapping[str, Any]
    decimal_marks: Mapping[str, str]
    settled: Mapping[str, Any] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def has(self, key: str) -> bool:
        return key in self.settled or bool(self.cells(key)) or key in self.defaults

    def cells(self, key: str) -> list[Any]:
        found = self.feature.attributes
        return [found[name] for name in self.matched.get(key, ()) if name in found]

    def own(self, key: str) -> Any:
        """Return the value that the user settled, else the feature's own, else None."""
        if key in self.settled:
            return _value(key, self.settled[key])[0]
        cells = self.cells(key)
        if not cells:
            return None
        heading = next(name for name in self.matched[key] if name in self.feature.attributes)
        mark = self.decimal_marks.get(heading, "")
        try:
            value, choice = _value(key, cells[0], mark)
        except ValueError as error:
            raise Unreadable(str(error), key) from None
        if isinstance(value, float):
            factor, said = unit_factor(key, heading, self.feature.attributes)
            if not mark:
                self._doubt_thousands(key, cells[0], value, factor)
            if factor != 1:
                value *= factor
                self.note(said, f"{key} is {value:g}", key)
        # Once kept in single precision, 6.1 has become 6.099999904632568.
        value = float(f"{value:.7g}") if isinstance(value, float) else value
        # A shapefile's empty numbers are often saved as 0.
        if value == 0 and key in ("a", "b", "mmax", "bottom_km", "dip_deg"):
            return None
        if choice:
            self.note(f"{key} is '{cells[0]}'", f"{value:g}, {choice}", key)
        return value

    def _doubt_thousands(self, key: str, cell: Any, value: float, factor: float) -> None:
        """Refuse or note a number such as 1,250, whose mark may set off decimals or thousands.

        Only a length in metres can run to thousands; any other 1,250 can only be 1.25.
        """
        marks = doubtful_marks(cell)
        reason = f"{key} '{cell}' could have decimals or thousands"
        if marks and (factor < 1 or (key == "depth" and "," in marks)):
            raise Unreadable(f"{reason}; write it without the mark, or with other decimals", key)
        if "," in marks:
            self.notes.append(Note(reason, f"{value:g}, as thousands are not possible", key, True))

    def get(self, key: str, usual: Any = None) -> Any:
        """The feature's own value, else the user's default, else the usual value."""
        if (value := self.own(key)) is not None:
            return value
        value = _value(key, self.defaults[key])[0] if key in self.defaults else usual
        # One direction seldom suits a whole map, so that default is always worth a look.
        if (key in self.matched or key == "dip_direction") and value is not None:
            self.note(f"it has no {key}", f"the default, {_shown(value)}", key)
        return value

    def need(self, *keys: str) -> list[Any]:
        found = [self.get(key) for key in keys]
        if lacking := [key for key, value in zip(keys, found, strict=True) if value is None]:
            raise Unreadable(f"it has no {' and no '.join(lacking)}", ", ".join(lacking))
        return found

    def note(self, reason: str, decision: str, settle: str) -> None:
        if (note := Note(reason, decision, settle)) not in self.notes:
            self.notes.append(note)


def _value(key: str, given: Any, decimal_mark: str = "") -> tuple[Any, str]:
    if key == "skip":
        if not isinstance(given, bool):
            raise ValueError(f"skip should be true or false, not '{given}'")
        return given, ""
    if key in _TEXT_FIELDS:
        return text_of(given), ""
    if key == "dip_direction" and isinstance(given, str) and not re.search(r"\d", given):
        return compass_point(given), ""
    if key in ("dip_direction", "strike_deg") and (bearing := bearing_deg(str(given))) is not None:
        return bearing, ""
    return parse_number(given, "azimuth_deg" if key == "dip_direction" else key, decimal_mark)


def text_of(value: Any) -> str:
    """Return a value as one line of text, with a whole number written without its point."""
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    return " ".join(printable(text).split())


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())
