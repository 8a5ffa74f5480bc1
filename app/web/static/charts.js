let plotly;

// Plotly is several megabytes, so only a page with a chart fetches it.
function loadPlotly() {
  plotly ??= new Promise((resolve, reject) => {
    const src = `${document.documentElement.dataset.root}/static/plotly.min.js`;
    document.head.append(Object.assign(document.createElement("script"), { src, onload: resolve, onerror: reject }));
  });
  return plotly;
}

export async function drawCharts() {
  for (const chart of document.querySelectorAll(".chart[data-figure]")) {
    await loadPlotly();
    const { data, layout } = JSON.parse(chart.dataset.figure);
    await Plotly.newPlot(chart, data, layout, { displayModeBar: false, responsive: true });
  }
}

// A chart keeps the width at which it was drawn, which is wrong once its panel opens or it is printed.
function fitCharts() {
  for (const chart of document.querySelectorAll(".chart.js-plotly-plot")) {
    if (chart.clientWidth) Plotly.relayout(chart, { autosize: true });
  }
}

document.addEventListener("toggle", fitCharts, true);
matchMedia("print").addEventListener("change", fitCharts);
