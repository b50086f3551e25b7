"use strict";

// A chart is a list of positions in the pool: its caption, its layout, then its traces.
const { designs, fixed, pool } = JSON.parse(document.getElementById("data").textContent);
const selector = document.getElementById("selector");
const config = { displaylogo: false, modeBarButtons: [["toImage"]] };

function draw(figure, chart) {
  const [caption, layout, ...traces] = chart.map((position) => structuredClone(pool[position]));
  const plot = figure.querySelector(".plot");
  figure.querySelector("p").textContent = caption;
  layout.width = plot.clientWidth;
  layout.height ??= 320;
  if (layout.width < 400 && traces.length > 4) layout.height += 19 * traces.length; // the legend is a column
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false; // a finger scrolls the page
  Plotly.react(plot, traces, layout, config);
}

function drawAll() {
  const key = [...selector.querySelectorAll("select")].map((select) => select.selectedIndex).join(",");
  const design = designs[key] ?? { verdict: "This design was not sized: see the warnings.", charts: {} };
  document.getElementById("verdict").textContent = design.verdict;

  const charts = { ...design.charts, ...fixed };
  const figures = [...document.querySelectorAll("figure")];
  for (const figure of figures) figure.hidden = !charts[figure.id];
  for (const grid of document.querySelectorAll(".charts")) {
    const halves = [...grid.querySelectorAll("figure:not(.wide, [hidden])")];
    halves.forEach((figure, at) => figure.classList.toggle("alone", at === halves.length - 1 && at % 2 === 0));
  }
  for (const figure of figures) if (!figure.hidden) draw(figure, charts[figure.id]);
}

// Charts are drawn to a width, and paper's is not the window's. A folded table is printed if it fits a page.
const unfolded = [];
function layOutForPaper(printing) {
  for (const table of unfolded.splice(0)) table.open = false;
  for (const table of printing ? document.querySelectorAll("details:not([open])") : []) {
    if (table.querySelectorAll("tr").length <= 42) unfolded.push(table);
  }
  for (const table of unfolded) table.open = true;
  document.body.classList.toggle("paper", printing);
  drawAll();
}

let width = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== width) drawAll();
  width = innerWidth;
});
addEventListener("beforeprint", () => layOutForPaper(true));
addEventListener("afterprint", () => layOutForPaper(false));
selector.addEventListener("change", drawAll);
drawAll();
