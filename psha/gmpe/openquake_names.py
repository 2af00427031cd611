"""OpenQuake's names for the ground-motion models that we have."""

from psha.gmpe import abrahamson_gulerce_2020, cauzzi_2015, kuehn_2020, parker_2020

# Each of OpenQuake's classes, and the built-in GMPE that gives the same numbers as version 3.26.2.
CLASSES = {
    "AbrahamsonEtAl2014": "AbrahamsonSilvaKamai2014OpenQuake",
    "AbrahamsonEtAl2015SInter": "BCHydro2016InterfaceOpenQuake",
    "AbrahamsonEtAl2015SInterHigh": "BCHydro2016InterfaceHighOpenQuake",
    "AbrahamsonEtAl2015SInterLow": "BCHydro2016InterfaceLowOpenQuake",
    "AbrahamsonEtAl2015SSlab": "BCHydro2016SlabOpenQuake",
    "AbrahamsonEtAl2015SSlabHigh": "BCHydro2016SlabHighOpenQuake",
    "AbrahamsonEtAl2015SSlabLow": "BCHydro2016SlabLowOpenQuake",
    "AtkinsonBoore2003SInter": "AtkinsonBoore2003InterfaceOpenQuake",
    "AtkinsonBoore2003SInterNSHMP2008": "AtkinsonBoore2003InterfaceNSHMP2008OpenQuake",
    "AtkinsonBoore2003SSlab": "AtkinsonBoore2003SlabOpenQuake",
    "AtkinsonBoore2003SSlabCascadia": "AtkinsonBoore2003SlabCascadiaOpenQuake",
    "AtkinsonBoore2003SSlabCascadiaNSHMP2008": "AtkinsonBoore2003SlabCascadiaNSHMP2008OpenQuake",
    "AtkinsonBoore2003SSlabNSHMP2008": "AtkinsonBoore2003SlabNSHMP2008OpenQuake",
    "BindiEtAl2017Rhypo": "Bindi2017Rhypo",
    "BindiEtAl2017Rjb": "Bindi2017RjbOpenQuake",
    "BooreAtkinson2008": "BooreAtkinson2008OpenQuake",
    "BooreEtAl1997ArbitraryHorizontal": "BooreJoynerFumal1997OpenQuake",
    "BooreEtAl1997ArbitraryHorizontalUnspecified": "BooreJoynerFumal1997UnspecifiedOpenQuake",
    "BooreEtAl1997GeometricMean": "BooreJoynerFumal1997GeometricMeanOpenQuake",
    "BooreEtAl1997GeometricMeanUnspecified": (
        "BooreJoynerFumal1997GeometricMeanUnspecifiedOpenQuake"
    ),
    "BooreEtAl2014": "BooreStewartSeyhanAtkinson2014NoBasinOpenQuake",
    "BooreEtAl2014CaliforniaBasin": "BooreStewartSeyhanAtkinson2014OpenQuake",
    "Campbell2003": "Campbell2003OpenQuake",
    "CampbellBozorgnia2008": "CampbellBozorgnia2008OpenQuake",
    "CampbellBozorgnia2014": "CampbellBozorgnia2014OpenQuake",
    "CauzziFaccioli2008": "CauzziFaccioli2008",
    "ChiouYoungs2008": "ChiouYoungs2008OpenQuake",
    "ChiouYoungs2014": "ChiouYoungs2014OpenQuake",
    "FukushimaTanaka1990": "FukushimaTanaka1990",
    "FukushimaTanakaSite1990": "FukushimaTanaka1990BySite",
    "Geomatrix1993SSlabNSHMP2008": "Youngs1997SlabNSHMP2008OpenQuake",
    "Kanno2006Deep": "Kanno2006Deep",
    "Kanno2006Shallow": "Kanno2006ShallowOpenQuake",
    "LinLee2008SInter": "LinLee2008Interface",
    "LinLee2008SSlab": "LinLee2008Slab",
    "MegawatiPan2010": "MegawatiPan2010",
    "SadighEtAl1997": "Sadigh1997",
    "YoungsEtAl1997SInter": "Youngs1997InterfaceOpenQuake",
    "YoungsEtAl1997SInterNSHMP2008": "Youngs1997InterfaceNSHMP2008OpenQuake",
    "YoungsEtAl1997SSlab": "Youngs1997SlabOpenQuake",
    "ZhaoEtAl2006Asc": "Zhao2006CrustOpenQuake",
    "ZhaoEtAl2006SInter": "Zhao2006InterfaceOpenQuake",
    "ZhaoEtAl2006SInterNSHMP2008": "Zhao2006InterfaceNSHMP2008OpenQuake",
    "ZhaoEtAl2006SSlab": "Zhao2006SlabOpenQuake",
}
_EVENTS = {"SInter": "Interface", "SSlab": "Slab"}
CLASSES |= {
    f"{theirs}{suffix}{region}": f"{ours}{event}{region}OpenQuake"
    for theirs, ours, regions in (
        ("AbrahamsonGulerce2020", "AbrahamsonGulerce2020", abrahamson_gulerce_2020.SLAB_BREAKS),
        ("KuehnEtAl2020", "Kuehn2020", kuehn_2020.REGIONS),
        ("ParkerEtAl2020", "Parker2020", parker_2020.BREAK_MAGNITUDES),
    )
    for suffix, event in _EVENTS.items()
    for region in regions
}
CLASSES |= {
    f"CauzziEtAl2014{site}{theirs}": f"Cauzzi2015{site}{ours}OpenQuake"
    for site in cauzzi_2015.SITE_TERMS
    for theirs, ours in (("", ""), ("NoSOF", "Unspecified"))
}
# These give the median and sigma of their central branch; nshmp_2014 has the whole mixtures.
_ALIASES = {
    f"{name}NSHMPMean": CLASSES[name]
    for name in ("AbrahamsonEtAl2014", "BooreEtAl2014", "CampbellBozorgnia2014", "ChiouYoungs2014")
}
OPENQUAKE_GMPES: dict[str, str] = CLASSES | _ALIASES
