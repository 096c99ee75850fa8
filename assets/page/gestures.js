// Picking and zooming on a plot, by pointer and by keyboard.

import { send } from "delaydash/bridge";
import { byId, element } from "delaydash/dom";
import { hideTip, showTip } from "delaydash/hover";

const LEAST_DRAG = 5; // pixels
const LEAST_SWIPE = 12;
const KEY_MOVES = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export function setExtent(view, [left, right, bottom, top]) {
  view.model.x_range.setv({ start: left, end: right }, { sync: false });
  view.model.y_range.setv({ start: bottom, end: top }, { sync: false });
}

/** `card` gives the current `view` of the plot and the server's `description` of it. */
export function attachGestures(surface, card) {
  const box = element("div", { className: "zoom-box", hidden: true });
  surface.append(box);
  let press = null;
  let wheelEnd = null;

  const toData = (sx, sy) => [card.view.frame.x_scale.invert(sx), card.view.frame.y_scale.invert(sy)];
  const position = (event) => {
    const { left, top } = card.view.el.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const inFrame = ([sx, sy]) => {
    const { left, right, top, bottom } = card.view.frame.bbox;
    return [Math.min(Math.max(sx, left), right), Math.min(Math.max(sy, top), bottom)];
  };
  const pick = (at, dragging) => send(`@pick:${card.key}`, toData(...inFrame(at)), dragging);
  const zoomTo = (x0, y0, x1, y1, dragging = false) => {
    if (card.description.below.length) ({ top: y0, bottom: y1 } = card.view.frame.bbox); // panels zoom along x only
    const [left, bottom] = toData(Math.min(x0, x1), Math.max(y0, y1));
    const [right, top] = toData(Math.max(x0, x1), Math.min(y0, y1));
    const resolvable = (low, high) => high - low > 1e-11 * Math.abs(high) && high - low < 1e100;
    if (!resolvable(left, right) || !resolvable(bottom, top)) return;
    setExtent(card.view, [left, right, bottom, top]);
    send(`@zoom:${card.key}`, [left, right, bottom, top], dragging);
  };
  const zoomAbout = ([sx, sy], factor, dragging) => {
    const { left, right, top, bottom } = card.view.frame.bbox;
    zoomTo(sx + (left - sx) * factor, sy + (top - sy) * factor, sx + (right - sx) * factor, sy + (bottom - sy) * factor, dragging);
  };
  const endPress = () => {
    press = null;
    box.hidden = true;
  };

  surface.onpointerdown = (event) => {
    if (!card.view || event.button || !card.view.frame.bbox.contains(...position(event))) return;
    press = { from: position(event), moved: false, picks: card.description.pick === "drag" && !event.shiftKey };
    surface.setPointerCapture(event.pointerId);
    hideTip();
  };
  surface.onpointermove = (event) => {
    if (!card.view) return;
    if (!press) return event.pointerType === "touch" || showTip(card.view, card.description.axes, position(event), event);
    const [[x0, y0], [x1, y1]] = [press.from, inFrame(position(event))];
    const [across, down] = [Math.abs(x1 - x0), Math.abs(position(event)[1] - y0)];
    if (event.pointerType !== "touch") press.moved ||= Math.hypot(across, down) > LEAST_DRAG;
    else if (!press.moved && Math.hypot(across, down) > LEAST_SWIPE) {
      // A finger that sets off up or down is scrolling the page, whether or not the browser has said so yet.
      if (across < 2 * down) return endPress();
      press.moved = true;
    }
    if (!press.moved) return;
    if (press.picks) return pick((press.last = [x1, y1]), true);
    box.hidden = false;
    box.style.cssText = `left:${Math.min(x0, x1)}px;top:${Math.min(y0, y1)}px;width:${Math.abs(x1 - x0)}px;height:${Math.abs(y1 - y0)}px`;
  };
  surface.onpointerup = (event) => {
    if (!press || !card.view) return endPress();
    const [[x0, y0], [x1, y1]] = [press.from, inFrame(position(event))];
    if (press.picks || (!press.moved && card.description.pick)) pick([x1, y1], false);
    else if (Math.abs(x1 - x0) > LEAST_DRAG && Math.abs(y1 - y0) > LEAST_DRAG) zoomTo(x0, y0, x1, y1);
    endPress();
  };
  surface.onpointercancel = () => {
    if (press?.last && card.view) pick(press.last, false);
    endPress();
  };
  surface.onpointerleave = hideTip;
  surface.ondblclick = () => card.description.pick || send(`@zoom:${card.key}`);
  surface.addEventListener("wheel", (event) => {
    // A plain wheel belongs to the page whenever there is something to scroll.
    const scrolls = [surface.closest("#side") ?? byId("main"), document.documentElement].some((node) => node.scrollHeight > node.clientHeight + 1);
    if (!card.view || (scrolls && !event.ctrlKey)) return;
    event.preventDefault();
    const at = inFrame(position(event));
    zoomAbout(at, Math.exp(Math.max(-100, Math.min(100, event.deltaY * (event.deltaMode ? 30 : 1))) / 400), true);
    clearTimeout(wheelEnd);
    wheelEnd = setTimeout(() => card.view && card.description.zoomed && zoomAbout(at, 1, false), 200);
  }, { passive: false });
  surface.onkeydown = (event) => {
    if (!card.view || event.ctrlKey || event.metaKey || event.altKey) return;
    const { left, right, top, bottom, width, height, hcenter, vcenter } = card.view.frame.bbox;
    const [dx, dy] = KEY_MOVES[event.key] ?? [0, 0];
    if (dx || dy) zoomTo(left + (dx * width) / 8, top + (dy * height) / 8, right + (dx * width) / 8, bottom + (dy * height) / 8);
    else if (event.key === "+" || event.key === "=") zoomAbout([hcenter, vcenter], 0.7);
    else if (event.key === "-") zoomAbout([hcenter, vcenter], 1 / 0.7);
    else if (event.key === "0") send(`@zoom:${card.key}`);
    else if (event.key === "Enter" && card.description.pick) pick([hcenter, vcenter], false);
    else return;
    event.preventDefault();
  };
}
