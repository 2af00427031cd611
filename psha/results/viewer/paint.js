// Drawing the map: the field, then lines, then names. A `view` turns degrees into CSS pixels.

const OUTSIDE_COLOUR = "#e9edf1";
const SOURCE_COLOUR = "#003fa8";
const SOURCE_DASHES = { fault: [], megathrust: [6, 4], area: [2, 3] };
const MOST_NAMED_SITES = 300;

const sources = contents.sources.map((source) => ({ ...source, points: pointsOf(source.line) }));
const coasts = pathOf(contents.coasts.map(pointsOf));
const borders = pathOf(contents.borders.map(pointsOf));
const sourcePaths = Object.keys(SOURCE_DASHES).map((kind) => [
  kind,
  pathOf(sources.filter((source) => source.kind === kind).map((source) => source.points)),
]);
const fieldCanvas = document.createElement("canvas");

function pathOf(lines) {
  const path = new Path2D();
  for (const points of lines) {
    points.forEach(([lon, lat], i) => (i ? path.lineTo(lon, lat) : path.moveTo(lon, lat)));
  }
  return path;
}

function paint(context, view, scene) {
  context.fillStyle = contents.isGrid ? OUTSIDE_COLOUR : "#f7f8fa";
  context.fillRect(0, 0, view.width, view.height);
  if (contents.isGrid) paintGrid(context, view, scene);

  const toPixels = new DOMMatrix([view.xScale, 0, 0, -view.scale, view.x(0), view.y(0)]);
  const boldness = Math.min(1.5, Math.max(0.55, Math.sqrt(view.scale / 25)));
  const stroke = (path, colour, width, dashes) => {
    const placed = new Path2D();
    placed.addPath(path, toPixels);
    Object.assign(context, { strokeStyle: colour, lineWidth: width * boldness, lineJoin: "round" });
    context.setLineDash(dashes);
    context.stroke(placed);
    context.setLineDash([]);
  };
  stroke(coasts, "#15181c", 0.8, []);
  stroke(borders, "#444", 0.7, [1, 2]);
  for (const [kind, path] of scene.showSources ? sourcePaths : []) {
    stroke(path, SOURCE_COLOUR, 1, SOURCE_DASHES[kind]);
  }
  if (scene.spot?.source && scene.showSources) {
    stroke(pathOf([scene.spot.source.points]), SOURCE_COLOUR, 2.6, []);
  }

  paintDegrees(context, view);
  const named = contents.isGrid ? [] : paintSites(context, view, scene);
  const taken = [];
  if (scene.spot) paintSpot(context, view, scene, taken);
  for (const { lon, lat } of named) taken.push(boxAround(view.x(lon), view.y(lat), 5));
  for (const site of named) paintName(context, view, site, 8, taken);
  if (scene.showPlaces) paintPlaces(context, view, named, taken);
  if (scene.showCentre) paintCross(context, view.width / 2, view.height / 2);
}

const boxAround = (x, y, reach) => [x - reach, y - reach, x + reach, y + reach];

function stepOf(edges, value) {
  let step = 0;
  while (step < edges.length && value >= edges[step]) step++;
  return step;
}

/** Each pixel takes the colour of the value that a click on it would read. */
function paintGrid(context, view, { map, values }) {
  const [width, height] = [Math.ceil(view.width), Math.ceil(view.height)];
  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const channels = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
  const rgba = [...map.colours, contents.missingColour].flatMap((hex) => [...channels(hex), 255]);
  const colours = new Uint32Array(new Uint8Array(rgba).buffer);
  const edges = Float64Array.from(map.edges);
  const share = map.codes ? Math.round : (part) => part;
  const columns = Array.from({ length: width }, (_, x) => bracket(contents.lon, view.lon(x + 0.5)));
  const shares = columns.map((column) => share(column?.share ?? 0));

  for (let y = 0; y < height; y++) {
    const row = bracket(contents.lat, view.lat(y + 0.5));
    if (!row) continue;
    const [south, north, up] = [row.first * nColumns, row.second * nColumns, share(row.share)];
    for (let x = 0, step = 0; x < width; x++) {
      if (!columns[x]) continue;
      const { first, second } = columns[x];
      const west = values[south + first] + up * (values[north + first] - values[south + first]);
      const east = values[south + second] + up * (values[north + second] - values[south + second]);
      const value = west + shares[x] * (east - west);
      // The neighbour's step is nearly always right, so start from it.
      while (step < edges.length && value >= edges[step]) step++;
      while (step > 0 && value < edges[step - 1]) step--;
      pixels[y * width + x] = colours[Number.isNaN(value) ? colours.length - 1 : step];
    }
  }
  Object.assign(fieldCanvas, { width, height }).getContext("2d").putImageData(image, 0, 0);
  context.drawImage(fieldCanvas, 0, 0);
}

