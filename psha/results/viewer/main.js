// The page's state, and what changes it.

const canvas = byId("map");
const view = new View(contents.box);
const scene = {
  chosen: Object.fromEntries(Object.keys(contents.dimensions).map((name) => [name, 0])),
  map: null,
  values: null,
  spot: null,
};
const REACH_PIXELS = { place: 6, site: 14, source: 6 };
let frameAsked = false;

function redraw() {
  if (frameAsked) return;
  frameAsked = true;
  requestAnimationFrame(() => {
    frameAsked = false;
    const { clientWidth: width, clientHeight: height } = canvas;
    if (!scene.map || !width || !height) return;
    view.resize(width, height);
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    paint(context, view, { ...scene, showCentre: canvas.matches(":focus-visible") });
    document.body.dataset.drawn = contents.maps.indexOf(scene.map);
  });
}

// Unpacking takes a moment, so changes wait their turn, and the last one asked for is shown.
let turn = Promise.resolve();
function inTurn(work) {
  turn = turn.then(work).catch((error) => {
    const cause = self.DecompressionStream ? error.message : "this browser is too old";
    Object.assign(byId("problem"), { hidden: false, textContent: `The page failed: ${cause}` });
  });
}

async function showChoices() {
  const variable = byId("choose-variable").value;
  for (const name of Object.keys(contents.dimensions)) {
    const select = byId(`choose-${name}`);
    scene.chosen[name] = Number(select.value);
    select.parentNode.hidden = !contents.variables[variable].dimensions.includes(name);
  }
  const map = contents.maps.find((m) => m.variable === variable && isChosen(m, scene.chosen));
  const values = await mapValues(map);
  const [showSources, showPlaces] = [byId("show-sources").checked, byId("show-places").checked];
  Object.assign(scene, { map, values, showSources, showPlaces });
  showLegend(scene);
  await showSpot(scene.spot);
}

async function showSpot(spot) {
  scene.spot = spot;
  redraw();
  if (!spot) return;
  const wasOpen = byId("rates")?.open;
  byId("reading").replaceChildren(...(await readingOf(spot, scene)));
  if (wasOpen && byId("rates")) byId("rates").open = true;
}

function nearest(items, distance, reach) {
  let found;
  for (const item of items) {
    const away = distance(item);
    if (away < reach) [found, reach] = [item, away];
  }
  return found;
}

function siteSpot(site) {
  const name = contents.names?.[site] || `Site ${site + 1}`;
  return { site, name, lon: contents.lon[site], lat: contents.lat[site] };
}

/** A listed site or a city if one is under the pixel, or else the bare coordinate. */
function spotAt([x, y]) {
  const offset = ([lon, lat]) => [view.x(lon) - x, view.y(lat) - y];
  const away = (lon, lat) => Math.hypot(...offset([lon, lat]));
  const toLine = ({ points }) => {
    const pixels = points.map(offset);
    return Math.min(...pixels.slice(1).map((end, i) => distanceToSegment(pixels[i], end)));
  };
  const source = nearest(scene.showSources ? sources : [], toLine, REACH_PIXELS.source);
  if (contents.isGrid) {
    const places = scene.showPlaces ? contents.places : [];
    const place = nearest(places, ({ lon, lat }) => away(lon, lat), REACH_PIXELS.place);
    if (place) return { ...place, source };
  } else {
    const site = nearest(
      contents.lon.keys(),
      (i) => away(contents.lon[i], contents.lat[i]),
      REACH_PIXELS.site,
    );
    if (site !== undefined) return { ...siteSpot(site), source };
  }
  // No finer than a pixel, so that the coordinate shown is the one that was read.
  const decimals = Math.min(4, Math.max(1, Math.ceil(Math.log10(2 * view.scale))));
  const round = (degrees) => Number(degrees.toFixed(decimals));
  return { lon: round(view.lon(x)), lat: round(view.lat(y)), source };
}

/** From the origin. */
function distanceToSegment([x0, y0], [x1, y1]) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const along = Math.min(1, Math.max(0, -(x0 * dx + y0 * dy) / (dx * dx + dy * dy) || 0));
  return Math.hypot(x0 + along * dx, y0 + along * dy);
}

