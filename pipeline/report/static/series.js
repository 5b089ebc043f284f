"use strict";

// The plots over time: one zoom for all of them, and the stretches that were left out shaded.

const strips = [...document.querySelectorAll(".strips .plot")];
const wholeLogButton = document.querySelector("#series button");
let zoom = null; // the range in view; null for the whole log

function wholeRange() {
  const figures = strips.map((plot) => JSON.parse(plot.nextElementSibling.textContent));
  const xs = figures.flatMap(({ data }) => data[0].x).filter((x) => x !== null);
  const [first, last] = [xs.reduce((a, b) => Math.min(a, b), Infinity), xs.reduce((a, b) => Math.max(a, b), -Infinity)];
  return first < last ? [first, last] : [first - 1, last + 1];
}

function shadeShapes() {
  return JSON.parse(document.querySelector("#shaded").textContent).map(({ reason, color, ends }) => {
    const path = ends.map((end, at) => (at % 2 ? `L${end},1L${end},0Z` : `M${end},0L${end},1`)).join("");
    return { type: "path", name: reason, path, yref: "paper", fillcolor: color, opacity: 0.25, line: { width: 0 }, layer: "below" };
  });
}

function setUpStrips() {
  const whole = wholeRange();
  const inView = () => [...(zoom ?? whole)];

  function zoomAll(range) {
    zoom = range;
    wholeLogButton.disabled = !zoom;
    // `update` raises no relayout event, so the plots do not answer each other.
    for (const plot of strips) if (plot.layout) Plotly.update(plot, {}, { "xaxis.range": inView() });
  }

  figureHooks.push((plot, { layout }) => {
    if (!strips.includes(plot)) return;
    // Fixed margins keep the time axes in line.
    layout.margin = { l: 64, r: 12, t: 22, b: plot === strips.at(-1) ? 40 : 20, autoexpand: false };
    const unit = layout.xaxis.title.text.split(",")[1];
    layout.xaxis = { ...layout.xaxis, range: inView(), ticksuffix: unit, ...(plot === strips.at(-1) ? {} : { title: {} }) };
    layout.yaxis = { ...layout.yaxis, fixedrange: true };
    layout.legend = { x: 1, xanchor: "right" };
    layout.hovermode = "x";
    layout.shapes = shadeShapes();
  });
  for (const plot of strips) {
    plot.addEventListener("drawn", () => {
      plot.on("plotly_relayout", (change) => {
        if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) zoomAll([...plot.layout.xaxis.range]);
        else if ("xaxis.range" in change || "xaxis.autorange" in change) zoomAll(null);
      });
    });
  }
  wholeLogButton.onclick = () => zoomAll(null);
}

if (strips.length) setUpStrips();
