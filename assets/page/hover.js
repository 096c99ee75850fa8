// The numbers under the pointer.

import { byId, readable } from "delaydash/dom";

const REACH = 14; // pixels

// A plot has renderers only for the kinds that it has shown.
const columns = (view, kind) => view.model.renderers.find((renderer) => renderer.data_source.name === kind)?.data_source.data;

function nearest(view, xs, ys, sx, sy) {
  const [across, up] = [view.frame.x_scale.v_compute(xs), view.frame.y_scale.v_compute(ys)];
  let best = { distance: Infinity };
  for (let index = 0; index < across.length; index++) {
    const distance = Math.hypot(across[index] - sx, up[index] - sy);
    if (distance < best.distance) best = { distance, index, x: xs[index], y: ys[index] };
  }
  return best;
}

function onPoint(view, sx, sy) {
  const points = columns(view, "points");
  if (!points) return false;
  const hit = nearest(view, points.x, points.y, sx, sy);
  return hit.distance < REACH && { ...hit, name: points.name[hit.index], more: [points.hover[hit.index]] };
}

function onLine(view, sx, sy) {
  const lines = columns(view, "lines");
  if (!lines) return false;
  const hits = lines.xs.map((xs, row) => ({ ...nearest(view, xs, lines.ys[row], sx, sy), row }));
  const hit = hits.reduce((best, each) => (each.distance <= best.distance ? each : best), { distance: REACH });
  if (hit.row === undefined) return false;
  const more = lines.hover[hit.row].map(([name, values]) => `${name}: ${readable(values[hit.index])}`);
  return { ...hit, name: lines.name[hit.row], more };
}

function onImage(view, sx, sy) {
  const images = columns(view, "images");
  if (!images?.values.length) return false;
  const [x, y] = [view.frame.x_scale.invert(sx), view.frame.y_scale.invert(sy)];
  const [rows, width] = images.values[0].shape;
  const column = Math.floor(((x - images.x[0]) / images.dw[0]) * width);
  const row = Math.floor(((y - images.y[0]) / images.dh[0]) * rows);
  const value = column >= 0 && column < width ? images.values[0][row * width + column] : undefined;
  if (!Number.isFinite(value)) return false;
  const category = images.hover[0].find(([each]) => each === value);
  return { x, y, name: category?.[1], more: category ? [] : [`${images.name[0] || "value"}: ${readable(value)}`] };
}

export function hideTip() {
  byId("tip").hidden = true;
}

export function showTip(view, axes, [sx, sy], event) {
  const hit = view.frame.bbox.contains(sx, sy) && (onPoint(view, sx, sy) || onLine(view, sx, sy) || onImage(view, sx, sy));
  if (!hit) return hideTip();
  const tip = byId("tip");
  const place = [hit.x, hit.y].map((value, index) => axes[index] && `${axes[index]}: ${readable(value)}`);
  tip.textContent = [hit.name, ...place, ...hit.more].filter(Boolean).join("\n");
  tip.hidden = false;
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 8))}px`;
  tip.style.top = `${Math.max(0, event.clientY - tip.offsetHeight - 10)}px`;
}
