"use strict";

// Fills a map's triangles with contours. Each shade is cut from the triangles, so none can reach beyond them.

const RISING_COLORS = ["#fbfbd5", "#d3edb4", "#94d5bb", "#5fb8cf", "#5b92cf"];
const SIGNED_COLORS = ["#5b9bd0", "#b9d7ea", "#f4f4f2", "#fbd0a6", "#ee8a4e"];

function colorAlong(colors, share) {
  const position = share * (colors.length - 1);
  const below = Math.min(Math.floor(position), colors.length - 2);
  const channel = (color, at) => parseInt(color.slice(at, at + 2), 16);
  const mixed = (at) => channel(colors[below], at) * (below + 1 - position) + channel(colors[below + 1], at) * (position - below);
  return `rgb(${[1, 3, 5].map((at) => Math.round(mixed(at)))})`;
}

/** The part of a triangle that lies at or above the level, and the piece of contour that bounds it. */
function partAbove({ x, y, z }, triangle, level) {
  const [corners, contour] = [[], []];
  triangle.forEach((from, at) => {
    const to = triangle[(at + 1) % 3];
    if (z[from] >= level) corners.push([x[from], y[from]]);
    if (z[from] >= level !== z[to] >= level) {
      const share = (level - z[from]) / (z[to] - z[from]);
      const crossing = [x[from] + share * (x[to] - x[from]), y[from] + share * (y[to] - y[from])];
      corners.push(crossing);
      contour.push(crossing);
    }
  });
  return { corners, contour };
}

function pathTrace(pieces, style) {
  const vertices = pieces.filter((piece) => piece.length).flatMap((piece) => [...piece, [null, null]]);
  return { x: vertices.map(([x]) => x), y: vertices.map(([, y]) => y), mode: "lines", hoverinfo: "skip", ...style };
}

function colorBar(levels, colors) {
  const colorscale = colors.flatMap((color, at) => [at, at + 1].map((end) => [end / colors.length, color]));
  const ticks = { tickvals: levels.map((_, at) => at + 1), ticktext: levels.map(String) };
  const colorbar = { thickness: 12, outlinewidth: 0, xpad: 4, ypad: 0, ...ticks };
  const marker = { color: [0], cmin: 0, cmax: colors.length, colorscale, colorbar, showscale: levels.length > 0 };
  return { x: [null], y: [null], mode: "markers", hoverinfo: "skip", marker };
}

figureHooks.push((_, figure) => {
  const surface = figure.surface;
  if (!surface) return;
  const { levels, triangles } = surface;
  const palette = surface.isSigned ? SIGNED_COLORS : RISING_COLORS;
  const colors = [-Infinity, ...levels].map((_, at) => colorAlong(palette, levels.length ? at / levels.length : 0.25));
  // Each shade covers all that lies above its level, and the next is painted over it.
  const parts = [-Infinity, ...levels].map((level) => triangles.map((triangle) => partAbove(surface, triangle, level)));
  const shades = parts.map((part, at) =>
    pathTrace(part.map(({ corners }) => corners), { name: "shade", fill: "toself", fillcolor: colors[at], line: { width: 0, simplify: false } }),
  );
  const contours = pathTrace(parts.flat().map(({ contour }) => contour), { line: { color: "rgba(28,36,48,0.3)", width: 0.7 } });
  const labels = { x: surface.x, y: surface.y, text: surface.labels, mode: "markers+text", textposition: "top center" };
  const values = surface.labels.length ? [{ ...labels, marker: { size: 7, opacity: 0 }, textfont: { size: 10.5 }, hoverinfo: "skip" }] : [];
  figure.data = [...shades, contours, ...figure.data, ...values, colorBar(levels, colors)];
  figure.layout.margin = { l: 56, r: 12, t: 6, b: 42 };
});
