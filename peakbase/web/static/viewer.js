// The spectrum viewer. A zoom redraws at once from what is here, then fetches the finer points.

import { INK, MARGIN, draw } from "./drawing.js";

const root = document.getElementById("viewer"), canvas = root.querySelector("canvas");
const settings = JSON.parse(root.dataset.settings);
const control = (id) => document.getElementById(id);
const keys = [...root.querySelectorAll("[data-label]")];
const DETAILS = ["baseline", "threshold", "peaks", "noise-peaks"];
const PARTS = [
  ["mz", "intensity"],
  ["level_mz", "baseline", "threshold"],
  ["peak_mz", "peak_top"],
  ["noise_peak_mz", "noise_peak_top"],
];

// `whole` holds each curve over its whole range; `curves` is that with the last stretch put in.
let whole = [], curves = [], extent = null, view = null;
let peaks = [], drag = null, pointed = null, pending = null, timer = null, frame = null;

const plotWidth = () => Math.max(canvas.clientWidth - MARGIN.left - MARGIN.right, 1);
const massAt = (event) => {
  const across = event.clientX - canvas.getBoundingClientRect().left - MARGIN.left;
  return view.low + (across / plotWidth()) * (view.high - view.low);
};

async function fetched(stretch, signal) {
  const query = new URLSearchParams({ ...stretch, bins: Math.ceil(plotWidth()), signal: control("signal").value });
  for (const each of settings.spectra) query.append("spectrum_id", each.spectrum_id);
  if (control("reference")?.checked) query.set("reference", settings.reference);
  const response = await fetch(`/api/curves?${query}`, { signal });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.detail);
  return answer.reference ? [...answer.curves, answer.reference] : answer.curves;
}

function spliced(coarse, fine, stretch) {
  const curve = {};
  for (const names of PARTS) {
    const [mz, finer] = [coarse[names[0]], fine[names[0]]];
    const from = Math.min(stretch.low, finer[0] ?? Infinity), to = Math.max(stretch.high, finer.at(-1) ?? -Infinity);
    for (const name of names) {
      const [before, after] = [(_, n) => mz[n] < from, (_, n) => mz[n] > to].map((side) => coarse[name].filter(side));
      curve[name] = before.concat(fine[name], after);
    }
  }
  return curve;
}

async function load() {
  pending?.abort();
  const { signal } = (pending = new AbortController());
  try {
    if (!whole.length) {
      curves = whole = await fetched({}, signal);
      const ends = whole.flatMap((curve) => curve.extent ?? []);
      if (!ends.length) throw new Error("There is no point to show in the recipe's range of m/z.");
      const margin = whole.some((curve) => !curve.mz.length) ? 5 : 1e-6;
      extent = { low: Math.min(...ends) - margin, high: Math.max(...ends) + margin };
      view ??= { low: settings.low ?? extent.low, high: settings.high ?? extent.high };
      if (view.low >= view.high) view = extent;
    }
    const stretch = view, zoomed = stretch.low > extent.low || stretch.high < extent.high;
    const fine = zoomed && (await fetched(stretch, signal));
    curves = fine ? whole.map((curve, n) => spliced(curve, fine[n], stretch)) : whole;
    paint();
    remember(stretch);
    Object.assign(root.dataset, { state: "ready", low: stretch.low, high: stretch.high });
  } catch (error) {
    if (signal.aborted) return;
    root.dataset.state = "failed";
    control("readout").textContent = `The spectra cannot be shown. ${error.message}`;
  }
}

// The address always names what is on the screen, so that it can be sent to a colleague.
function remember(stretch) {
  const url = new URL(location), state = { ...stretch, signal: control("signal").value };
  for (const [name, value] of Object.entries(state)) url.searchParams.set(name, value);
  if (control("reference")) url.searchParams.set("reference", control("reference").checked);
  history.replaceState(null, "", url);
  const replicates = control("replicates");
  if (!replicates) return;
  const target = new URL(replicates.href);
  for (const [name, value] of Object.entries(state)) target.searchParams.set(name, value);
  replicates.href = target;
}

