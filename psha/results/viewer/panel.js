// What the page says of a spot: its values, its curves, and any source under it.

const MOST_CODES_IN_KEY = 12;

/** Whether a map or curve is the one chosen along each of its dimensions but the free ones. */
function isChosen({ choice }, chosen, free = []) {
  return Object.keys(choice).every((name) => free.includes(name) || choice[name] === chosen[name]);
}

async function readingOf(spot, scene) {
  const where = `${lonText(spot.lon)}, ${latText(spot.lat)}`;
  const nodes = nodesAt(spot);
  const parts = [element("h2", {}, spot.name || where)];
  if (spot.name) parts.push(element("p", { className: "faint" }, where));
  if (nodes.length) {
    const [shown, ...others] = await valueTables(nodes, scene);
    parts.push(shown);
    if (spot.site !== undefined) parts.push(...sitesBeside(spot.site));
    if (contents.curves.length) parts.push(...curveParts(await curvesAt(nodes), scene));
    parts.push(...others);
  } else {
    const cause = contents.isGrid
      ? "This is outside the grid."
      : "There is no site here: pick a point.";
    parts.push(element("p", { className: "hint" }, cause));
  }
  if (spot.source) parts.push(sourceTable(spot.source));
  return parts;
}

/** A table for each variable that has dimensions, and one for all the others. */
async function valueTables(nodes, scene) {
  const cell = async (map) => {
    const value = valueAt(map, await mapValues(map), nodes);
    const look = { className: map === scene.map ? "shown" : "", title: valueText(map, value) };
    return element("td", look, map.codes ? valueText(map, value) : numberText(value));
  };
  const [tables, singles] = [[], []];
  for (const name of new Set([scene.map, ...contents.maps].map((map) => map.variable))) {
    const own = contents.variables[name].dimensions;
    const [down, across] = Object.keys(contents.dimensions).filter((dim) => own.includes(dim));
    const maps = contents.maps.filter(
      (m) => m.variable === name && isChosen(m, scene.chosen, [down, across]),
    );
    if (!down) {
      singles.push([contents.maps.indexOf(maps[0]), variableText(name), await cell(maps[0])]);
      continue;
    }
    const rows = [["", ...(across ? contents.dimensions[across].choices : [""])]];
    for (const [row, heading] of contents.dimensions[down].choices.entries()) {
      rows.push([
        heading,
        ...(await Promise.all(maps.filter((m) => m.choice[down] === row).map(cell))),
      ]);
    }
    const fixed = own.filter((dim) => dim !== down && dim !== across);
    const others = choiceTexts(Object.fromEntries(fixed.map((dim) => [dim, scene.chosen[dim]])));
    tables.push(table([variableText(name), ...others].join(", "), rows));
  }
  if (!singles.length) return tables;
  const rest = table("", [[], ...singles.sort((a, b) => a[0] - b[0]).map((row) => row.slice(1))]);
  return Object.keys(scene.map.choice).length ? [...tables, rest] : [rest, ...tables];
}

/** Buttons for the other sites at the same place, which a click could never tell apart. */
function sitesBeside(site) {
  const { lon, lat, names } = contents;
  const others = [...lon.keys()].filter(
    (i) => i !== site && lon[i] === lon[site] && lat[i] === lat[site],
  );
  const button = (i) => element("button", { value: i }, names?.[i] || `Site ${i + 1}`);
  return others.length ? [element("p", {}, "Also here: ", ...others.slice(0, 20).map(button))] : [];
}

function curveParts(allRates, scene) {
  const all = contents.curves.map((curve, index) => ({
    ...curve,
    rates: allRates[index],
    bold: isChosen(curve, scene.map.choice),
  }));
  const fits = all.length <= SERIES_COLOURS.length;
  const series = all.filter(({ choice }) => fits || choice.period === scene.chosen.period);
  const rows = contents.levels.map((g, k) => [
    String(g),
    ...series.map(({ rates }) => rates[k].toExponential(3)),
  ]);
  const headings = [`Level, ${contents.levelUnit}`, ...series.map(({ label }) => label)];
  const rates = table("", [headings, ...rows]);
  return [
    element("h3", {}, "Hazard curves"),
    ...curveChart(series, contents.returnPeriods[scene.map.choice.poe]),
    element("details", { id: "rates" }, element("summary", {}, "The annual rates"), rates),
  ];
}

function sourceTable({ name, kind, facts }) {
  const rows = Object.entries(facts).map(([key, value]) => [
    key,
    String(typeof value === "number" ? Number(value.toPrecision(5)) : value),
  ]);
  return Object.assign(table(`${name} (${kind})`, [[], ...rows]), { id: "source" });
}

function showLegend({ map, showSources }) {
  const about = [variableText(map.variable), ...choiceTexts(map.choice), contents.ground];
  byId("scale-title").textContent = about.filter(Boolean).join(" · ");
  const steps = map.colours.map((colour, index) => {
    const edge = index < map.edges.length ? String(Number(map.edges[index].toPrecision(3))) : "";
    const step = element("div", {}, element("span", {}, edge));
    step.style.background = colour;
    return step;
  });
  byId("steps").replaceChildren(...steps);
  byId("steps").hidden = Boolean(map.codes);
  const kinds = new Set(showSources ? sources.map((source) => source.kind) : []);
  const key = [...kinds].map((kind) => swatch(kind, kind));
  if (map.codes?.length <= MOST_CODES_IN_KEY) {
    key.push(
      ...map.codes.map((code, at) => swatch(valueText(map, code), "patch", map.colours[at])),
    );
  }
  if (map.hasMissing) {
    key.push(
      swatch(`NaN: ${contents.variables[map.variable].missing}`, "patch", contents.missingColour),
    );
  }
  byId("key").replaceChildren(...key);
}

function showNotes() {
  const step = contents.isGrid && Number((contents.lon[1] - contents.lon[0]).toPrecision(4));
  const undrawn = contents.undrawnSources;
  byId("notes").textContent = [
    step && `Values between the grid's nodes, ${step}° apart, are interpolated bilinearly.`,
    step && "Near a fault they can be far from those computed for the place itself.",
    step && contents.maps.some((map) => map.codes) && "Names and flags are the nearest node's.",
    contents.curves.length && "Rates are rounded by 0.05% at most.",
    undrawn && `The model's gridded and point sources (${undrawn}) are not drawn.`,
  ]
    .filter(Boolean)
    .join(" ");
}
