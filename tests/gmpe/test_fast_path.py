"""The regional, comparison and NGA-Subduction models keep the fast path within 1% of exact."""

import numpy as np
import pytest
from toy import Toy

from psha.gmpe import get_gmpe

CRUST = [
    *("AtkinsonBoore1995", "Bindi2017Rhypo", "Bindi2017Rjb", "BooreJoynerFumal1997"),
    *("Campbell2003", "CauzziFaccioli2008", "FukushimaTanaka1990", "FukushimaTanaka1990BySite"),
    *("Kanno2006Shallow", "PandadaranCrust", "Cauzzi2015", "Cauzzi2015Eurocode8"),
]
INTERFACE = [
    *("AbrahamsonGulerce2020Interface", "AdnanSuhatril2009", "Ashadi2015Interface"),
    *("AtkinsonBoore2003InterfaceBCPetersen", "LinLee2008Interface", "MegawatiPan2010"),
    *("PandadaranInterface", "Parker2020Interface", "Youngs1997InterfacePetersen"),
    *("Youngs1997InterfaceUSGSSite", "Kuehn2020InterfaceCascadia", "Parker2020InterfaceJapanPac"),
]
SLAB = [
    *("AbrahamsonGulerce2020Slab", "Ashadi2015Slab", "Kanno2006Deep", "LinLee2008Slab"),
    *("PandadaranSlab", "Parker2020Slab", "Youngs1997SlabUSGSSite"),
    *("Kuehn2020Slab", "AbrahamsonGulerce2020SlabJapan"),
]
CASES = [
    *((name, source) for name in CRUST for source in ("shallow", "thrust")),
    *((name, source) for name in INTERFACE + SLAB for source in ("deep", "interface")),
]


@pytest.mark.parametrize("name, source", CASES)
def test_on_rock_and_soil(tmp_path, name, source):
    radius_deg, angle = np.geomspace(0.01, 4, 12), 2.4 * np.arange(12)
    lat = -8.3 if source == "interface" else -7.05
    vs30 = np.resize([760, 170, 760, 270, 450, 1200], 12)
    toy = Toy(tmp_path, source)
    toy.at(110 + radius_deg * np.cos(angle), lat + radius_deg * np.sin(angle), vs30=vs30)
    for classes in toy.tree.values():
        for source_class in classes.values():
            source_class["gmpes"] = {name: 1}
    toy.hazard["periods_s"] = [0, 0.2, 1] if len(get_gmpe(name).periods_s) > 1 else [0]
    fast_g, exact_g = (toy.run(exact=exact)["hazard_map"].to_numpy() for exact in (False, True))
    assert (np.isnan(fast_g) == np.isnan(exact_g)).all()
    counted = exact_g > 0.001
    assert counted.mean() > 0.3
    assert fast_g[counted] == pytest.approx(exact_g[counted], rel=0.01)
