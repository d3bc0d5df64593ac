// Draws curves from /api/curves on a canvas.

export const MARGIN = { left: 72, right: 16, top: 22, bottom: 40 };
export const INK = "#1f2933";
const MUTED = "#66727f", GRID = "#eef0f3";

function ticks(low, high, wanted) {
  const rough = (high - low) / Math.max(wanted, 1), power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((n) => n * power >= rough) * power;
  const first = Math.ceil(low / step), count = Math.floor(high / step) - first + 1;
  const decimals = Math.min(Math.max(0, -Math.floor(Math.log10(step))), 20);
  return Array.from({ length: count }, (_, n) => [(first + n) * step, decimals]);
}

function* inView(mz, values, view) {
  for (let n = 0; n < mz.length; n++) {
    if (mz[n] >= view.low && mz[n] <= view.high) yield [mz[n], values[n]];
  }
}

function intensityRange(layers, view, shown) {
  let bottom = 0, top = 0;
  for (const { curve, plain } of layers) {
    const parts = [[curve.mz, curve.intensity], [curve.peak_mz, curve.peak_top]];
    if (shown.threshold && !plain) parts.push([curve.level_mz, curve.threshold]);
    for (const part of parts) {
      for (const [, value] of inView(...part, view)) {
        bottom = Math.min(bottom, value);
        top = Math.max(top, value);
      }
    }
  }
  return [bottom, top > bottom ? top + 0.05 * (top - bottom) : 1];
}

// Each layer is {curve, colour, name, plain, faded}. Returns the peaks drawn, with their places.
export function draw(canvas, layers, view, shown, bands) {
  const ratio = window.devicePixelRatio, width = canvas.clientWidth, height = canvas.clientHeight;
  [canvas.width, canvas.height] = [Math.round(width * ratio), Math.round(height * ratio)];
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  const right = width - MARGIN.right, floor = height - MARGIN.bottom;
  const [bottom, top] = intensityRange(layers, view, shown);
  const x = (mz) => MARGIN.left + ((mz - view.low) / (view.high - view.low)) * (right - MARGIN.left);
  const y = (value) => floor - ((value - bottom) / (top - bottom)) * (floor - MARGIN.top);

  function stroke(colour, points, dash = []) {
    pen.beginPath();
    pen.strokeStyle = colour;
    pen.setLineDash(dash);
    for (const point of points) pen.lineTo(...point);
    pen.stroke();
    pen.setLineDash([]);
  }
  function write(text, at, up, align, colour = MUTED) {
    [pen.textAlign, pen.fillStyle] = [align, colour];
    pen.fillText(text, at, up);
  }
  const line = (colour, mz, values, dash) => stroke(colour, mz.map((m, n) => [x(m), y(values[n])]), dash);

  pen.font = "11.5px system-ui, sans-serif";
  pen.lineJoin = "bevel";
  for (const [value, decimals] of ticks(bottom, top, height / 70)) {
    stroke(GRID, [[MARGIN.left, y(value)], [right, y(value)]]);
    const long = value && (top >= 1e6 || decimals > 4);
    const text = long ? value.toExponential(2).replace(/\.?0*e\+?/, "e") : value.toFixed(decimals);
    write(text, MARGIN.left - 8, y(value) + 4, "right");
  }
  for (const [mz, decimals] of ticks(view.low, view.high, width / 120)) {
    stroke(MUTED, [[x(mz), floor], [x(mz), floor + 4]]);
    write(mz.toFixed(decimals), x(mz), floor + 18, "center");
  }
  stroke(MUTED, [[MARGIN.left, floor], [right, floor]]);
  write("m/z", (MARGIN.left + right) / 2, height - 5, "center", INK);
  write("Intensity", MARGIN.left - 8, 11, "right", INK);

  pen.beginPath();
  pen.rect(MARGIN.left, 0, right - MARGIN.left, floor + 1);
  pen.clip();
  pen.fillStyle = "#14609b1a";
  for (const [from, to] of bands) pen.fillRect(x(from), MARGIN.top, Math.max(x(to) - x(from), 2), floor - MARGIN.top);

  const peaks = [];
  for (const { curve, colour, name, plain, faded } of layers) {
    const detail = layers.length === 1 ? INK : colour;
    pen.globalAlpha = faded ? 0.12 : layers.length > 4 && !plain ? 0.7 : 0.95;
    line(colour, curve.mz, curve.intensity);
    if (plain) continue;
    if (shown.baseline) line(detail, curve.level_mz, curve.baseline, [7, 4]);
    if (shown.threshold) line(detail, curve.level_mz, curve.threshold, [2, 3]);
    [pen.strokeStyle, pen.fillStyle] = [detail, detail];
    const noise = [...inView(curve.noise_peak_mz, curve.noise_peak_top, view)];
    for (const [mz, value] of shown["noise-peaks"] ? noise : []) {
      pen.beginPath();
      // Crowded rings would hide the signal under them.
      pen.arc(x(mz), y(value), noise.length > width / 6 ? 0.4 : 2.2, 0, 2 * Math.PI);
      pen.stroke();
    }
    const found = [...inView(curve.peak_mz, curve.peak_top, view)];
    const size = found.length * layers.length > width / 6 ? 0.5 : 1;
    for (const [mz, value] of found) {
      const [at, up] = [x(mz), y(value)];
      if (!faded) peaks.push({ mz, name, at, up });
      if (!curve.mz.length) stroke(colour, [[at, y(0)], [at, up]]);
      if (!shown.peaks) continue;
      pen.beginPath();
      for (const [dx, dy] of [[0, -2], [-3, -7], [3, -7]]) pen.lineTo(at + size * dx, up + size * dy);
      pen.fill();
    }
  }

  pen.globalAlpha = 1;
  const span = view.high - view.low, decimals = span > 500 ? 1 : span > 20 ? 2 : 4, named = [];
  for (const peak of [...peaks].sort((a, b) => a.up - b.up)) {
    if (named.length < 14 && named.every((other) => Math.abs(other - peak.at) > 36 + 8 * decimals)) {
      named.push(peak.at);
      const text = peak.mz.toFixed(decimals), at = Math.min(Math.max(peak.at, MARGIN.left + 32), right - 32);
      [pen.textAlign, pen.strokeStyle, pen.lineWidth] = ["center", "#fff", 3];
      pen.strokeText(text, at, peak.up - 11);
      write(text, at, peak.up - 11, "center", INK);
    }
  }
  return peaks;
}
