"use strict";
const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };

// Each choice narrows the next: scenario, then site, then product.
function offerSeries(name, chart) {
  const keys = ["scenario", "site", "product"];
  const selects = keys.map((key) => document.getElementById(`${name}-${key}`));
  function show() {
    let matching = chart.series;
    keys.forEach((key, index) => {
      const select = selects[index];
      const names = [...new Set(matching.map((series) => series[key]))];
      const chosen = names.includes(select.value) ? select.value : names[0];
      select.replaceChildren(...names.map((text) => new Option(text, text, false, text === chosen)));
      select.parentElement.hidden = key !== "site" && chart.series.every((series) => series[key] === chosen);
      matching = matching.filter((series) => series[key] === chosen);
    });
    const series = matching[0];
    const traces = chart.data.map((trace, index) => ({ ...trace, ...series.traces[index] }));
    Plotly.react(name, traces, { ...structuredClone(chart.layout), shapes: series.shapes }, CONFIG);
  }
  selects.forEach((select) => select.addEventListener("change", show));
  show();
}

function makeInteractive(grid) {
  const body = grid.querySelector("tbody");
  const rows = [...body.rows];
  const headings = [...grid.querySelectorAll("th")];
  const collator = new Intl.Collator(undefined, { numeric: true });
  grid.querySelector("input").addEventListener("input", (event) => {
    const words = event.target.value.toLowerCase().split(/\s+/);
    for (const row of rows) {
      const text = [...row.cells].map((cell) => cell.textContent.toLowerCase()).join(" ");
      row.hidden = !words.every((word) => text.includes(word));
    }
  });
  headings.forEach((heading, column) => heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const text = (row) => row.cells[column].textContent;
    const number = (row) => parseFloat(text(row).replaceAll(",", "")) || 0;
    const compare = heading.classList.contains("n") ? (a, b) => number(a) - number(b) : (a, b) => collator.compare(text(a), text(b));
    body.append(...rows.sort((a, b) => sign * compare(a, b)));
  }));
}

// A map keeps its proportions, so its height follows its width.
function fitHeight(name, layout) {
  if (layout.meta?.aspect) {
    const width = document.getElementById(name).clientWidth;
    layout.height = Math.min(layout.height, Math.round(width * layout.meta.aspect) + 130);
  }
}

for (const [name, chart] of Object.entries(JSON.parse(document.getElementById("charts").textContent))) {
  fitHeight(name, chart.layout);
  document.getElementById(name).style.height = `${chart.layout.height}px`;
  if (chart.series) offerSeries(name, chart);
  else Plotly.newPlot(name, chart.data, chart.layout, CONFIG);
}
document.querySelectorAll(".interactive").forEach(makeInteractive);
