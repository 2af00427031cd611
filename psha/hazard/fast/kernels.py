"""The fast path's inner loops.

They share a file because numba renews a kernel's cached code only when its own file changes.
A table's rows hold exceedance by (level, period), flattened; each is zero from its `ends` on.
"""

import numpy as np

from psha.arrays import Floats, Ints, Singles, kernel

# Distance nodes are evenly spaced in (km + offset)^(1/4): closer than a logarithm's far away,
# where motion decays fastest, and made of square roots, which vectorise.
GRID_NODES_PER_ROOT = 40.0
SURFACE_NODES_PER_ROOT = 36.0
RX_NODES_PER_ROOT = 24.0

# A surface node's key packs (kind of rupture, Rx node, Rjb node, Rrup node).
_RRUP_STEP, _RJB_STEP, _RX_STEP, _KIND_STEP = 1, 1 << 8, 1 << 16, 1 << 24


@kernel
def node_position(km: float, offset_km: float, nodes_per_root: float) -> float:
    return float(nodes_per_root * (np.sqrt(np.sqrt(km + offset_km)) - np.sqrt(np.sqrt(offset_km))))


def node_distance_km(position: Ints, offset_km: float, nodes_per_root: float) -> Floats:
    km: Floats = np.maximum((position / nodes_per_root + offset_km**0.25) ** 4 - offset_km, 0.0)
    return km


def unpack(keys: Ints) -> tuple[Ints, dict[str, Floats]]:
    """The kinds of rupture and the distances that surface nodes stand for."""
    rrup_km = node_distance_km(keys % 256, 1.0, SURFACE_NODES_PER_ROOT)
    rjb_km = node_distance_km(keys // _RJB_STEP % 256, 1.0, SURFACE_NODES_PER_ROOT)
    rx_km = node_distance_km(keys // _RX_STEP % 256, 1.0, RX_NODES_PER_ROOT) * (1 + rjb_km)
    # The first Rx node stands for the whole footwall.
    return keys // _KIND_STEP, {"rrup_km": rrup_km, "rjb_km": rjb_km, "rx_km": rx_km - 1e-9}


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
def bin_ruptures(
    sites: Ints,
    distances_km: Floats,
    kinds: Ints,
    annual_rates: Floats,
    max_distance_km: float,
    index: tuple[Ints, Ints, int],
    entries: tuple[Ints, Ints, Floats, int],
) -> tuple[int, int]:
    """Spread ruptures' rates over nodes in (Rrup, Rjb, Rx), as (site, row, weight) entries.

    `index` is a hash table of (key + 1, row, latest entry), the key of each row, and their number;
    a node that is new gets the next row. Returns the new numbers of rows and entries.
    """
    slots, row_keys, n_rows = index
    entry_sites, entry_rows, entry_weights, n_entries = entries
    mask = len(slots) - 1
    n = len(kinds)
    u, v, w = np.empty(n), np.empty(n), np.empty(n)
    cells = np.full(n + 1, -2, np.int64)
    for s in range(len(sites)):
        for i in range(n):
            rrup, rjb, rx = distances_km[0, s, i], distances_km[1, s, i], distances_km[2, s, i]
            u[i] = node_position(rrup, 1.0, SURFACE_NODES_PER_ROOT)
            v[i] = node_position(rjb, 1.0, SURFACE_NODES_PER_ROOT)
            # Hanging-wall terms fade with Rjb, so Rx needs fewer nodes farther away.
            w[i] = node_position(max(rx, 0.0) / (1 + rjb), 1.0, RX_NODES_PER_ROOT)
            cell = np.int32(u[i]) + np.int32(v[i]) * _RJB_STEP + np.int32(w[i]) * _RX_STEP
            cells[i] = kinds[i] * _KIND_STEP + cell if rrup <= max_distance_km else -1

        first_entry = n_entries
        rate = sum_u = sum_v = sum_w = 0.0
        for i in range(n):
            key = cells[i]
            if key < 0:
                continue
            # Neighbouring ruptures in one cell go on as one, at their centre of rate.
            rate += annual_rates[i]
            sum_u += annual_rates[i] * (u[i] - np.int32(u[i]))
            sum_v += annual_rates[i] * (v[i] - np.int32(v[i]))
            sum_w += annual_rates[i] * (w[i] - np.int32(w[i]))
            if cells[i + 1] == key:
                continue

            # Linear interpolation on a simplex: step along the axes, largest fraction first.
            a, b, c = (sum_u, _RRUP_STEP), (sum_v, _RJB_STEP), (sum_w, _RX_STEP)
            if b[0] > a[0]:
                a, b = b, a
            if c[0] > b[0]:
                b, c = c, b
            if b[0] > a[0]:
                a, b = b, a
            for weight, step in (
                (rate - a[0], a[1]),
                (a[0] - b[0], b[1]),
                (b[0] - c[0], c[1]),
                (c[0], 0),
            ):
                if weight > 0:
                    # Nodes along one line of distance lie side by side, to spare the cache.
                    line = ((key - key % 256 * (_RRUP_STEP + _RJB_STEP)) * 0x2545F4914F6CDD1D) >> 32
                    slot = np.uint64((line + key % 256) & mask)
                    while slots[slot, 0] != key + 1:
                        if slots[slot, 0] == 0:
                            slots[slot, 0], slots[slot, 1] = key + 1, n_rows
                            row_keys[n_rows] = key
                            n_rows += 1
                        else:
                            slot = np.uint64((np.int64(slot) + (line >> 12 | 1)) & mask)
                    row, latest = slots[slot, 1], slots[slot, 2]
                    if first_entry <= latest < n_entries and entry_rows[latest] == row:
                        entry_weights[latest] += weight
                    else:
                        entry_sites[n_entries], entry_rows[n_entries] = sites[s], row
                        entry_weights[n_entries] = weight
                        slots[slot, 2] = n_entries
                        n_entries += 1
                key += step
            rate = sum_u = sum_v = sum_w = 0.0
    return n_rows, n_entries
