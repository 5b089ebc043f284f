"use strict";

// Lays one log's points over another's. A log's points are loaded when it is chosen.

// Two points are the same when speed and load agree to this share of the highest.
const SAME_POINT_SHARE = 0.02;
const LOG_STYLE = { color: "#0072b2", symbol: "circle" };
const BASELINE_STYLE = { color: "#d98200", symbol: "square-open", dash: "dash" };

function loadPoints(logId) {
  return new Promise((resolve) => {
    const done = () => resolve(globalThis.pointsOfLog?.get(logId));
    if (globalThis.pointsOfLog?.has(logId)) return done();
    const src = `${document.body.dataset.root}points/${encodeURIComponent(logId)}.js`;
    document.head.append(element("script", { src, onload: done, onerror: done }));
  });
}

/** The columns that both logs have in the same unit; a wet reading is never laid over a dry one. */
function sharedColumns(log, baseline) {
  return Object.keys(log.columns).filter((name) => baseline.columns[name]?.unit === log.columns[name].unit);
}

/** Pairs of positions: each point of the log, with the baseline's nearest at the same speed and load. */
function samePoints(log, baseline) {
  // Fuel flow is a result as much as a setting, so it cannot say that two points are the same.
  const load = ["torque_nm", "brake_power_w"].find((name) => log.columns[name] && baseline.columns[name]);
  if (!load) return [];
  const axes = [load, "speed_rpm"].filter((name) => log.columns[name] && baseline.columns[name]).map((name) => {
    const [own, other] = [log.columns[name].values, baseline.columns[name].values];
    const reach = SAME_POINT_SHARE * Math.max(...own.map(Math.abs), ...other.map(Math.abs));
    return (a, b) => (own[a] === null || other[b] === null ? Infinity : Math.abs(own[a] - other[b]) / reach);
  });
  return log.columns.point.values.flatMap((_, a) => {
    const distances = baseline.columns.point.values.map((_, b) => Math.max(...axes.map((distance) => distance(a, b))));
    const nearest = Math.min(...distances);
    return nearest <= 1 ? [[a, distances.indexOf(nearest)]] : [];
  });
}

function overlayPlot(log, baseline, against, quantity) {
  const traces = (points, name, style) =>
    curveTraces(points, against, quantity, () => style).map((trace, line) => ({ ...trace, name, legendgroup: name, showlegend: !line }));
  const y = log.columns[quantity];
  const data = [...traces(log, "log", LOG_STYLE), ...traces(baseline, "baseline", BASELINE_STYLE)];
  return [heading(y), { data, layout: curveLayout(log.columns[against], y.unit || y.label) }];
}

function differencePlot(log, baseline, against, quantity, pairs) {
  const [x, y, base] = [log.columns[against], log.columns[quantity], baseline.columns[quantity]];
  const trace = {
    x: pairs.map(([a]) => x.values[a]),
    y: pairs.map(([a, b]) => y.values[a] - base.values[b]),
    text: pairs.map(([a, b]) => `point ${log.columns.point.values[a]} less point ${baseline.columns.point.values[b]}`),
    mode: "markers",
    marker: { ...LOG_STYLE, size: 7 },
    hovertemplate: `%{text}: %{y:.${y.decimals + 1}f}<extra></extra>`,
  };
  const layout = curveLayout(x, y.unit ? `Difference, ${y.unit}` : "Difference");
  layout.yaxis = { ...layout.yaxis, zeroline: true, rangemode: "tozero" };
  return ["Log − baseline, at the same speed and load", { data: [trace], layout }];
}

function setUpComparison(section, logs) {
  const [ofLog, ofBaseline, ofQuantity, ofAgainst] = section.querySelectorAll("select");
  const [grid, status] = [section.querySelector(".grid"), section.querySelector("[role=status]")];
  const options = logs.map((log) => [log.id, `${log.isDated ? log.time : "no date"}  ${log.source}${log.corrected && " (corrected)"}`]);
  setOptions(ofLog, options, new URLSearchParams(location.search).get("log"));
  // The baseline is at first the latest earlier log that passed. One with as many points is likely the same test.
  const [chosen, ...earlier] = logs.slice(ofLog.selectedIndex);
  const sound = earlier.filter((log) => log.word === "pass");
  const first = sound.find((log) => log.points === chosen.points) ?? sound[0] ?? earlier[0] ?? logs[0];
  setOptions(ofBaseline, options, first.id);

  async function update() {
    const ids = [ofLog.value, ofBaseline.value];
    const [log, baseline] = await Promise.all(ids.map(loadPoints));
    if (ids[0] !== ofLog.value || ids[1] !== ofBaseline.value) return;
    if (!log || !baseline) {
      status.textContent = "The points of one of these logs are missing from the report. `dynogas report` writes them again.";
      return showPlots(grid, []);
    }
    const shared = sharedColumns(log, baseline);
    const quantities = shared.filter((name) => name !== "point").map((name) => [name, heading(log.columns[name])]);
    const usual = log.curves.find((name) => shared.includes(name) && !log.axes.includes(name));
    setOptions(ofQuantity, quantities, shared.includes(ofQuantity.value) ? ofQuantity.value : usual);
    const axes = axisOptions(log).filter(([name]) => shared.includes(name));
    setOptions(ofAgainst, axes, shared.includes(ofAgainst.value) ? ofAgainst.value : log.against);

    const shown = [log, baseline, ofAgainst.value, ofQuantity.value];
    const has = (points, at) => points.columns[ofQuantity.value].values[at] !== null;
    const pairs = samePoints(log, baseline).filter(([a, b]) => has(log, a) && has(baseline, b));
    status.textContent = `${pairs.length} of the log's ${log.columns.point.values.length} points have a value in the baseline at the same speed and load.`;
    showPlots(grid, [overlayPlot(...shown), ...(pairs.length ? [differencePlot(...shown, pairs)] : [])]);
  }

  for (const form of section.querySelectorAll("form")) form.hidden = false;
  section.addEventListener("change", update);
  update();
  if (location.hash === "#compare") section.scrollIntoView();
}

addEventListener("DOMContentLoaded", () => {
  const logs = allLogs.filter((log) => log.points);
  if (logs.length > 1) setUpComparison(document.querySelector("#compare"), logs);
});
