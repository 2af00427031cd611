"""Every vector operation against numpy, compiled as the kernels are."""

import mmap

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numba.core.errors import TypingError
from numpy.testing import assert_array_equal

from psha import simd
from psha.arrays import kernel

# Kernels are compiled on the promise of no NaN and no infinity.
VECTORS = arrays(np.float32, (2, 8), elements=st.floats(-(2.0**40), 2.0**40, width=32))
EDGES = np.array(
    [[0, -0.0, 1e-45, -1e-45, -1.5, 2**24, 0.99999994, -3], [0, 1, -1, 1e-45, -1.5, -0.0, 1, 7]],
    np.float32,
)
COUNTS = [-1, 0, 1, 3, 7, 8, 9, 1000]


@kernel
def lane_by_lane(given, number):
    a, b = simd.load(given, 0, 0), simd.load(given, 1, 0)
    divisor = simd.absolute(b) + 1
    added = subtracted = multiplied = divided = a
    added += b
    subtracted -= b
    multiplied *= b
    divided /= divisor
    results = (
        *(a + b, a - b, a * b, a / divisor, added, subtracted, multiplied, divided),
        *(a + number, number - a, number * a, a / number, number / divisor, simd.repeat(number)),
        *(simd.minimum(a, b), simd.maximum(a, b), simd.minimum(a, number), simd.maximum(0, a)),
        *(simd.unless(a, b), simd.unless(number, b)),
        *(simd.absolute(a), simd.floor(a), simd.sqrt(simd.absolute(a))),
    )
    out = np.empty((len(results), 8), np.float32)
    for row in range(len(results)):
        simd.store(out, row, 0, results[row])
    return out


@given(VECTORS)
@example(EDGES)
def test_arithmetic_is_numpys_in_single_precision(given):
    (a, b), number = given, np.float32(0.1)
    divisor, zero = abs(b) + 1, np.float32(0)
    expected = [
        *[a + b, a - b, a * b, a / divisor] * 2,
        *(a + number, number - a, number * a, a / number, number / divisor, np.full(8, number)),
        *(np.minimum(a, b), np.maximum(a, b), np.minimum(a, number), np.maximum(0, a)),
        *(np.where(b > 0, zero, a), np.where(b > 0, zero, number)),
        *(abs(a), np.floor(a), np.sqrt(abs(a))),
    ]
    found, expected = lane_by_lane(given, 0.1), np.array(expected)
    # The compiler may divide by multiplying with the reciprocal.
    quotients = [3, 7, 11, 12]
    np.testing.assert_array_max_ulp(found[quotients], expected[quotients], 2)
    assert_array_equal(np.delete(found, quotients, 0), np.delete(expected, quotients, 0))


@kernel
def folded(given):
    a = simd.load(given, 0, 0)
    return simd.total(a), simd.least(a), simd.first_positive(a)


@given(VECTORS)
@example(EDGES)
@example(np.array([[2**24, 1, 1, 1, -(2**24), 1, 1, 1]] * 2, np.float32))
def test_folds_and_the_order_of_a_sum(given):
    a = given[0]
    fours = a[:4] + a[4:]
    twos = fours[:2] + fours[2:]
    assert folded(given) == (twos[0] + twos[1], a.min(), np.append(a > 0, True).argmax())


def test_folds_see_every_lane():
    for lane, row in enumerate(np.eye(8, dtype=np.float32)):
        assert folded(row[None]) == (1, 0, lane)
        assert folded(-row[None]) == (-1, -1, simd.LANES)


@kernel
def moved(source, column, singles, wholes, doubles):
    vector = simd.load(source, 1, column)
    simd.store(singles, 1, column, vector)
    simd.store(wholes, 1, column, vector)
    simd.add_to(doubles, 1, column, vector)


@pytest.mark.parametrize("column", [0, 1, 3, 5])
def test_loads_and_stores_touch_eight_cells_at_any_alignment(column):
    source = np.arange(39, dtype=np.float32).reshape(3, 13) * 1.75
    source[1, 7] = 2**31 - 128
    targets = [np.full((3, 13), 9, kind) for kind in (np.float32, np.uint32)]
    targets.append(np.full((3, 13), 1e-6))
    expected, cells = [target.copy() for target in targets], np.s_[1, column : column + 8]
    expected[0][cells] = expected[1][cells] = source[cells]
    expected[2][cells] += source[cells]
    moved(source, column, *targets)
    for found, wanted in zip(targets, expected, strict=True):
        assert_array_equal(found, wanted)


@kernel
def first(source, column, count):
    out = np.empty((2, 8), np.float32)
    simd.store(out, 0, 0, simd.load_first(source, 0, column, count))
    simd.store(out, 1, 0, simd.keep_first(simd.repeat(5), count))
    return out


@pytest.mark.parametrize("count", COUNTS)
def test_only_the_first_lanes_are_kept(count):
    source, kept = np.arange(1, 12, dtype=np.float32)[None], np.arange(8) < count
    assert_array_equal(first(source, 3, count), [source[0, 3:] * kept, 5 * kept])


def test_load_first_reads_nothing_past_its_count(tmp_path):
    """The row ends with a mapped file, and to read the page after it would end the process."""
    with (tmp_path / "pages").open("w+b") as file:
        file.write(np.ones(mmap.PAGESIZE // 2, np.float32).tobytes())
        file.flush()
        pages = mmap.mmap(file.fileno(), 0)
        file.truncate(mmap.PAGESIZE)
    row = np.frombuffer(pages, np.float32, mmap.PAGESIZE // 4)[None]
    assert first(row, row.size - 3, 3)[0].tolist() == [1, 1, 1, 0, 0, 0, 0, 0]


@kernel
def in_fours(given, fours, sums):
    a, b = simd.load(given, 0, 0), simd.load(given, 1, 0)
    simd.store_fours(fours, 1, (a, b, simd.load(given, 2, 0), simd.load(given, 3, 0)))
    simd.add_four(sums, 1, fours, np.uint32(8))
    simd.add_four(sums, np.int32(1), fours, 2)


def test_rows_of_four():
    given = np.arange(32, dtype=np.float32).reshape(4, 8)
    fours, sums = np.full((10, 4), -1, np.float32), np.ones((3, 4), np.float32)
    in_fours(given, fours, sums)
    assert_array_equal(fours, [[-1] * 4, *given.T, [-1] * 4])
    assert_array_equal(sums, [[1] * 4, 1 + given[:, 7] + given[:, 1], [1] * 4])


@pytest.mark.parametrize(
    "wrong", [np.ones((2, 8)), np.ones((8, 8), np.float32).T, np.ones(8, np.float32)]
)
def test_another_type_or_layout_does_not_compile(wrong):
    with pytest.raises(TypingError):
        folded(wrong)
