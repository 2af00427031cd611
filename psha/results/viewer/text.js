// Numbers and names as people read them. Text only ever enters the page as text.

const byId = (id) => document.getElementById(id);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** To four figures, as `psha query` prints it. */
function numberText(value) {
  if (Number.isNaN(value)) return "NaN";
  return value === 0 || Math.abs(value) >= 100 ? value.toFixed(0) : value.toPrecision(4);
}

function valueText(map, value) {
  const { units, missing, codes } = contents.variables[map.variable];
  if (codes) return codes[value] ?? String(value);
  return Number.isNaN(value) ? missing : `${numberText(value)} ${units}`.trim();
}

function degreesText(degrees, negative, positive) {
  const rounded = Number(degrees.toFixed(4));
  return `${Math.abs(rounded)}°${rounded % 180 === 0 ? "" : rounded < 0 ? negative : positive}`;
}

const lonText = (lon) => degreesText(lon - 360 * Math.round(lon / 360), "W", "E");
const latText = (lat) => degreesText(lat, "S", "N");

function choiceTexts(choice) {
  return Object.entries(contents.dimensions)
    .filter(([name]) => name in choice)
    .map(([name, dimension]) => dimension.choices[choice[name]]);
}

function variableText(name) {
  const { label, units } = contents.variables[name];
  return units ? `${label} (${units})` : label;
}

/** The first row holds the headings, and each other row starts with its own. */
function table(caption, [headings, ...rows]) {
  const heads = headings.map((text) => element("th", { scope: "col" }, text.replace(" (", "\n(")));
  const body = rows.map(([heading, ...cells]) => {
    const filled = cells.map((cell) => (cell instanceof Node ? cell : element("td", {}, cell)));
    return element("tr", {}, element("th", { scope: "row" }, heading), ...filled);
  });
  const parts = [
    element("caption", { hidden: !caption }, caption),
    element("thead", {}, element("tr", {}, ...heads)),
    element("tbody", {}, ...body),
  ];
  return element("div", { className: "wide" }, element("table", {}, ...parts));
}

function swatch(text, className, colour = "") {
  const line = element("span", { className: `swatch ${className}` });
  line.style.borderColor = colour;
  return element("span", {}, line, text);
}
