// Draws each canvas[data-chart] with Chart.js. `Drawing` in charts.py describes the data.
(() => {
  const styles = getComputedStyle(document.documentElement);
  const colour = (name) => styles.getPropertyValue(`--${name}`).trim();
  const COLOURS = 6;
  const exact = new Intl.NumberFormat("en", { maximumFractionDigits: 2 }).format;
  const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 6 }).format;
  const full = new Intl.NumberFormat("en", { maximumSignificantDigits: 8 }).format;
  const tick = (value, _, all) => (all.some((each) => Math.abs(each.value) >= 1e6) ? short : full)(value);

  Object.assign(Chart.defaults, { animation: false, maintainAspectRatio: false, color: colour("quiet") });
  Chart.defaults.font.family = styles.fontFamily;

  function dataset({ name, mark, values, tone }, index, spec) {
    // The first line over bars must stand out against any of them.
    const isOverBars = spec.series[0].mark === "bar" && index === spec.series.findIndex((each) => each.mark === "line");
    const usual = isOverBars ? "series-line" : ({ dashes: "ink", dot: "series-2" }[mark] ?? `series-${(index % COLOURS) + 1}`);
    const paint = colour(tone ? `series-${tone}` : usual);
    const data = spec.labels ? values : values.map(([x, y]) => ({ x, y }));
    const shared = { label: name, data, borderColor: paint, backgroundColor: paint, clip: 10 };
    if (mark === "bar") {
      return { ...shared, type: "bar", stack: spec.apart ? name : "bars", order: 2, maxBarThickness: 44, borderRadius: 2, pointStyle: "rect" };
    }
    const line = { ...shared, type: "line", stack: `line ${index}`, order: 1, borderWidth: 2, pointRadius: values.length > 30 ? 0 : 2.5 };
    const looks = {
      dashes: { borderDash: [5, 4], borderWidth: 1.5, pointRadius: values.length > 1 ? 0 : 4, pointStyle: "line" },
      area: { fill: "origin", backgroundColor: `${paint}1f`, pointRadius: 0 },
      dot: { order: 0, showLine: false, pointRadius: 7, pointHoverRadius: 8, borderColor: colour("card") },
    };
    return { ...line, ...looks[mark] };
  }

  function scales(spec) {
    const title = (text) => ({ display: Boolean(text), text });
    const named = new Map(spec.ticks);
    const x = spec.labels
      ? { type: "category", stacked: true, offset: true, ticks: { maxRotation: 0, autoSkipPadding: 12 } }
      : {
          type: "linear",
          bounds: "data",
          afterBuildTicks: (axis) => (axis.ticks = spec.ticks.map(([value]) => ({ value }))),
          ticks: { maxRotation: 0, autoSkipPadding: 8, callback: (value) => named.get(value) },
        };
    // Named bars must all be labelled, while a row of periods may skip some.
    if (spec.named) x.ticks = { autoSkip: spec.labels.length > 24, callback: (index) => shortened(spec.labels[index]) };
    const range = spec.share ? { min: 0, max: 1 } : { beginAtZero: Boolean(spec.labels) };
    return {
      x: { ...x, title: title(spec.x), grid: { display: false }, border: { color: colour("line") } },
      y: {
        ...range,
        stacked: Boolean(spec.labels),
        title: title(spec.y),
        ticks: { maxTicksLimit: 6, callback: tick },
        grid: { color: colour("faint"), tickColor: "transparent" },
        border: { display: false },
      },
    };
  }

  const shortened = (text) => (text.length > 18 ? `${text.slice(0, 17)}…` : text);

  function draw(canvas) {
    const spec = JSON.parse(canvas.dataset.chart);
    const inOrder = (a, b) => a.datasetIndex - b.datasetIndex;
    const callbacks = {
      title: ([point]) => (spec.labels ? point.label : (new Map(spec.ticks).get(point.parsed.x) ?? exact(point.parsed.x))),
      label: (point) => ` ${point.dataset.label}: ${exact(point.parsed.y)}`,
    };
    new Chart(canvas, {
      data: { labels: spec.labels ?? undefined, datasets: spec.series.map((each, index) => dataset(each, index, spec)) },
      options: {
        layout: { padding: { top: 10, right: 10 } },
        interaction: { mode: spec.labels ? "index" : "nearest", intersect: false },
        scales: scales(spec),
        plugins: {
          legend: { display: spec.legend ?? true, position: "bottom", labels: { usePointStyle: true, boxHeight: 7, padding: 14, sort: inOrder } },
          tooltip: { callbacks, itemSort: inOrder, filter: (point) => point.parsed.y !== null },
        },
      },
    });
  }

  function drawNew() {
    for (const chart of Object.values(Chart.instances)) if (!chart.canvas.isConnected) chart.destroy();
    for (const canvas of document.querySelectorAll("canvas[data-chart]")) if (!Chart.getChart(canvas)) draw(canvas);
  }

  addEventListener("filled", drawNew);
  drawNew();
})();
