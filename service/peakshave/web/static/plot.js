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
  } catch {
    plotlyLoaded = null; // so that the next chart tries again
    container.replaceWith(notice("The chart could not be loaded.", "bad"));
  }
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