/** Returns the sites in view that are to be named. */
function paintSites(context, view, { map, values }) {
  const seen = [];
  contents.lon.forEach((lon, site) => {
    if (view.shows(lon, contents.lat[site])) seen.push(site);
  });
  const crowded = seen.length > 3000;
  const radius = Math.max(1.5, Math.min(7, 0.35 * Math.sqrt(view.area / seen.length)));
  for (const site of seen) {
    const [x, y, value] = [view.x(contents.lon[site]), view.y(contents.lat[site]), values[site]];
    const colour = Number.isNaN(value)
      ? contents.missingColour
      : map.colours[stepOf(map.edges, value)];
    if (crowded) {
      context.fillStyle = colour;
      context.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
    } else paintDisc(context, x, y, radius, colour);
  }
  if (!contents.names || seen.length > MOST_NAMED_SITES) return [];
  return seen.map((i) => ({ name: contents.names[i], lon: contents.lon[i], lat: contents.lat[i] }));
}

function paintPlaces(context, view, namedSites, taken) {
  const names = new Set(namedSites.map((site) => site.name));
  const seen = contents.places.filter(
    ({ name, lon, lat }) => view.shows(lon, lat) && !names.has(name),
  );
  for (const [x, y] of seen.map(({ lon, lat }) => [view.x(lon), view.y(lat)])) {
    paintDisc(context, x, y, 2.7, "#fff");
    taken.push(boxAround(x, y, 2));
  }
  const font = view.scale < 12 ? "10px" : "12px";
  for (const place of seen) paintName(context, view, place, 4, taken, font);
}

function paintSpot(context, view, { spot, map, values }, taken) {
  const [x, y, nodes] = [view.x(spot.lon), view.y(spot.lat), nodesAt(spot)];
  if (!view.shows(spot.lon, spot.lat)) return;
  paintCross(context, x, y);
  taken.push(boxAround(x, y, 9));
  const name = nodes.length ? valueText(map, valueAt(map, values, nodes)) : "";
  paintName(context, view, { ...spot, name }, 11, taken, "bold 14px");
}

function paintDisc(context, x, y, radius, colour) {
  Object.assign(context, { fillStyle: colour, strokeStyle: "#15181c", lineWidth: 1 });
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  context.fill();
  context.stroke();
}

function paintCross(context, x, y) {
  const cross = new Path2D(`M${x - 10} ${y}h7m6 0h7M${x} ${y - 10}v7m0 6v7`);
  for (const [strokeStyle, lineWidth] of [
    ["#fff", 5],
    ["#000", 2],
  ]) {
    Object.assign(context, { strokeStyle, lineWidth }).stroke(cross);
  }
}

/** On the first side that is free; with none free it is left off. */
function paintName(context, view, { name, lon, lat }, gap, taken, font = "12px") {
  context.font = `${font} system-ui, sans-serif`;
  const [x, y, width] = [view.x(lon), view.y(lat), context.measureText(name).width];
  for (const [right, down] of [
    [1, 0],
    [1, 1],
    [0, 0],
    [0, 1],
  ]) {
    const [left, top] = [right ? x + gap : x - gap - width, down ? y + 2 : y - 16];
    const box = [left, top, left + width, top + 14];
    const meets = (other) =>
      box[0] < other[2] && box[2] > other[0] && box[1] < other[3] && box[3] > other[1];
    if (left < 0 || box[2] > view.width || top < 0 || taken.some(meets)) continue;
    taken.push(box);
    return paintText(context, name, left, top + 11, "#15181c");
  }
}

function paintText(context, text, x, y, fillStyle) {
  Object.assign(context, { fillStyle, strokeStyle: "#ffffffd9", lineWidth: 3 });
  context.strokeText(text, x, y);
  context.fillText(text, x, y);
}

function paintDegrees(context, view) {
  const least = 70 / Math.min(view.scale, view.xScale);
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].find((n) => n * decade >= least) * decade;
  context.font = "11px system-ui, sans-serif";
  for (let n = Math.ceil(view.lon(0) / step); n * step < view.lon(view.width - 45); n++) {
    context.fillStyle = "#00000014";
    context.fillRect(Math.round(view.x(n * step)), 0, 1, view.height);
    paintText(context, lonText(n * step), view.x(n * step) + 4, view.height - 5, "#4a5360");
  }
  for (let n = Math.ceil(view.lat(view.height - 20) / step); n * step < view.lat(15); n++) {
    if (Math.abs(n * step) > 90) continue;
    context.fillStyle = "#00000014";
    context.fillRect(0, Math.round(view.y(n * step)), view.width, 1);
    paintText(context, latText(n * step), 4, view.y(n * step) - 4, "#4a5360");
  }
}
