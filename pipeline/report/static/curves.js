"use strict";

// One column of a log's points against another, as the curves and the comparison of two logs draw it.

// A line that travels further up and down than this many times its height is a zigzag, and joins unrelated points.
const MAX_TRAVEL = 2;
const MAX_POINTS_WITH_BARS = 200;

function heading(column) {
  return column.unit ? `${column.label}, ${column.unit}` : column.label;
}

function axisOptions(points) {
  return points.axes.map((name) => [name, heading(points.columns[name])]);
}

function zigzags(values) {
  const travel = values.slice(1).reduce((sum, value, at) => sum + Math.abs(value - values[at]), 0);
  return travel > MAX_TRAVEL * (Math.max(...values) - Math.min(...values));
}

/** A trace for each speed. Points are joined only along the axes on which their test moved. */
function curveTraces(points, against, quantity, styleOf) {
  const [x, y] = [points.columns[against], points.columns[quantity]];
  const loads = ["torque_nm", "brake_power_w", "bmep_pa", "fuel_flow_kg_s"];
  const canJoin = against === points.against || (loads.includes(against) && loads.includes(points.against));
  const lines = points.speeds.length ? points.speeds : [["", [...x.values.keys()]]];
  const doubted = new Set([...(x.doubted ?? []), ...(y.doubted ?? [])]);
  return lines.map(([name, positions], line) => {
    const shown = positions.filter((at) => x.values[at] !== null && y.values[at] !== null);
    shown.sort((a, b) => x.values[a] - x.values[b]);
    const of = (values) => shown.map((at) => values[at]);
    const { color, symbol, dash } = styleOf(line, lines.length);
    const symbols = doubted.size ? shown.map((at) => (doubted.has(at) ? "circle-open-dot" : symbol)) : symbol;
    const isJoined = canJoin && points.speeds.length && !zigzags(of(y.values));
    const hasBars = y.u95 && x.values.length <= MAX_POINTS_WITH_BARS;
    return {
      name,
      x: of(x.values),
      y: of(y.values),
      customdata: of(points.columns.point.values),
      mode: isJoined ? "lines+markers" : "markers",
      line: { color, dash, width: 1.3 },
      marker: { color, symbol: symbols, size: x.values.length > MAX_POINTS_WITH_BARS ? 4 : 7 },
      error_y: hasBars ? { array: of(y.u95), color, thickness: 0.8, width: 2 } : undefined,
      hovertemplate: `point %{customdata}: %{x:.${x.decimals}f}, %{y:.${y.decimals}f}<extra>${name}</extra>`,
    };
  });
}

function curveLayout(x, yTitle) {
  // Plotly reads a little HTML in a title, and an extra channel's name and unit are a log's own text.
  const text = yTitle.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  return { xaxis: { title: { text: heading(x) } }, yaxis: { title: { text } } };
}
