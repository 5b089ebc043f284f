"use strict";

// Draws the plots one at a time, so that a long page can be read while it fills.

const INK = "#1c2430";
const AXIS = {
  gridcolor: "#eceef2",
  linecolor: "#9aa2ae",
  showline: true,
  automargin: true,
  zeroline: false,
  zerolinecolor: "#6b7280",
  exponentformat: "none",
};
const waiting = [];
// Each of these may change a figure before it is drawn: (element, figure) => void.
const figureHooks = [];

function draw(plot, figure) {
  for (const hook of figureHooks) hook(plot, figure);
  const { data, layout } = figure;
  const axis = (own) => ({ ...AXIS, ...own, title: { font: { size: 12 }, standoff: 6, ...own.title } });
  return Plotly.react(
    plot,
    data,
    {
      margin: { l: 56, r: 12, t: 24, b: 36 },
      font: { family: getComputedStyle(plot).fontFamily, size: 12, color: INK },
      paper_bgcolor: "rgba(0,0,0,0)",
      modebar: { bgcolor: "rgba(0,0,0,0)", color: "#9aa3ad", activecolor: "#444" },
      ...layout,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", ...layout.legend },
      xaxis: axis(layout.xaxis),
      yaxis: axis(layout.yaxis),
    },
    { responsive: true, displaylogo: false, showTips: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] },
  ).then(() => {
    plot.on("plotly_click", openClickedLog);
    plot.dispatchEvent(new Event("drawn", { bubbles: true }));
  });
}

function openClickedLog({ points: [point] }) {
  const logId = point.data.meta?.logIds[point.pointIndex];
  if (logId) location.href = logLink(logId);
}

function drawNext() {
  const [plot, figure] = waiting.shift();
  return plot.isConnected ? draw(plot, figure) : Promise.resolve();
}

async function drawWaiting() {
  if (document.body.ariaBusy === "true") return;
  document.body.ariaBusy = "true";
  try {
    while (waiting.length) {
      await drawNext();
      await new Promise((resume) => setTimeout(resume));
    }
  } finally {
    document.body.ariaBusy = "false";
  }
}

/** Replaces the plots of a grid. Each is a title and a figure. */
function showPlots(grid, plots) {
  for (const plot of grid.querySelectorAll(".plot")) Plotly.purge(plot);
  grid.replaceChildren();
  for (const [title, figure] of plots) {
    const plot = element("div", { className: "plot", role: "img", ariaLabel: title });
    grid.append(element("figure", {}, element("figcaption", {}, title), plot));
    waiting.push([plot, figure]);
  }
  drawWaiting();
}

function linkSections(nav) {
  const link = (title) => element("a", { href: `#${title.parentElement.id}` }, title.textContent);
  nav.append(element("span", { className: "sections" }, ...[...document.querySelectorAll("section[id] > h2")].map(link)));
}

addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll("nav").forEach(linkSections);
  for (const script of document.querySelectorAll(".plot + script")) {
    waiting.push([script.previousElementSibling, JSON.parse(script.textContent)]);
  }
  drawWaiting();
});

addEventListener("beforeprint", () => {
  while (waiting.length) drawNext();
  for (const details of document.querySelectorAll("details")) details.open = true;
});
