// Draws charts with Plotly, which is large, and so is loaded only when a chart is first needed.
import { h, notice } from "./dom.js";

let plotlyLoaded;

// Returns an element at once, and draws in it when Plotly has loaded.
export function plot(label, traces, layout) {
  const container = h("div.chart", { role: "img", "aria-label": label });
  const font = { family: getComputedStyle(document.body).fontFamily, color: "#566273" };
  // A chart needs its size, which it has only once it is on the page and visible.
  const observer = new ResizeObserver(() => {
    if (!container.clientWidth) return;
    observer.disconnect();
    draw(container, traces, { ...layout, font });
  });
  observer.observe(container);
  return container;
}

async function draw(container, traces, layout) {
  try {
    await loadPlotly();
    if (!container.isConnected) return;
    await Plotly.newPlot(container, traces, layout, { responsive: true, displayModeBar: false });
    await keepView(container);
  } catch {
    if (!container.isConnected) return;
    plotlyLoaded = null; // so that the next chart tries again
    container.replaceWith(notice("The chart could not be loaded.", "bad"));
  }
}

// A chart's `view` is its zoom and the traces that its legend has hidden. place.js hands it on.
async function keepView(chart) {
  const whole = String(chart.layout.xaxis.range);
  if (chart.view?.whole === whole) {
    const { range, hidden } = chart.view;
    const visible = chart.data.map(({ name }) => (hidden.includes(name) ? "legendonly" : true));
    await Plotly.update(chart, { visible }, { "xaxis.range": range });
  }
  function note() {
    const hidden = chart.data.filter(({ visible }) => visible === "legendonly");
    const range = [...chart.layout.xaxis.range];
    chart.view = { whole, range, hidden: hidden.map(({ name }) => name) };
  }
  chart.on("plotly_relayout", note);
  chart.on("plotly_restyle", note);
}

function loadPlotly() {
  plotlyLoaded ??= new Promise((resolve, reject) => {
    document.head.append(
      h("script", { src: "static/plotly.js", onload: resolve, onerror: reject }),
    );
  });
  return plotlyLoaded;
}

// Frees the charts within an element that is about to be emptied.
export function releaseCharts(element) {
  for (const chart of element.querySelectorAll(".js-plotly-plot")) Plotly.purge(chart);
}
