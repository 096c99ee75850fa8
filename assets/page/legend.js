// A plot's legend. Most entries switch what they name on and off.

import { pending, send } from "delaydash/bridge";
import { element, renderOnce, svgElement } from "delaydash/dom";

const SWATCH = { width: 22, height: 12 };
const DASHES = { solid: "none", dashed: "6 3", dotted: "2 3" };
const MARKERS = {
  circle: "M7 6a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  square: "M7 2h8v8H7z",
  diamond: "M11 1l4 5-4 5-4-5z",
  triangle: "M11 2l5 8H6z",
  x: "M7 2l8 8m0-8l-8 8",
};

function swatchShapes({ shape, color, colors, dash, width, hollow }) {
  if (shape === "scale") {
    const step = SWATCH.width / colors.length;
    return colors.map((fill, index) => svgElement("rect", { x: index * step, width: step + 0.5, height: 12, fill }));
  }
  if (shape === "area") return [svgElement("rect", { x: 3, y: 0.5, width: 16, height: 11, rx: 2, fill: color, stroke: "#8886" })];
  if (shape === "line") {
    return [svgElement("path", { d: "M0 6h22", stroke: color, "stroke-width": Math.max(width, 1.5), "stroke-dasharray": DASHES[dash] })];
  }
  return [svgElement("path", { d: MARKERS[shape], stroke: color, "stroke-width": 1.5, fill: hollow ? "none" : color })];
}

function legendItem(entry, onSwitch) {
  const swatch = svgElement("svg", { viewBox: `0 0 ${SWATCH.width} ${SWATCH.height}`, "aria-hidden": "true" }, ...swatchShapes(entry));
  const text = entry.limits ? `${entry.label}, ${entry.limits}` : entry.label;
  if (!entry.switches) return element("li", {}, swatch, text);
  return element("li", {}, element("button", { value: entry.label, role: "switch", title: "Show or hide", onclick: onSwitch }, swatch, text));
}

export function renderLegend(list, key, entries) {
  const onSwitch = ({ currentTarget: button }) => {
    button.ariaChecked = String(button.ariaChecked !== "true");
    send(`@hide:${key}`, [...list.querySelectorAll('[aria-checked="false"]')].map((each) => each.value).join("\n"));
  };
  // Without `shown`, so that a switched button stays, and keeps the focus.
  const plain = entries.map(({ shown, ...entry }) => ({ ...entry, switches: shown !== undefined }));
  renderOnce(list, plain, () => plain.map((entry) => legendItem(entry, onSwitch)));
  if (pending(`@hide:${key}`)) return;
  entries.forEach(({ shown }, index) => {
    const button = list.children[index].querySelector("button");
    if (button && button.ariaChecked !== String(shown)) button.ariaChecked = String(shown);
  });
}
