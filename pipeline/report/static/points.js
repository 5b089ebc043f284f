"use strict";

// A log's table of steady points, and its curves.

const POINTS_AT_FIRST = 100;
const MIN_REACH = 0.015; // of the value; a narrower axis would make noise look like a curve
// From the lowest speed to the highest; they darken in step, so that they keep their order in a grey print.
const SPEED_COLORS = ["#e69f00", "#3fa86b", "#1f8fb4", "#3b52a5", "#440154"];
const SPEED_SYMBOLS = Object.entries({ circle: "●", square: "■", diamond: "◆", "triangle-up": "▲", "triangle-down": "▼" });

function pointColumn(column) {
  const text = (value) => value.toFixed(column.decimals).replace(/^-(?=[0.]*$)/, "");
  // Padded with spaces as wide as digits, so that the values stay in line.
  const [spreads, sign] = column.std ? [column.std, "σ\u2009"] : [column.u95, "±"];
  const widest = text(Math.max(0, ...(spreads ?? []))).length;
  const doubted = new Set(column.doubted);
  const cell = (at) => {
    const [value, spread] = [column.values[at], spreads?.[at] ?? null];
    if (value === null) return [element("span", { className: "muted" }, "–")];
    const shown = doubted.has(at) ? element("mark", { title: "In doubt" }, text(value)) : text(value);
    return [shown, ...(spread === null ? [] : [element("span", { className: "u95" }, ` ${sign}${text(spread).padEnd(widest, "\u2007")}`)])];
  };
  return { label: column.label, unit: column.unit, key: (at) => column.values[at], cell };
}

function setUpPointsTable(section, points) {
  const table = new SortableTable(section.querySelector(".sortable"), POINTS_AT_FIRST);
  const tabs = points.views.map(([title, names]) => {
    const columns = names.map((name) => points.columns[name]);
    const tab = element("button", { type: "button" }, title);
    tab.onclick = () => {
      for (const each of tabs) each.ariaPressed = String(each === tab);
      section.querySelector(".of-uncertainty").hidden = !columns.some((column) => column.u95);
      section.querySelector(".of-scatter").hidden = !columns.some((column) => column.std);
      table.show(columns.map(pointColumn), [...points.columns.point.values.keys()]);
    };
    return tab;
  });
  section.querySelector(".tabs").append(...tabs);
  tabs[0].click();
}

function speedStyle(line, lines) {
  const color = lines > 1 ? colorAlong(SPEED_COLORS, line / (lines - 1)) : "#0072b2";
  const [symbol, glyph] = SPEED_SYMBOLS[line % SPEED_SYMBOLS.length];
  return { color, symbol, glyph };
}

/** The axis for a column that hardly varies. Any other is left to Plotly. */
function leastRange({ values, u95 }) {
  const known = values.filter((value) => value !== null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const reach = MIN_REACH * Math.abs(high);
  return high - low < reach && !u95 ? [low - reach, high + reach] : undefined;
}

function setUpCurves(section, points) {
  const form = section.querySelector("form");
  const { against: select, extra } = form.elements;
  if (extra) setOptions(extra, points.extras.map((name) => [name, heading(points.columns[name])]));
  setOptions(select, axisOptions(points), points.against);
  // One legend serves all the curves.
  points.speeds.forEach(([name], line) => {
    const { color, glyph } = speedStyle(line, points.speeds.length);
    if (name) section.querySelector(".legend").append(element("span", {}, element("i", { style: `color: ${color}` }, glyph), name));
  });
  form.onchange = () => {
    const names = [...(extra ? [extra.value] : []), ...points.curves];
    const plots = names.filter((name) => name !== select.value).map((name) => {
      const y = points.columns[name];
      const data = curveTraces(points, select.value, name, speedStyle);
      const layout = { ...curveLayout(points.columns[select.value], y.unit || y.label), showlegend: false };
      layout.yaxis.range = leastRange(y);
      return [heading(y), { data, layout }];
    });
    showPlots(section.querySelector(".grid"), plots);
  };
  form.onchange();
}

addEventListener("DOMContentLoaded", () => {
  const [table, curves] = [document.querySelector("#points"), document.querySelector("#curves")];
  const points = pointsOfLog.get(table.dataset.log);
  setUpPointsTable(table, points);
  if (curves) setUpCurves(curves, points);
});
