// Values under the pointer, zoom and downloads, for every <svg data-plot> in a document.
// svg.py describes the data. All listeners are on the document, and a plot's zoom is kept in its
// own attributes, so plots may be added or replaced at any time.
(() => {
  "use strict";
  const SVG = "http://www.w3.org/2000/svg";
  const Z0 = 50;
  const STEP = 1.6; // of the zoom, for one press
  const MOST_ZOOM = 60;
  const NEAR_PX = 10; // on a Smith chart, a point this near the pointer is picked

  const make = (tag, className, ...children) => {
    const element = Object.assign(document.createElement(tag), { className });
    element.append(...children);
    return element;
  };
  const readout = make("div", "plot-readout");
  const marker = make("div", "plot-marker");
  const band = make("div", "plot-band");
  const tools = make("div", "plot-tools");
  const dialog = make("dialog", "plot-dialog");
  let current = null; // the plot that the tools act on
  let drag = null;

  const parsed = new WeakMap();
  function dataOf(plot) {
    const text = plot.dataset.plot;
    if (parsed.get(plot)?.text !== text) parsed.set(plot, { text, ...JSON.parse(text) });
    return parsed.get(plot);
  }

  // ---- Zoom. A view is the part of the unzoomed frame on show: [left, top, right, bottom].

  const viewOf = (plot) => plot.dataset.view?.split(" ").map(Number) ?? dataOf(plot).box;
  const between = (value, from, to, low, high) => low + ((value - from) / (to - from)) * (high - low);
  const moved = ([x, y], from, to) => [
    between(x, from[0], from[2], to[0], to[2]),
    between(y, from[1], from[3], to[1], to[3]),
  ];
  const limitsOf = ({ x, y }) => [x[0], y[1], x[1], y[0]];

  function show(plot, [left, top, right, bottom]) {
    const { box, smith } = dataOf(plot);
    const size = [box[2] - box[0], box[3] - box[1]];
    let shares = [(right - left) / size[0], (bottom - top) / size[1]];
    if (smith) shares = shares.map(() => Math.max(...shares)); // circles stay round
    const starts = [];
    const ends = [];
    [(left + right) / 2, (top + bottom) / 2].forEach((middle, k) => {
      const span = size[k] * Math.min(Math.max(shares[k], 1 / MOST_ZOOM), 1);
      starts[k] = Math.min(Math.max(middle - span / 2, box[k]), box[k + 2] - span);
      ends[k] = starts[k] + span;
    });
    const view = [...starts, ...ends];
    plot.dataset.view = view.join(" ");
    for (const path of plot.querySelectorAll(".data path")) {
      path.dataset.d ??= path.getAttribute("d");
      path.setAttribute("d", movedPath(path.dataset.d, view, box));
    }
    for (const text of plot.querySelectorAll(".data text")) {
      text.dataset.at ??= `${text.getAttribute("x")} ${text.getAttribute("y")}`;
      const [x, y] = moved(text.dataset.at.split(" ").map(Number), view, box);
      text.setAttribute("x", x);
      text.setAttribute("y", y);
    }
    if (!smith) drawTicks(plot, view);
  }

  // Absolute commands move with the view. Relative ones draw markers, which keep their size.
  function movedPath(outline, view, box) {
    const scale = (box[2] - box[0]) / (view[2] - view[0]);
    return outline.replace(/([MHVA])([^A-Za-z]*)/g, (_, command, text) => {
      const numbers = text.trim().split(" ").map(Number);
      if (command === "H") return `H${moved([numbers[0], 0], view, box)[0]}`;
      if (command === "V") return `V${moved([0, numbers[0]], view, box)[1]}`;
      const result = command === "A" ? numbers.splice(0, 5).map((n, k) => (k < 2 ? n * scale : n)) : [];
      for (let k = 0; k < numbers.length; k += 2) result.push(...moved(numbers.slice(k), view, box));
      return command + result.join(" ");
    });
  }

  function ticks(low, high) {
    const rough = (high - low) / 7;
    const decade = 10 ** Math.floor(Math.log10(rough));
    const step = decade * [1, 2, 5, 10].find((k) => decade * k >= rough);
    const values = [];
    for (let n = Math.ceil(low / step); n * step <= high; n++) values.push(+(n * step).toPrecision(10));
    return values;
  }

  function drawTicks(plot, view) {
    const data = dataOf(plot);
    const [left, top, right, bottom] = data.box;
    const [xLow, yHigh] = moved(view, data.box, limitsOf(data));
    const [xHigh, yLow] = moved(view.slice(2), data.box, limitsOf(data));
    const labels = [];
    const label = (value, x, y, anchor) => {
      const text = document.createElementNS(SVG, "text");
      Object.entries({ x, y, "text-anchor": anchor }).forEach((pair) => text.setAttribute(...pair));
      text.textContent = value;
      labels.push(text);
    };
    let grid = "";
    for (const value of ticks(xLow, xHigh)) {
      const x = between(value, xLow, xHigh, left, right);
      grid += `M${x} ${top}V${bottom}`;
      label(value, x, bottom + 14, "middle");
    }
    for (const value of ticks(yLow, yHigh)) {
      const y = between(value, yLow, yHigh, bottom, top);
      grid += `M${left} ${y}H${right}`;
      label(value, left - 4, y + 4, "end");
    }
    plot.querySelector(".grid").setAttribute("d", grid);
    plot.querySelector(".ticks").replaceChildren(...labels);
  }

  function zoom(plot, factor, about) {
    const view = viewOf(plot);
    const centre = about ?? [(view[0] + view[2]) / 2, (view[1] + view[3]) / 2];
    show(plot, view.map((edge, k) => centre[k % 2] + (edge - centre[k % 2]) / factor));
  }

  function pan(plot, ...shares) {
    const view = viewOf(plot);
    show(plot, view.map((edge, k) => edge + shares[k % 2] * (view[(k % 2) + 2] - view[k % 2])));
  }

  // ---- Values under the pointer.

  function frameOnScreen(plot) {
    const { a, d, e, f } = plot.getScreenCTM();
    return dataOf(plot).box.map((edge, k) => (k % 2 ? d * edge + f : a * edge + e));
  }
  const inside = ([x, y], box) => x >= box[0] - 1 && x <= box[2] + 1 && y >= box[1] - 1 && y <= box[3] + 1;
  const pointerOf = (event) => [event.clientX, event.clientY];
  const unzoomed = (plot, onScreen) => moved(onScreen, frameOnScreen(plot), viewOf(plot));

  function nearest(plot, pointer) {
    const data = dataOf(plot);
    const [limits, view, frame] = [limitsOf(data), viewOf(plot), frameOnScreen(plot)];
    let best = null;
    for (const series of data.series) {
      const [xs, ys] = series.values;
      xs.forEach((x, row) => {
        if (x === null || ys[row] === null) return;
        const at = moved(moved([x, ys[row]], limits, data.box), view, frame);
        const distance = Math.hypot(at[0] - pointer[0], at[1] - pointer[1]);
        if (inside(at, frame) && (!best || distance < best.distance)) best = { series, row, at, distance };
      });
    }
    return best;
  }

  // "NFmin (dB)" and 0.5 give "NFmin: 0.5 dB".
  function quantity(label, value) {
    const [, name, unit] = label.match(/^(.*?)(?: \(([^()]*)\))?$/);
    return `${name}: ${typeof value === "number" ? +value.toPrecision(5) : value} ${unit ?? ""}`.trim();
  }

  function reflection(data, re, im) {
    const square = re * re + im * im;
    const below = (1 - re) ** 2 + im * im;
    const reactance = (2 * Z0 * im) / below;
    const lines = [
      `Γ: ${Math.sqrt(square).toFixed(3)} ∠ ${((Math.atan2(im, re) * 180) / Math.PI).toFixed(1)}°`,
      `Z: ${((Z0 * (1 - square)) / below).toFixed(1)} ${im < 0 ? "−" : "+"} j${Math.abs(reactance).toFixed(1)} Ω`,
    ];
    const value = ([a, bRe, bIm, c]) => a * square - 2 * (bRe * re + bIm * im) + c;
    for (const [label, above, under] of square < 1 ? data.ratios : []) {
      const db = 10 * Math.log10(value(above) / value(under));
      lines.push(`${label}: ${Number.isFinite(db) ? `${db.toFixed(2)} dB` : "none (unstable)"}`);
    }
    return lines;
  }

  function read(plot, pointer) {
    const data = dataOf(plot);
    hide(readout, marker);
    if (!data.box || !inside(pointer, frameOnScreen(plot))) return;
    let found = nearest(plot, pointer);
    if (data.smith && found?.distance > NEAR_PX) found = null;
    let lines = [];
    if (found) {
      const values = found.series.values.map((column) => column[found.row]);
      lines = values.map((value, k) => value !== null && quantity(data.labels[k], value));
      if (data.smith) lines.splice(0, 2, ...reflection(data, ...values));
      lines.unshift(found.series.name);
      place(marker, plot, ...found.at);
    } else if (data.smith) {
      const gamma = moved(unzoomed(plot, pointer), data.box, limitsOf(data));
      if (Math.hypot(...gamma) < 1) lines = reflection(data, ...gamma);
    }
    if (!lines.length) return;
    readout.replaceChildren(...lines.filter(Boolean).map((line) => make("div", "", line)));
    place(readout, plot, 0, 0);
    const x = Math.min(pointer[0] + 16, document.documentElement.clientWidth - readout.offsetWidth - 4);
    const fits = pointer[1] + 20 + readout.offsetHeight < innerHeight;
    place(readout, plot, x, fits ? pointer[1] + 20 : pointer[1] - 12 - readout.offsetHeight);
  }

  // ---- Downloads.

  function csv(plot) {
    const { labels, series } = dataOf(plot);
    // A spreadsheet would run text that starts like a formula.
    const quoted = (text) => `"${text.replace(/^[=+\-@]/, " $&").replaceAll('"', '""')}"`;
    const cell = (value) => (typeof value === "string" ? quoted(value) : (value ?? ""));
    const rows = series.flatMap(({ name, values }) =>
      values[0].map((_, row) => [name, ...labels.map((_, k) => values[k]?.[row])]));
    const lines = [["Series", ...labels], ...rows].map((row) => row.map(cell).join(","));
    return `\ufeff${lines.join("\r\n")}\r\n`; // the mark tells Excel that this is UTF-8
  }

  function save(plot, extension, type, text) {
    const link = make("a", "");
    link.href = URL.createObjectURL(new Blob([text], { type }));
    const mark = document.querySelector("header .simulated") ? "SIMULATED " : "";
    const name = mark + plot.getAttribute("aria-label");
    link.download = `${name.replace(/[^\p{L}\d.]+/gu, "-")}.${extension}`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60e3);
  }

  // ---- The tools, which float over the plot under the pointer.

  function place(element, plot, x, y) {
    const home = plot.closest("dialog") ?? document.body;
    if (element.parentNode !== home) home.append(element);
    Object.assign(element.style, { left: `${x}px`, top: `${y}px` });
  }
  const hide = (...elements) => elements.forEach((element) => element.remove());

  function offerTools(plot) {
    current = plot;
    for (const button of tools.children) {
      button.hidden = (button.name === "zoom" && !dataOf(plot).box)
        || (button.name === "enlarge" && dialog.open)
        || (button.name === "close" && !dialog.open);
    }
    const { right, top } = plot.getBoundingClientRect();
    place(tools, plot, right, Math.max(top, 0));
  }

  function enlarge(plot) {
    const hint = "Drag a box or turn the wheel to zoom. Arrow keys move; a double click resets.";
    dialog.replaceChildren(plot.cloneNode(true), make("p", "", dataOf(plot).box ? hint : ""));
    document.body.append(dialog);
    dialog.showModal();
    offerTools(dialog.firstChild);
  }

  const reset = (plot) => show(plot, dataOf(plot).box);
  for (const [name, text, title, action] of [
    ["zoom", "+", "Zoom in, or drag a box on the plot", (plot) => zoom(plot, STEP)],
    ["zoom", "−", "Zoom out", (plot) => zoom(plot, 1 / STEP)],
    ["zoom", "Reset", "Show the whole plot", reset],
    ["enlarge", "Enlarge", "Fill the window", enlarge],
    ["save", "SVG", "Download the picture", (plot) =>
      save(plot, "svg", "image/svg+xml", new XMLSerializer().serializeToString(plot))],
    ["save", "CSV", "Download the values", (plot) => save(plot, "csv", "text/csv", csv(plot))],
    ["close", "Close", "Close the large plot", () => dialog.close()],
  ]) {
    const button = Object.assign(make("button", "", text), { name, title, type: "button" });
    button.addEventListener("click", () => action(current));
    tools.append(button);
  }
  dialog.addEventListener("click", (event) => event.target === dialog && dialog.close());
  dialog.addEventListener("close", () => hide(dialog, tools, readout, marker));

  const plotAt = (event) => event.target.closest?.("svg[data-plot]");
  const zoomableAt = (event) => (plotAt(event) && dataOf(plotAt(event)).box ? plotAt(event) : null);
  const corners = (a, b) => [Math.min, Math.max].flatMap((pick) => [pick(a[0], b[0]), pick(a[1], b[1])]);

  function follow(event) {
    const plot = plotAt(event);
    if (drag) {
      const [left, top, right, bottom] = corners(drag.from, pointerOf(event));
      place(band, drag.plot, left, top);
      Object.assign(band.style, { width: `${right - left}px`, height: `${bottom - top}px` });
      hide(readout, marker);
    } else if (plot) {
      offerTools(plot);
      read(plot, pointerOf(event));
    } else {
      hide(readout, marker);
      if (!dialog.open && !tools.contains(event.target)) hide(tools);
    }
  }

  document.addEventListener("pointermove", follow);
  document.addEventListener("pointerdown", (event) => {
    follow(event);
    const plot = zoomableAt(event);
    if (plot && event.button === 0 && (event.pointerType !== "touch" || dialog.open)) {
      drag = { plot, from: pointerOf(event) };
    }
  });
  for (const type of ["pointerup", "pointercancel"]) {
    document.addEventListener(type, (event) => {
      if (!drag) return;
      const { plot, from } = drag;
      const box = corners(from, pointerOf(event));
      drag = null;
      hide(band);
      if (type === "pointerup" && plot.isConnected && box[2] - box[0] > 5 && box[3] - box[1] > 5) {
        show(plot, [...unzoomed(plot, box), ...unzoomed(plot, box.slice(2))]);
      }
    });
  }
  document.addEventListener("dblclick", (event) => zoomableAt(event) && reset(plotAt(event)));
  // In a document, the wheel alone must go on scrolling.
  document.addEventListener("wheel", (event) => {
    const plot = zoomableAt(event);
    if (!plot || !(event.ctrlKey || dialog.open)) return;
    event.preventDefault();
    zoom(plot, STEP ** (-Math.sign(event.deltaY) / 2), unzoomed(plot, pointerOf(event)));
    read(plot, pointerOf(event));
  }, { passive: false });
  document.addEventListener("scroll", () => dialog.open || hide(tools, readout, marker), true);
  document.addEventListener("keydown", (event) => {
    const plot = plotAt(event);
    if (!plot || event.ctrlKey || event.metaKey) return;
    const arrow = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    const factor = { "+": STEP, "=": STEP, "-": 1 / STEP }[event.key];
    if (event.key === "Enter" && !dialog.open) enlarge(plot);
    else if (factor && zoomableAt(event)) zoom(plot, factor);
    else if (arrow && dialog.open && zoomableAt(event)) pan(plot, arrow[0] / 5, arrow[1] / 5);
    else return;
    event.preventDefault();
    hide(readout, marker);
  });
})();
