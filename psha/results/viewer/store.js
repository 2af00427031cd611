// The result's numbers: unpacked on demand (see packing.py), and read between nodes as
// psha/io/netcdf/sampling.py reads them.

const contents = JSON.parse(document.getElementById("contents").textContent);
const [nRows, nColumns] = [contents.isGrid ? contents.lat.length : 1, contents.lon.length];
const ON_NODE_DEG = 1e-6;

const unpacked = new Map();
const wholePage = new Promise((resolve) => addEventListener("DOMContentLoaded", resolve));

function block(id, Words, shape) {
  if (!unpacked.has(id)) unpacked.set(id, unpack(id, Words, shape));
  return unpacked.get(id);
}

async function unpack(id, Words, shape) {
  const text = document.getElementById(id)?.textContent;
  if (!text) throw new Error("part of it is missing; was it copied whole?");
  const binary = atob(text);
  const deflated = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) deflated[i] = binary.charCodeAt(i);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());

  const words = new Words(shape.reduce((a, b) => a * b));
  for (let i = 0; i < words.length; i++) {
    let folded = 0;
    for (let byte = 0; byte < Words.BYTES_PER_ELEMENT; byte++) {
      folded |= planes[byte * words.length + i] << (8 * byte);
    }
    words[i] = (folded >>> 1) ^ -(folded & 1);
  }
  let span = words.length;
  for (const size of shape) {
    const stride = span / size;
    for (let start = 0; start < words.length; start += span) {
      for (let i = start + stride; i < start + span; i++) words[i] += words[i - stride];
    }
    span = stride;
  }
  return words;
}

/** One of contents.maps, row by row from the south-west. */
async function mapValues(map) {
  const words = await block(`map-${contents.maps.indexOf(map)}`, Uint32Array, [nRows, nColumns]);
  return new Float32Array(words.buffer);
}

/** The nodes on either side of a coordinate and the share of the second, or null outside. */
function bracket(nodes, degrees) {
  if (!(degrees >= nodes[0] - ON_NODE_DEG && degrees <= nodes.at(-1) + ON_NODE_DEG)) return null;
  let [first, end] = [0, nodes.length];
  while (end - first > 1) {
    const middle = (first + end) >> 1;
    if (nodes[middle] <= degrees + ON_NODE_DEG) first = middle;
    else end = middle;
  }
  const past = degrees - nodes[first];
  if (past <= ON_NODE_DEG || end === nodes.length) return { first, second: first, share: 0 };
  return { first, second: end, share: past / (nodes[end] - nodes[first]) };
}

/** The nodes that a spot is read from, with their weights; none if the result does not cover it. */
function nodesAt({ lon, lat, site }) {
  if (!contents.isGrid) return site === undefined ? [] : [{ row: 0, column: site, weight: 1 }];
  const [x, y] = [bracket(contents.lon, lon), bracket(contents.lat, lat)];
  if (!x || !y) return [];
  return [
    { row: y.first, column: x.first, weight: (1 - y.share) * (1 - x.share) },
    { row: y.first, column: x.second, weight: (1 - y.share) * x.share },
    { row: y.second, column: x.first, weight: y.share * (1 - x.share) },
    { row: y.second, column: x.second, weight: y.share * x.share },
  ].filter((node) => node.weight > 0);
}

function valueAt(map, values, nodes) {
  const at = (node) => values[node.row * nColumns + node.column];
  if (map.codes) {
    return at(nodes.reduce((best, node) => (node.weight >= best.weight ? node : best)));
  }
  return nodes.reduce((sum, node) => sum + node.weight * at(node), 0);
}

/** For each of contents.curves, its rate at each level. */
async function curvesAt(nodes) {
  await wholePage;
  const { tile, step, lowest, nan } = contents.packing;
  const nLevels = contents.levels.length;
  const rates = new Float64Array(contents.curves.length * nLevels);
  for (const { row, column, weight } of nodes) {
    const [j, i] = [Math.floor(row / tile[0]), Math.floor(column / tile[1])];
    const height = Math.min(tile[0], nRows - j * tile[0]);
    const width = Math.min(tile[1], nColumns - i * tile[1]);
    const codes = await block(`curves-${j}-${i}`, Uint16Array, [rates.length, height, width]);
    for (let k = 0; k < rates.length; k++) {
      const code = codes[(k * height + (row % tile[0])) * width + (column % tile[1])];
      if (code) rates[k] += code === nan ? NaN : weight * Math.exp(lowest + step * code);
    }
  }
  return contents.curves.map((_, k) => rates.subarray(k * nLevels, (k + 1) * nLevels));
}

/** A line's points as [lon, lat], from its steps in thousandths of a degree. */
function pointsOf(steps) {
  const points = [];
  for (let i = 0, east = 0, north = 0; i < steps.length; i += 2) {
    points.push([(east += steps[i]) / 1000, (north += steps[i + 1]) / 1000]);
  }
  return points;
}
