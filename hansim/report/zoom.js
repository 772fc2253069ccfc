// Redraws each figure on a canvas, where the reader can zoom and read values. Without scripts the PNG stays.
(() => {
  const MARGIN = { left: 62, right: 14, top: 22, bottom: 22 };
  const PLOT_HEIGHT = 166, LONE_PLOT_HEIGHT = 240;
  const INK = "#1c2430", GRID = "#1c243020", FONT = "12px system-ui, sans-serif";
  const JOINED = ["line", "dashed", "steps"];

  const floats = (text) => new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  const make = (tag, parent, properties = {}) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties));
  const shown = (panel) => panel.series.filter((series) => !series.hidden);

  function number(value, digits) {
    const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
    return size && (size < 1e-4 || size >= 1e6) ? rounded.toExponential().replace("+", "") : String(rounded);
  }

  // Enough digits to tell `value` from another that is `step` away.
  const digitsFor = (value, step, least) =>
    Math.min(12, Math.max(least, 1 + Math.ceil(Math.log10(Math.abs(value) / step)) || 0));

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

  // Round values from `low` to `high`, each as its place and its label.
  function ticks(low, high, count, isLog) {
    if (isLog) return logTicks(low, high, count);
    const rough = (high - low) / count;
    const decade = 10 ** Math.floor(Math.log10(rough));
    const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * 0.7);
    const found = [];
    for (let k = Math.ceil(low / step); k * step <= high && found.length < 20; k++) {
      found.push([k * step, number(k * step, digitsFor(k * step, step, 2))]);
    }
    return found;
  }

  function logTicks(low, high, count) {
    if (high - low < 1) return ticks(10 ** low, 10 ** high, count).map(([value, label]) => [Math.log10(value), label]);
    const stride = Math.ceil((high - low) / (1.4 * count)), found = [];
    for (let power = stride * Math.floor(low / stride); power <= high; power += stride) {
      for (const factor of 3 * (high - low) < 1.4 * count ? [1, 2, 5] : [1]) {
        found.push([power + Math.log10(factor), number(factor * 10 ** power, 1)]);
      }
    }
    return found.filter(([place]) => low <= place && place <= high);
  }

  // The indices in view, and one more to each side. A series in no order gives them all.
  function visible(series, view) {
    if (!series.rising) return [0, series.x.length];
    const first = Math.max(0, search(series.x, view.low) - 1);
    return [first, Math.min(series.x.length, search(series.x, view.high) + 1)];
  }

  function valueRange(panel, view) {
    let low = Infinity, high = -Infinity;
    for (const series of shown(panel)) {
      const [first, end] = visible(series, view), isJoined = JOINED.includes(series.style);
      if (series.bar && !panel.log) [low, high] = [Math.min(low, 0), Math.max(high, 0)];
      for (let i = first; i < end; i++) {
        if (!isJoined && (series.x[i] < view.low || series.x[i] > view.high)) continue;
        if (series.y[i] < low) low = series.y[i];
        if (series.y[i] > high) high = series.y[i];
      }
    }
    if (low > high) return [-1, 1];
    const room = 0.06 * (high - low) || Math.abs(high) * 0.1 || 1;
    return [low - room, high + room];
  }

  function drawSeries(pen, series, view, { across, up, ground }) {
    const [first, end] = visible(series, view), { style } = series;
    const radius = style === "rings" ? 6 : end - first < 300 ? 2.8 : 1;
    const isGap = (i) => Number.isNaN(series.x[i] + series.y[i]);
    const marks = new Path2D(), line = new Path2D();
    for (let i = first; i < end; i++) {
      if (isGap(i)) continue;
      const x = across(series.x[i]), y = up(series.y[i]);
      if (series.bar) {
        const width = across(series.bar) - across(0);
        marks.rect(x - width / 2, y, width, ground - y);
      } else if (!JOINED.includes(style)) {
        marks.moveTo(x + radius, y);
        marks.arc(x, y, radius, 0, 2 * Math.PI);
      }
      if (i === first || isGap(i - 1)) line.moveTo(x, y);
      else {
        if (style === "steps") line.lineTo(x, up(series.y[i - 1]));
        line.lineTo(x, y);
      }
    }
    pen.strokeStyle = pen.fillStyle = series.colour;
    pen.setLineDash(style === "dashed" ? [5, 4] : []);
    if (style === "marked" || JOINED.includes(style)) pen.stroke(line);
    if (style === "rings") pen.stroke(marks);
    else pen.fill(marks);
  }

  function drawPanel(chart, panel, view) {
    const { canvas } = panel, scale = window.devicePixelRatio || 1, pen = canvas.getContext("2d");
    const width = canvas.clientWidth - MARGIN.left - MARGIN.right;
    if (width <= 0) return;
    const height = chart.panels.length > 1 ? PLOT_HEIGHT : LONE_PLOT_HEIGHT;
    pen.font = FONT;
    const longest = Math.max(0, ...chart.names.map((name) => pen.measureText(name).width));
    const isSlanted = (longest + 8) * chart.names.length > width;
    const whole = MARGIN.top + height + MARGIN.bottom + (isSlanted ? 0.72 * longest : 0);
    canvas.style.height = `${whole}px`;
    canvas.width = canvas.clientWidth * scale;
    canvas.height = whole * scale;
    pen.scale(scale, scale);
    pen.translate(MARGIN.left, MARGIN.top);
    pen.font = FONT; // a new size clears it
    const [low, high] = valueRange(panel, view);
    const across = (x) => ((x - view.low) / (view.high - view.low)) * width;
    const up = (y) => ((high - y) / (high - low)) * height;
    panel.frame = { across, up, ground: panel.log ? height : up(0), perPixel: (view.high - view.low) / width };
    const rule = (x, y, w, h, label, labelX, labelY, align, turn = 0) => {
      pen.fillStyle = GRID;
      pen.fillRect(x, y, w, h);
      pen.save();
      Object.assign(pen, { fillStyle: INK, textAlign: align });
      pen.translate(labelX, labelY);
      pen.rotate(turn);
      pen.fillText(label, 0, 0, turn ? (labelX + MARGIN.left) * 1.4 : canvas.clientWidth);
      pen.restore();
    };
    rule(0, height, width, 1, panel.label, -MARGIN.left, -9, "left");
    for (const [y, label] of ticks(low, high, 5, panel.log)) rule(0, up(y), width, 1, label, -5, up(y) + 4, "right");
    const places = chart.names.length
      ? chart.names.map((name, place) => [place, name])
      : ticks(chart.origin + view.low, chart.origin + view.high, Math.max(3, width / 90), chart.log);
    for (const [place, label] of places) {
      const x = across(place - chart.origin);
      const labelX = isSlanted ? x : Math.min(x, width + MARGIN.right - pen.measureText(label).width / 2);
      rule(x, 0, 1, height, label, labelX, height + 16, ...(isSlanted ? ["right", -Math.PI / 4] : ["center"]));
    }
    pen.beginPath();
    pen.rect(0, 0, width, height);
    pen.clip();
    pen.lineWidth = 1.2;
    for (const series of shown(panel)) drawSeries(pen, series, view, panel.frame);
    if (view.band) {
      pen.fillStyle = view.band[0] === view.band[1] ? "#1c243090" : "#0072b230";
      pen.fillRect(across(view.band[0]), 0, across(view.band[1]) - across(view.band[0]) || 1, height);
    }
  }

  // The point that the pointer at these pixels means: of each series' nearest, the nearest.
  function nearest(panel, view, pixelX, pixelY) {
    const { across, up, perPixel } = panel.frame;
    let best = null;
    for (const series of shown(panel)) {
      let [first, end] = visible(series, view);
      if (series.rising && series.style !== "dots") {
        const x = view.low + pixelX * perPixel, after = search(series.x, x);
        first = after > 0 && !(series.x[after] - x < x - series.x[after - 1]) ? after - 1 : after;
        end = first + 1;
      }
      for (let i = first; i < end; i++) {
        // Sideways counts for more, so that the value is that of the place under the pointer.
        const distance = Math.hypot(4 * (across(series.x[i]) - pixelX), series.bar ? 0 : up(series.y[i]) - pixelY);
        if (distance < (best?.distance ?? Infinity)) best = { distance, series, x: series.x[i], y: series.y[i] };
      }
    }
    return best;
  }

  // A series' value at `x`: a point of its own, or else what its line shows there. NaN if neither.
  function valueAt(series, x) {
    const i = search(series.x, x);
    if (series.rising && series.x[i] === x) return series.y[i];
    if (!series.rising || !JOINED.includes(series.style)) return NaN;
    const share = (x - series.x[i - 1]) / (series.x[i] - series.x[i - 1]);
    return series.y[i - 1] + (series.style === "steps" ? 0 : share) * (series.y[i] - series.y[i - 1]);
  }

  function readOut(chart, panel, point) {
    const real = (axis, place) => (axis.log ? 10 ** place : place);
    const place = chart.origin + point.x, x = real(chart, place);
    const digits = chart.log ? 5 : digitsFor(x, panel.frame.perPixel, 4);
    const where = chart.names.length ? chart.names[Math.round(place)] : number(Math.abs(x) < 2e-7 * chart.span && !chart.log ? 0 : x, digits);
    const parts = [[chart.x_label, where].filter(Boolean).join(": ")];
    for (const series of shown(panel)) {
      const y = series === point.series ? point.y : valueAt(series, point.x);
      if (!Number.isNaN(y)) parts.push(`${series.label || panel.label}: ${number(real(panel, y), 5)}`);
    }
    panel.readout.textContent = parts.join(" · ");
    Object.assign(panel.readout.dataset, { x, y: real(panel, point.y) });
  }

  function addLegend(box, panel, draw) {
    const legend = make("div", box, { className: "legend" });
    for (const series of panel.series.filter((each) => each.label)) {
      const mark = { dots: "•", dashed: "╍", rings: "○", bars: "■" }[series.style] || "━";
      const entry = make("span", legend, { title: "Click to hide or show" });
      make("span", entry, { textContent: `${mark} ` }).style.color = series.colour;
      entry.append(series.label);
      entry.onclick = () => {
        series.hidden = !series.hidden;
        entry.style.textDecoration = series.hidden ? "line-through" : "";
        draw();
      };
    }
  }

  function makeZoomable(figure) {
    const chart = JSON.parse(figure.dataset.chart);
    const view = { low: 0, high: chart.span, band: null };
    const box = Object.assign(document.createElement("div"), { className: "zoom" });
    figure.firstElementChild.replaceWith(box);
    make("strong", box, { textContent: chart.title });
    const draw = () => chart.panels.forEach((panel) => drawPanel(chart, panel, view));

    function show(low, high) {
      const length = Math.min(chart.span, Math.max(high - low, chart.span * 1e-5));
      view.low = Math.min(Math.max((low + high - length) / 2, 0), chart.span - length);
      view.high = view.low + length;
      Object.assign(box.dataset, { low: chart.origin + view.low, high: chart.origin + view.high });
      draw();
    }

    const zooms = !chart.names.length;
    if (zooms) {
      const tools = make("div", box, { className: "tools" });
      // Each button moves the two ends of the view by these shares of its length.
      const moves = { "Zoom in": [1 / 3, -1 / 3], "Zoom out": [-1, 1], "←": [-0.5, -0.5], "→": [0.5, 0.5], All: [-1e9, 1e9] };
      for (const [name, [low, high]] of Object.entries(moves)) {
        const onclick = () => show(view.low + low * (view.high - view.low), view.high + high * (view.high - view.low));
        make("button", tools, { type: "button", textContent: name, onclick });
      }
      make("span", tools, { textContent: "or drag across a stretch" });
    }

    for (const panel of chart.panels) {
      for (const series of panel.series) Object.assign(series, { x: floats(series.x), y: floats(series.y) });
      addLegend(box, panel, draw);
      panel.readout = make("div", box, { className: "readout" });
      const canvas = (panel.canvas = make("canvas", box, { role: "img", ariaLabel: `${chart.title}: ${panel.label}` }));
      const place = (event) => view.low + (event.offsetX - MARGIN.left) * panel.frame.perPixel;
      let from = null;
      canvas.onpointermove = (event) => {
        const point = nearest(panel, view, event.offsetX - MARGIN.left, event.offsetY - MARGIN.top);
        if (point) readOut(chart, panel, point);
        view.band = from !== null ? [from, place(event)] : point && [point.x, point.x];
        draw();
      };
      canvas.onpointerdown = (event) => {
        canvas.onpointermove(event);
        from = zooms ? place(event) : null;
        canvas.setPointerCapture(event.pointerId);
      };
      canvas.onpointerup = canvas.onpointercancel = (event) => {
        const to = place(event), start = from;
        from = view.band = null;
        const dragged = event.type === "pointerup" && start !== null && Math.abs(to - start) > 4 * panel.frame.perPixel;
        if (dragged) show(Math.min(start, to), Math.max(start, to));
        else draw();
      };
      canvas.onpointerleave = (event) => {
        if (event.pointerType === "touch") return; // a finger must lift to let the value be read
        panel.readout.textContent = view.band = null;
        draw();
      };
    }
    make("div", box, { className: "axis", textContent: chart.x_label });
    new ResizeObserver(() => requestAnimationFrame(draw)).observe(box);
    show(0, chart.span);
  }

  // In a notebook, each output runs this again.
  for (const figure of document.querySelectorAll("figure[data-chart]")) {
    if (!figure.querySelector(".zoom")) makeZoomable(figure);
  }
})();
