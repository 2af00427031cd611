"""100,000 simulated records, fitted and ranked.

`python -m benchmarks.records` prints the table and puts it in docs/speed.md.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import psha, publish
from psha import predict_motion

N_RECORDS, N_EVENTS = 100_000, 2_000
FITS = [
    ("joyner_boore", "random_effects"),
    ("ashadi", "random_effects"),
    ("pandadaran_slab", "random_effects"),
    ("adnan", "random_effects"),
    ("adnan", "two_step"),
    ("adnan", "nonlinear"),
]
RANKED = "Youngs1997Slab,Zhao2006Slab,AtkinsonBoore2003SlabBC,LinLee2008Slab,Ashadi2015Slab"


def write_records(path: Path) -> None:
    """Simulated about Lin and Lee's slab model, at three periods."""
    random = np.random.default_rng(0)
    event = random.integers(N_EVENTS, size=N_RECORDS)
    depth_km = random.uniform(20, 60, N_EVENTS)[event]
    rjb_km = np.exp(random.uniform(np.log(5), np.log(400), N_RECORDS))
    table = pd.DataFrame(
        {
            "event": [f"event {number}" for number in event],
            "magnitude": random.uniform(5, 8, N_EVENTS).round(1)[event],
            "hypo_depth_km": depth_km,
            "rjb_km": rjb_km,
            **dict.fromkeys(("rrup_km", "rhypo_km"), np.hypot(rjb_km, depth_km)),
            "vs30_m_s": random.uniform(180, 900, N_RECORDS),
        }
    )
    for name, period_s in {"pga_g": 0, "sa_0.2_g": 0.2, "sa_1_g": 1}.items():
        median_g = predict_motion("LinLee2008Slab", table, periods_s=[period_s])["median_g"]
        scatter = random.normal(0, 0.3, N_EVENTS)[event] + random.normal(0, 0.5, N_RECORDS)
        table[name] = median_g * np.exp(scatter)
    table.to_csv(path, index=False, float_format="%.5g")


def main(folder: Path) -> None:
    write_records(records := folder / "records.csv")
    commands = {
        f"fit, {form} by {method}": ["fit", "--form", form, "--method", method, "-o", "model.toml"]
        for form, method in FITS
    } | {"rank five models": ["rank", "--gmpes", RANKED, "-o", "ranking"]}
    rows: list[list[object]] = [["100,000 records at three periods", "Measured"]]
    for work, (*command, output) in commands.items():
        rows.append([work, psha("gmpe", *command, folder / output, records)])
    publish("records", rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
