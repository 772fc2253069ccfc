// Redraws each waveform figure on a canvas, where the reader can zoom. Without scripts the PNG stays.
(() => {
  const MARGIN = { left: 58, right: 10, top: 22, bottom: 22 };
  const PANEL_HEIGHT = 210;

  const floats = (text) => new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  const make = (tag, parent, properties = {}) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties));

  // The first index whose x is at least `value`.
  function search(x, value) {
    let low = 0;
    for (let high = x.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (x[middle] < value) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  // Round values from `low` to `high`, each with just the digits that tell them apart.
  function ticks(low, high, count) {
    const rough = (high - low) / count;
    const decade = 10 ** Math.floor(Math.log10(rough));
    const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * 0.7);
    const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
    const found = [];
    for (let k = Math.ceil(low / step); k * step <= high && found.length < 20; k++) {
      const tiny = Math.max(-low, high) < 1e-4;
      const label = tiny ? (k * step).toExponential(1) : (k * step).toFixed(Math.min(digits, 12));
      found.push([k * step, k === 0 ? "0" : label]);
    }
    return found;
  }

  function visible(series, view) {
    const first = Math.max(0, search(series.x, view.low) - 1);
    return [first, Math.min(series.x.length, search(series.x, view.high) + 1)];
  }

  function valueRange(panel, view) {
    let low = Infinity, high = -Infinity;
    for (const series of panel.series) {
      const [first, end] = visible(series, view);
      for (let i = first; i < end; i++) {
        if (series.y[i] < low) low = series.y[i];
        if (series.y[i] > high) high = series.y[i];
      }
    }
    if (low > high) return [-1, 1];
    const room = 0.05 * (high - low) || Math.abs(high) * 0.1 || 1;
    return [low - room, high + room];
  }

  function drawSeries(pen, series, view, across, up) {
    const [first, end] = visible(series, view);
    const dot = end - first < 300 ? 5 : 2;
    pen.strokeStyle = pen.fillStyle = series.colour;
    pen.setLineDash(series.style === "dashed" ? [5, 4] : []);
    pen.beginPath();
    for (let i = first; i < end; i++) {
      if (Number.isNaN(series.y[i])) continue;
      const x = across(series.x[i]), y = up(series.y[i]);
      if (series.style === "dots") pen.fillRect(x - dot / 2, y - dot / 2, dot, dot);
      else if (i === first || Number.isNaN(series.y[i - 1])) pen.moveTo(x, y);
      else {
        if (series.style === "steps") pen.lineTo(x, up(series.y[i - 1]));
        pen.lineTo(x, y);
      }
    }
    pen.stroke();
  }

  function drawPanel(panel, view, origin, selection) {
    const { canvas } = panel, scale = window.devicePixelRatio || 1;
    const width = canvas.clientWidth - MARGIN.left - MARGIN.right;
    const height = PANEL_HEIGHT - MARGIN.top - MARGIN.bottom;
    canvas.width = canvas.clientWidth * scale;
    canvas.height = PANEL_HEIGHT * scale;
    const pen = canvas.getContext("2d");
    pen.scale(scale, scale);
    pen.translate(MARGIN.left, MARGIN.top);
    const [low, high] = valueRange(panel, view);
    const across = (x) => ((x - view.low) / (view.high - view.low)) * width;
    const up = (y) => ((high - y) / (high - low)) * height;
    const rule = (x, y, w, h, label, labelX, labelY, align) => {
      pen.fillStyle = "#e3e7ec";
      pen.fillRect(x, y, w, h);
      Object.assign(pen, { fillStyle: "#1c2430", textAlign: align });
      pen.fillText(label, labelX, labelY);
    };
    pen.font = "12px system-ui, sans-serif";
    rule(0, height, width, 1, panel.label, -MARGIN.left, -9, "left");
    for (const [y, label] of ticks(low, high, 5)) rule(0, up(y), width, 1, label, -5, up(y) + 4, "right");
    for (const [x, label] of ticks(origin + view.low, origin + view.high, Math.max(3, width / 90))) {
      rule(across(x - origin), 0, 1, height, label, across(x - origin), height + 16, "center");
    }
    pen.beginPath();
    pen.rect(0, 0, width, height);
    pen.clip();
    pen.lineWidth = 1.2;
    for (const series of panel.series) drawSeries(pen, series, view, across, up);
    if (selection) {
      pen.fillStyle = "#0072b230";
      pen.fillRect(across(selection[0]), 0, across(selection[1]) - across(selection[0]), height);
    }
  }

  function makeZoomable(figure) {
    const chart = JSON.parse(figure.dataset.chart);
    const view = { low: 0, high: chart.span };
    const box = Object.assign(document.createElement("div"), { className: "zoom" });
    figure.firstElementChild.replaceWith(box);
    make("strong", box, { textContent: chart.title });
    const tools = make("div", box, { className: "tools" });
    const draw = (selection) => chart.panels.forEach((panel) => drawPanel(panel, view, chart.origin, selection));

    function show(low, high) {
      const length = Math.min(chart.span, Math.max(high - low, chart.span * 1e-5));
      view.low = Math.min(Math.max((low + high - length) / 2, 0), chart.span - length);
      view.high = view.low + length;
      Object.assign(box.dataset, { low: chart.origin + view.low, high: chart.origin + view.high });
      draw();
    }

    // Each button moves the two ends of the view by these shares of its length.
    const moves = { "Zoom in": [1 / 3, -1 / 3], "Zoom out": [-1, 1], "←": [-0.5, -0.5], "→": [0.5, 0.5], All: [-1e9, 1e9] };
    for (const [name, [low, high]] of Object.entries(moves)) {
      const onclick = () => show(view.low + low * (view.high - view.low), view.high + high * (view.high - view.low));
      make("button", tools, { type: "button", textContent: name, onclick });
    }
    make("span", tools, { textContent: "or drag across a stretch" });

    for (const panel of chart.panels) {
      const legend = make("div", box, { className: "legend" });
      for (const series of panel.series) {
        Object.assign(series, { x: floats(series.x), y: floats(series.y) });
        const mark = { dots: "•", dashed: "╍" }[series.style] || "━";
        if (series.label) make("span", legend, { textContent: `${mark} ${series.label}` }).style.color = series.colour;
      }
      const canvas = (panel.canvas = make("canvas", box, { role: "img", ariaLabel: `${chart.title}: ${panel.label}` }));
      canvas.style.height = `${PANEL_HEIGHT}px`;
      const perPixel = () => (view.high - view.low) / (canvas.clientWidth - MARGIN.left - MARGIN.right);
      const place = (event) => view.low + (event.offsetX - MARGIN.left) * perPixel();
      let from = null;
      canvas.onpointerdown = (event) => {
        from = place(event);
        canvas.setPointerCapture(event.pointerId);
      };
      canvas.onpointermove = (event) => from !== null && draw([from, place(event)]);
      canvas.onpointerup = canvas.onpointercancel = (event) => {
        const to = place(event);
        const dragged = event.type === "pointerup" && from !== null && Math.abs(to - from) > 4 * perPixel();
        if (dragged) show(Math.min(from, to), Math.max(from, to));
        else draw();
        from = null;
      };
    }
    make("div", box, { className: "axis", textContent: chart.x_label });
    new ResizeObserver(() => draw()).observe(box);
    show(0, chart.span);
  }

  document.querySelectorAll("figure[data-chart]").forEach(makeZoomable);
})();
