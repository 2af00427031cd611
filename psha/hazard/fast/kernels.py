"""The fast path's inner loops.

They share a file because numba renews a kernel's cached code only when its own file changes.
A table's rows hold exceedance by (level, period), flattened; each is zero from its `ends` on.
"""

import numpy as np

from psha.arrays import Bools, Floats, Ints, Singles, kernel

# Distance nodes are evenly spaced in (km + offset)^(1/4): closer than a logarithm's far away,
# where motion decays fastest, and made of square roots, which vectorise.
GRID_NODES_PER_ROOT = 32.0
PAIR_NODES_PER_ROOT = 28.0

# A pair's node has a key: its kind of rupture, then its place on each axis of distance.
AXES = ("rrup_km", "rjb_km", "rx_km", "ry0_km", "rhypo_km")
_AXIS_BITS = 8
_KIND_SHIFT = _AXIS_BITS * len(AXES)

# Ry0 serves to taper the hanging wall over 5 km beyond a line 20 degrees off the rupture's end
# (Abrahamson, Silva and Kamai 2014), so its nodes lie across that taper.
_TAPER_SLOPE, _TAPER_KM, _TAPER_STEP_KM = float(np.tan(np.radians(20))), 5.0, 0.5


def rx_axis(inputs: frozenset[str]) -> tuple[float, float]:
    """Nodes per root, and the Rjb at which they have thinned to half.

    Most hanging-wall terms fade with Rjb. That which takes Ry0 does not.
    """
    return (40.0, 20.0) if "ry0_km" in inputs else (22.0, 1.0)


@kernel
def node_position(km: float, offset_km: float, nodes_per_root: float) -> float:
    return float(nodes_per_root * (np.sqrt(np.sqrt(km + offset_km)) - np.sqrt(np.sqrt(offset_km))))


def node_distance_km(position: Ints, offset_km: float, nodes_per_root: float) -> Floats:
    km: Floats = np.maximum((position / nodes_per_root + offset_km**0.25) ** 4 - offset_km, 0.0)
    return km


def unpack(keys: Ints, rx_nodes: tuple[float, float]) -> tuple[Ints, dict[str, Floats]]:
    """The kinds of rupture and the distances that pairs' nodes stand for."""
    node = {name: (keys >> _AXIS_BITS * axis) & 255 for axis, name in enumerate(AXES)}
    km = {name: _PAIR_NODES_KM[node[name]] for name in ("rrup_km", "rjb_km", "rhypo_km")}
    # The first Rx node stands for the whole footwall, and the second for the top edge.
    rx_km = node_distance_km(np.arange(-1, 255), 1.0, rx_nodes[0])[node["rx_km"]]
    km["rx_km"] = np.where(node["rx_km"] > 0, rx_km * (1 + km["rjb_km"] / rx_nodes[1]), -1.0)
    km["ry0_km"] = np.maximum(km["rx_km"], 0) * _TAPER_SLOPE + node["ry0_km"] * _TAPER_STEP_KM
    return keys >> _KIND_SHIFT, km


_PAIR_NODES_KM = node_distance_km(np.arange(256), 1.0, PAIR_NODES_PER_ROOT)


def stored(values: Floats) -> tuple[Singles, Ints]:
    table = np.empty(values.shape, np.float32), np.empty(len(values), np.int64)
    compact(values, *table)
    return table


