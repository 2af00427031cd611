"""What `psha catalog` prints: a catalogue's account, and its Gutenberg-Richter relations."""

from collections.abc import Mapping, Sequence
from typing import Any

from psha.catalog.layer_fits import Layer
from psha.catalog.layer_rates import RATE_MAGNITUDE
from psha.io.text import printable
from psha.plotting.plain_text import align


def format_account(entries: Sequence[Mapping[str, Any]]) -> str:
    rows = [["step", "dropped", "left"]]
    rows += [
        [e["step"], f"{e['dropped']:,}" if e["dropped"] else "-", f"{e['left']:,}"] for e in entries
    ]
    return align(rows, ["", *(printable(entry["what"]) for entry in entries)])


def format_layers(layers: Sequence[Layer]) -> str:
    rows = [["layer (km)", "events", "a", "b", "+-", f"Mw {RATE_MAGNITUDE:g}+ a year"]]
    for layer in layers:
        figures = [f"{figure:.2f}" for figure in (layer.a, layer.b, layer.b_error)]
        rate = float(f"{layer.relation.rate(RATE_MAGNITUDE):.3g}")
        rows.append([layer.label, f"{layer.events:,.0f}", *figures, f"{rate:g}"])
    return align(rows)
