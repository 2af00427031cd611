"""Intensity measures, and how each is named in figures, files and tables."""

import re
from dataclasses import dataclass
from typing import Literal, Self

# How results explain the values of a period axis that are not periods.
PERIOD_NOTE = "0 is PGA"

# The values of a period axis that are reserved for measures without a period.
PGV_PERIOD, AVERAGE_SA_PERIOD = -1.0, -2.0

_WITHOUT_PERIOD: dict[float, Literal["PGA", "PGV", "AvgSA"]] = {
    0.0: "PGA",
    PGV_PERIOD: "PGV",
    AVERAGE_SA_PERIOD: "AvgSA",
}
_UNITS = {"PGA": "g", "SA": "g", "PGV": "cm/s", "AvgSA": "g"}
_IN_OPENQUAKE = re.compile(r"PGA|SA\((\d+\.?\d*|\.\d+)\)")
_SPECTRAL = re.compile(r"p?sa[ _(\[]*(?:t ?=? ?)?(\d*[.,p]?\d+)[ _]?(s|sec|hz)?[ )\]]*")


@dataclass(frozen=True)
class IntensityMeasure:
    """Peak ground acceleration (PGA) or velocity (PGV), or 5%-damped spectral acceleration (SA).

    Settings, GMPEs and results know a measure by its `period_s`, which is 0 for PGA, -1 for PGV
    and -2 for average SA. `at` is the one place that turns such a period into a measure.
    """

    kind: Literal["PGA", "SA", "PGV", "AvgSA"]
    period_s: float = 0.0

    @classmethod
    def at(cls, period_s: float) -> Self:
        """The measure that a value of `periods_s`, or of a result's `period` axis, stands for."""
        return cls(_WITHOUT_PERIOD.get(period_s, "SA"), float(period_s) or 0.0)

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """Read a name as people write it (PGA, SA(0.2 s), sa0p2, PSA 5 Hz), or return None."""
        text = text.strip().lower()
        if re.sub(r"[\W_]+", "", text) == "pga":
            return cls("PGA")
        match = _SPECTRAL.fullmatch(text)
        if not match or re.fullmatch(r"0\d+", match[1]):  # SA02 may be 0.2 s or 2 s
            return None
        value = float(re.sub("[,p]", ".", match[1]))
        return cls.at(1 / value if match[2] == "hz" and value else value)

    @classmethod
    def from_openquake(cls, name: str) -> Self | None:
        """Read a name in OpenQuake's own spelling. None if it is not one of our measures."""
        match = _IN_OPENQUAKE.fullmatch(name)
        return cls.at(float(match[1] or 0)) if match else None

    @property
    def has_period(self) -> bool:
        """Whether the period is an oscillator's, and so part of the measure's name."""
        return self.kind == "SA"

    @property
    def unit(self) -> str:
        return _UNITS[self.kind]

    @property
    def label(self) -> str:
        """The name in figures and messages: PGA, SA(1 s)."""
        return f"{self.kind}({self.period_s:g} s)" if self.has_period else self.kind

    @property
    def openquake_name(self) -> str:
        """The name in OpenQuake's jobs and exports: PGA, SA(1.0)."""
        return f"{self.kind}({self.period_s})" if self.has_period else self.kind

    @property
    def file_stem(self) -> str:
        """The name within those of files and GIS layers: pga, sa1.0."""
        return f"{self.kind}{self.period_s}".lower() if self.has_period else self.kind.lower()

    @property
    def heading(self) -> str:
        """The heading of a column of recorded motions: pga_g, sa_1_g."""
        name = f"{self.kind}_{self.period_s:g}" if self.has_period else self.kind
        return f"{name.lower()}_{self.unit.replace('/', '_')}"