function paint() {
  if (!view) return;
  const hidden = new Set(keys.filter((key) => !key.checked).map((key) => key.dataset.label));
  const layers = curves
    .map((curve, n) => {
      const { spectrum: name, colour = INK, label } = settings.spectra[n] ?? {};
      return { curve, name, colour, label, plain: !name, faded: pointed !== null && label !== pointed };
    })
    .filter((layer) => !hidden.has(layer.label));
  const shown = Object.fromEntries(DETAILS.map((id) => [id, control(id).checked]));
  const chosen = drag && !drag.pans && [Math.min(drag.from, drag.to), Math.max(drag.from, drag.to)];
  peaks = draw(canvas, layers, view, shown, [settings.band, chosen].filter(Boolean));
}

function repaint() {
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(paint);
}

function refresh(delay) {
  root.dataset.state = "loading";
  pending?.abort();
  clearTimeout(timer);
  timer = setTimeout(load, delay);
}

function show(low, high) {
  const narrowest = 1e-6 * Math.max(Math.abs(high), 1);
  const span = Math.min(Math.max(high - low, narrowest), extent.high - extent.low);
  low = Math.min(Math.max((low + high - span) / 2, extent.low), extent.high - span);
  view = span < extent.high - extent.low ? { low, high: low + span } : extent;
  repaint();
  refresh(80);
}

function zoom(factor, around = (view.low + view.high) / 2) {
  show(around - (around - view.low) * factor, around + (view.high - around) * factor);
}
const pan = (by) => show(view.low + by, view.high + by);
const showAll = () => show(extent.low, extent.high);

function tellOf(event) {
  const distance = (peak) => Math.hypot(peak.at - event.offsetX, peak.up - event.offsetY);
  const [near] = peaks.filter((peak) => distance(peak) < 14).sort((a, b) => distance(a) - distance(b));
  control("readout").textContent = near
    ? `Peak at m/z ${near.mz.toFixed(4)} in ${near.name}`
    : `m/z ${massAt(event).toFixed(4)}`;
}

function on(target, type, action) {
  target.addEventListener(type, (event) => view && action(event), { passive: false });
}

on(canvas, "wheel", (event) => {
  event.preventDefault();
  const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
  zoom(Math.exp(Math.max(Math.min(pixels, 300), -300) / 300), massAt(event));
});
on(canvas, "pointerdown", (event) => {
  if (event.button) return;
  canvas.setPointerCapture(event.pointerId);
  drag = { from: massAt(event), to: massAt(event), start: event.clientX, pans: event.shiftKey };
});
on(canvas, "pointermove", (event) => {
  if (!drag) return tellOf(event);
  if (drag.pans) return pan(drag.from - massAt(event));
  drag.to = massAt(event);
  repaint();
});
for (const type of ["pointerup", "pointercancel"]) {
  on(canvas, type, (event) => {
    if (type === "pointerup" && drag && !drag.pans && Math.abs(event.clientX - drag.start) > 4) {
      show(Math.min(drag.from, drag.to), Math.max(drag.from, drag.to));
    }
    drag = null;
    repaint();
  });
}
on(canvas, "dblclick", showAll);
on(canvas, "keydown", (event) => {
  const step = (view.high - view.low) / 5;
  const action = {
    "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2), 0: showAll,
    ArrowLeft: () => pan(-step), ArrowRight: () => pan(step),
  }[event.key];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
});
on(control("zoom-in"), "click", () => zoom(0.5));
on(control("zoom-out"), "click", () => zoom(2));
on(control("whole"), "click", showAll);
for (const box of [...DETAILS.map(control), ...keys]) on(box, "change", repaint);
for (const key of keys) {
  on(key.parentElement, "pointerenter", () => { pointed = key.dataset.label; repaint(); });
  on(key.parentElement, "pointerleave", () => { pointed = null; repaint(); });
}
for (const id of ["signal", "reference"]) {
  control(id)?.addEventListener("change", () => { whole = []; refresh(0); });
}
new ResizeObserver(repaint).observe(canvas);
refresh(0);
