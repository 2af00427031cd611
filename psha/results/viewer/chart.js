// Hazard curves on logarithmic axes.

const SERIES_COLOURS = [
  "#0072b2",
  "#d55e00",
  "#009e73",
  "#8e44ad",
  "#b8860b",
  "#56b4e9",
  "#cc79a7",
  "#333",
];
const colourOf = (index) => SERIES_COLOURS[index % SERIES_COLOURS.length];
const PLOT = { left: 56, right: 368, top: 8, bottom: 216 };

function svg(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** Whole decades that hold two numbers, laid from one pixel to another. */
function logAxis(low, high, from, to) {
  const first = Math.floor(Math.log10(low) + 1e-9);
  const last = Math.max(Math.ceil(Math.log10(high) - 1e-9), first + 1);
  const every = Math.ceil((last - first) / 8);
  const ticks = [];
  for (let power = last; power >= first; power -= every) ticks.push(power);
  return {
    ticks,
    at: (value) => from + ((Math.log10(value) - first) / (last - first)) * (to - from),
  };
}

function powerText(power) {
  if (power >= -3) return String(Number(`1e${power}`));
  return `10⁻${[...String(-power)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit]).join("")}`;
}

/** Each series has a `label`, `rates` and `bold`. A dashed line marks any return period. */
function curveChart(series, returnPeriod) {
  const { left, right, top, bottom } = PLOT;
  const levels = contents.levels;
  const highest = Math.max(...series.map(({ rates }) => rates[0] || 0));
  const target = 1 / (returnPeriod ?? 1e4);
  const lowest = Math.min(1e-5, target / 10, highest / 100 || 1);
  const x = logAxis(levels[0], levels.at(-1), left, right);
  const y = logAxis(lowest, Math.max(highest, 10 * target), bottom, top);

  const text = (words, x, y, anchor, more) =>
    svg("text", { x, y, "text-anchor": anchor, ...more }, words);
  const rule = (d, more) => svg("path", { d, stroke: "#e1e5ea", ...more });
  const fine = x.ticks.slice(1).flatMap((power) => [2, 5].map((n) => x.at(n * 10 ** power)));
  const parts = [
    ...fine.map((at) => rule(`M${at} ${top}V${bottom}`, { stroke: "#f1f3f6" })),
    ...x.ticks.flatMap((power) => [
      rule(`M${x.at(10 ** power)} ${top}V${bottom}`),
      text(powerText(power), x.at(10 ** power), bottom + 15, "middle"),
    ]),
    ...y.ticks.flatMap((power) => [
      rule(`M${left} ${y.at(10 ** power)}H${right}`),
      text(powerText(power), left - 5, y.at(10 ** power) + 4, "end"),
    ]),
    text(`Ground motion (${contents.levelUnit})`, (left + right) / 2, bottom + 31, "middle"),
    text("Annual rate of exceedance", -(top + bottom) / 2, 10, "middle", {
      transform: "rotate(-90)",
    }),
  ];
  if (returnPeriod) {
    const years = `${Math.round(returnPeriod).toLocaleString("en")} years`;
    parts.push(
      rule(`M${left} ${y.at(target)}H${right}`, { stroke: "#555", "stroke-dasharray": "4 3" }),
    );
    parts.push(text(years, left + 4, y.at(target) - 4, "start"));
  }
  const lines = series.map(({ rates, bold }, index) => {
    const points = levels.flatMap((g, k) => (rates[k] > 0 ? [`${x.at(g)},${y.at(rates[k])}`] : []));
    const look = { fill: "none", stroke: colourOf(index), "stroke-width": bold ? 2.8 : 1.3 };
    return svg("polyline", { points: points.join(" "), ...look });
  });
  // An inner picture cuts the curves off at the axes.
  const [width, height] = [right - left, bottom - top];
  parts.push(
    svg(
      "svg",
      { x: left, y: top, width, height, viewBox: `${left} ${top} ${width} ${height}` },
      ...lines,
    ),
  );

  const key = series.map(({ label }, index) => swatch(label, "", colourOf(index)));
  return [
    svg(
      "svg",
      { class: "chart", viewBox: "0 0 380 252", role: "img", "aria-label": "Hazard curves" },
      ...parts,
    ),
    element("div", { className: "series" }, ...key),
  ];
}