function showTip(pixel) {
  const tip = byId("tip");
  const spot = pixel && view.scale && spotAt(pixel);
  const nodes = spot ? nodesAt(spot) : [];
  const value = nodes.length && valueText(scene.map, valueAt(scene.map, scene.values, nodes));
  tip.textContent = [spot?.name, value, spot?.source?.name].filter(Boolean).join("\n");
  tip.hidden = !tip.textContent;
  if (tip.hidden) return;
  tip.style.left = `${Math.min(pixel[0] + 14, view.width - 130)}px`;
  tip.style.top = `${Math.min(pixel[1] + 14, view.height - tip.offsetHeight)}px`;
}

/** The spot that a name or "lon, lat" stands for, or else what is wrong with it. */
function findSpot(words) {
  const matches = (name) => name.toLowerCase() === words.toLowerCase();
  const named = contents.names?.findIndex(matches) ?? -1;
  if (named >= 0) return siteSpot(named);
  const place = contents.places.find(({ name }) => matches(name));
  if (place) return place;
  const numbers = /^([-+]?\d+(?:\.\d+)?)[\s,;]+([-+]?\d+(?:\.\d+)?)$/.exec(words);
  if (!numbers) return "Give a name from the list, or lon, lat such as 106.8, -6.2.";
  const [given, lat] = numbers.slice(1).map(Number);
  if (Math.abs(lat) > 90) return `Latitude ${lat} is beyond 90 degrees; put the longitude first.`;
  const lon = given + 360 * Math.round(((contents.box.west + contents.box.east) / 2 - given) / 360);
  const away = (i) => Math.hypot(contents.lon[i] - lon, contents.lat[i] - lat);
  const site = contents.isGrid ? undefined : nearest(contents.lon.keys(), away, 0.0009);
  return site === undefined ? { lon, lat } : siteSpot(site);
}

function search(event) {
  event.preventDefault();
  const words = byId("wanted").value.trim();
  if (!words) return;
  const spot = findSpot(words);
  byId("problem").hidden = typeof spot !== "string";
  if (typeof spot === "string") return void (byId("problem").textContent = spot);
  if (!view.shows(spot.lon, spot.lat)) view.centreOn(spot.lon, spot.lat);
  inTurn(() => showSpot(spot));
}

function addSelect(name, label, options) {
  const select = element(
    "select",
    { id: `choose-${name}` },
    ...options.map((o) => new Option(...o)),
  );
  byId("choices").append(element("label", {}, element("span", {}, label), select));
  return select.parentNode;
}

function start() {
  const variables = [...new Set(contents.maps.map((map) => map.variable))];
  const options = variables.map((name) => [contents.variables[name].label, name]);
  addSelect("variable", "Map", options).hidden = variables.length < 2;
  for (const [name, { label, choices }] of Object.entries(contents.dimensions)) {
    addSelect(
      name,
      label,
      choices.map((text, index) => [text, index]),
    );
  }
  byId("sources-switch").hidden = !sources.length;
  byId("places-switch").hidden = !contents.places.length;
  const known = new Set(contents.names?.slice(0, 2000) ?? contents.places.map(({ name }) => name));
  byId("known").append(...[...known].map((name) => new Option("", name)));
  showNotes();

  byId("controls").addEventListener("change", () => inTurn(showChoices));
  byId("search").addEventListener("submit", search);
  byId("reading").addEventListener("click", ({ target }) => {
    if (target.matches("button")) inTurn(() => showSpot(siteSpot(Number(target.value))));
  });
  steer(canvas, view, {
    move: () => (showTip(null), redraw()),
    hover: showTip,
    pick: (pixel) => {
      const spot = spotAt(pixel);
      byId("wanted").value = "";
      inTurn(() => showSpot(spot));
    },
  });
  for (const type of ["focus", "blur"]) canvas.addEventListener(type, redraw);
  new ResizeObserver(redraw).observe(canvas);
  inTurn(showChoices);
}

start();