@kernel
def compact(values: Floats, rows: Singles, ends: Ints) -> None:
    """Store rows of a table, and where the zeros of each begin (in whole vectors)."""
    width = values.shape[1]
    for row in range(len(values)):
        for i in range(width):
            rows[row, i] = values[row, i]
        end = width
        while end > 0 and values[row, end - 1] == 0:
            end -= 1
        ends[row] = min((end + 15) // 16 * 16, width)


@kernel
def add_rows(
    table: tuple[Singles, Ints], sites: Ints, rows: Ints, weights: Floats, out: Floats
) -> None:
    """out[site] += weight x table[row], for each entry; four at once where they share a site."""
    values, ends = table
    entry = 0
    while entry < len(rows):
        site = np.uint64(sites[entry])
        if (
            entry + 3 < len(rows)
            and sites[entry] == sites[entry + 1] == sites[entry + 2] == sites[entry + 3]
        ):
            a, b = np.uint64(rows[entry]), np.uint64(rows[entry + 1])
            c, d = np.uint64(rows[entry + 2]), np.uint64(rows[entry + 3])
            wa, wb = weights[entry], weights[entry + 1]
            wc, wd = weights[entry + 2], weights[entry + 3]
            for i in range(max(ends[a], ends[b], ends[c], ends[d])):
                out[site, i] += (
                    wa * values[a, i] + wb * values[b, i] + wc * values[c, i] + wd * values[d, i]
                )
            entry += 4
        else:
            a, wa = np.uint64(rows[entry]), weights[entry]
            for i in range(ends[a]):
                out[site, i] += wa * values[a, i]
            entry += 1


@kernel
def add_grid_points(
    points: tuple[Ints, Ints, Floats, Floats],
    cell_sheets: Ints,
    cell_rates: Floats,
    offset_km: float,
    n_distances: int,
    table: tuple[Singles, Ints],
    out: Floats,
) -> None:
    """Spread each point's rate over two sheets and two distances, then add up the table's rows."""
    starts, cell, share, km = points
    n_nodes = len(table[1])
    positions = np.empty(len(km))
    for i in range(len(km)):
        positions[i] = node_position(km[i], offset_km, GRID_NODES_PER_ROOT)
    binned = np.zeros((n_nodes // n_distances, n_distances))
    touched = np.zeros(len(binned), np.bool_)
    sites, rows, weights = (
        np.empty(n_nodes, np.int64),
        np.empty(n_nodes, np.int64),
        np.empty(n_nodes),
    )
    for site in range(len(starts) - 1):
        for i in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
            node, c = np.uint32(positions[i]), np.uint64(cell[i])
            outer = (positions[i] - node) * share[i]
            inner = share[i] - outer
            for side in range(2):
                sheet, rate = np.uint64(cell_sheets[c, side]), cell_rates[c, side]
                if rate > 0:
                    binned[sheet, node] += inner * rate
                    binned[sheet, node + np.uint32(1)] += outer * rate
                    touched[sheet] = True
        n = 0
        for s in range(len(binned)):
            if touched[s]:
                touched[s] = False
                for d in range(n_distances):
                    sites[n], rows[n], weights[n] = site, s * n_distances + d, binned[s, d]
                    n += binned[s, d] > 0
                    binned[s, d] = 0.0
        add_rows(table, sites[:n], rows[:n], weights[:n], out)


@kernel
def add_polar_points(
    pairs: tuple[Ints, Ints, Floats, Floats],
    recurrence: Ints,
    scale: Floats,
    rings: tuple[Floats, Ints, float],
    n_azimuths: int,
    table: tuple[Singles, Ints],
    binned: Floats,
    out: Floats,
) -> None:
    """Spread each epicentre's rate over two rings and two azimuths; `binned` is left zero."""
    pair_sites, points, east_km, north_km = pairs
    ring_km, ring_at, lookup_step_km = rings
    size = min(4 * len(points), len(binned)) + 1
    sites, rows, weights = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    n = 0
    for i in range(len(points)):
        east, north, point = east_km[i], north_km[i], np.uint64(points[i])
        km = np.sqrt(east * east + north * north)
        ring = ring_at[np.uint32(km / lookup_step_km)]
        outer = max((km - ring_km[ring]) / (ring_km[ring + 1] - ring_km[ring]), 0.0)
        spoke, onward = 0, 0.0
        if n_azimuths > 1:
            # Azimuth as the way round a diamond, from 0 to 4, which needs no trigonometry.
            side = east / (abs(east) + abs(north) + 1e-12)
            turn = (1 + side if north >= 0 else 3 - side) * (n_azimuths / 4)
            spoke = min(int(turn), n_azimuths - 1)
            onward = turn - spoke
        first = (recurrence[point] * len(ring_km) + ring) * n_azimuths
        for corner in range(4 if n_azimuths > 1 else 2):
            weight = scale[point] * (outer if corner & 1 else 1 - outer)
            weight *= onward if corner & 2 else 1 - onward
            row = first + (corner & 1) * n_azimuths + ((spoke + (corner >> 1)) & (n_azimuths - 1))
            rows[n] = row
            n += binned[np.uint64(row)] == 0 and weight > 0
            binned[np.uint64(row)] += max(weight, 0.0)
        if i + 1 == len(points) or pair_sites[i + 1] != pair_sites[i]:
            for entry in range(n):
                sites[entry], weights[entry] = pair_sites[i], binned[rows[entry]]
                binned[rows[entry]] = 0.0
            add_rows(table, sites, rows[:n], weights, out)
            n = 0


@kernel
def merge_ruptures(
    pairs: tuple[Ints, Ints, Floats],
    distances_km: tuple[Floats, Floats, Floats, Floats, Floats],
    closeness: float,
    ruptures: tuple[Ints, Ints, Floats, Floats, float],
    out: tuple[Ints, Ints, Floats],
) -> int:
    """Let one rupture stand for its neighbours along strike, as far as they look alike from a site.

    Fills `out` with each such group's site, kind, and (rate, then its distances), and returns their
    number. No group straddles the maximum distance, or the edge of the hanging wall.
    """
    sites, recurrence, scale = pairs
    rrup, rjb, rx, ry0, rhypo = distances_km
    kinds, run_ends, reach_km, rates_before, step_km = ruptures
    out_site, out_kind, out_values = out
    n = 0
    for pair in range(len(sites)):
        cumulative = np.uint64(recurrence[pair])
        i, open_end = np.uint64(0), -1
        rate = a = b = c = d = e = sum_a = sum_b = sum_c = sum_d = sum_e = 0.0
        while i < len(kinds):
            end = run_ends[i]
            margin_km = reach_km[i] - rrup[pair, i]
            near_km = rjb[pair, i]
            alike_km = closeness * min(0.1 + 0.09 * near_km, 2 + 0.04 * near_km)
            span_km = -margin_km if margin_km < 0 else min(margin_km, alike_km)
            count = min(int(span_km / step_km), end - np.int64(i) - 1)
            if margin_km < 0:
                i += np.uint64(count + 1)
                continue
            middle = i + np.uint64(count >> 1)
            after = middle + np.uint64((count >> 1) + 1)
            weight = scale[pair] * (rates_before[cumulative, after] - rates_before[cumulative, i])
            i = after
            if weight <= 0:
                continue
            ma, mb, mc = rrup[pair, middle], rjb[pair, middle], rx[pair, middle]
            md, me = ry0[pair, middle], rhypo[pair, middle]
            apart_km = max(
                max(abs(ma - a), abs(mb - b)), max(abs(mc - c), abs(md - d), abs(me - e))
            )
            if end != open_end or apart_km > 0.6 * alike_km or (mc < 0) != (c < 0):
                n += 1
                out_site[n - 1], out_kind[n - 1], open_end = sites[pair], kinds[middle], end
                a, b, c, d, e = ma, mb, mc, md, me
                rate = sum_a = sum_b = sum_c = sum_d = sum_e = 0.0
            rate += weight
            sum_a, sum_b, sum_c = sum_a + weight * ma, sum_b + weight * mb, sum_c + weight * mc
            sum_d, sum_e = sum_d + weight * md, sum_e + weight * me
            last = np.uint64(n - 1)
            out_values[0, last], out_values[1, last], out_values[2, last] = rate, sum_a, sum_b
            out_values[3, last], out_values[4, last], out_values[5, last] = sum_c, sum_d, sum_e
    return n


@kernel
def to_node_positions(values: Floats, n: int, used: Bools, rx_nodes: tuple[float, float]) -> None:
    """Turn groups' rate-weighted sums of distance into their places on the axes."""
    rate, rjb, rx, ry0 = values[0], values[2], values[3], values[4]
    if used[3]:
        for i in range(n):
            beyond_km = (ry0[i] - rx[i] * _TAPER_SLOPE) / rate[i] if rx[i] >= 0 else 0.0
            ry0[i] = min(max(beyond_km, 0.0), _TAPER_KM) / _TAPER_STEP_KM
    if used[2]:
        for i in range(n):
            thinned_km = max(rx[i], 0.0) / (rate[i] + (rjb[i] / rx_nodes[1] if used[1] else 0.0))
            rx[i] = (
                min(1 + node_position(thinned_km, 1.0, rx_nodes[0]), 254.0) if rx[i] >= 0 else 0.0
            )
    for axis in (0, 1, 4):
        if used[axis]:
            km = values[axis + 1]
            for i in range(n):
                km[i] = node_position(km[i] / rate[i], 1.0, PAIR_NODES_PER_ROOT)


@kernel
def spread_over_nodes(
    groups: tuple[Ints, Ints, Floats],
    span: tuple[int, int],
    used_axes: Ints,
    index: tuple[Ints, Ints, int],
    entries: tuple[Ints, Ints, Floats, int],
) -> tuple[int, int]:
    """Share each group's rate among the corners of the simplex round it, as (site, row, weight).

    `index` is a hash table of (key + 1, row, latest entry), the key of each row, and their number;
    a node that is new gets the next row. Returns the new numbers of rows and entries.
    """
    sites, kinds, values = groups
    slots, row_keys, n_rows = index
    entry_sites, entry_rows, entry_weights, n_entries = entries
    mask = len(slots) - 1
    fractions, steps = np.zeros(len(AXES) + 1), np.zeros(len(AXES) + 1, np.int64)
    site, first_entry = -1, 0
    for group in range(np.uint64(span[0]), np.uint64(span[1])):
        if sites[group] != site:
            site, first_entry = sites[group], n_entries
        # The way from the cell's first corner takes the axes in order of falling fraction.
        key, n_steps = kinds[group] << _KIND_SHIFT, np.uint64(0)
        for axis in used_axes:
            position = values[np.uint64(axis + 1), group]
            node = int(position)
            key += node << (_AXIS_BITS * axis)
            fraction, at = position - node, n_steps
            while at > 0 and fractions[at - np.uint64(1)] < fraction:
                fractions[at], steps[at] = fractions[at - np.uint64(1)], steps[at - np.uint64(1)]
                at -= np.uint64(1)
            fractions[at], steps[at] = fraction, 1 << (_AXIS_BITS * axis)
            n_steps += np.uint64(1)
        fractions[n_steps] = 0.0

        left = 1.0
        for corner in range(n_steps + np.uint64(1)):
            weight = values[0, group] * (left - fractions[corner])
            if weight > 0:
                # Nodes along one line of distance lie side by side, to spare the cache.
                line = ((key - (key & 255) * 257) * 0x2545F4914F6CDD1D) >> 40
                slot = np.uint64((line + (key & 255)) & mask)
                while slots[slot, 0] != key + 1:
                    if slots[slot, 0] == 0:
                        slots[slot, 0], slots[slot, 1] = key + 1, n_rows
                        row_keys[n_rows] = key
                        n_rows += 1
                    else:
                        slot = np.uint64((np.int64(slot) + (line >> 6 | 1)) & mask)
                row, latest = slots[slot, 1], slots[slot, 2]
                if first_entry <= latest < n_entries and entry_rows[np.uint64(latest)] == row:
                    entry_weights[np.uint64(latest)] += weight
                else:
                    entry = np.uint64(n_entries)
                    entry_sites[entry], entry_rows[entry], entry_weights[entry] = site, row, weight
                    slots[slot, 2] = n_entries
                    n_entries += 1
            left = fractions[corner]
            if left == 0:
                break
            key += steps[corner]
    return n_rows, n_entries
