// The two menus of a card: its axes, and its exports.

import { pending, send } from "delaydash/bridge";
import { element, setShown } from "delaydash/dom";

const FORMATS = ["svg", "pdf", "png"];
const size = { width: "120", height: "80" }; // millimetres; one for all plots, as a paper's figures are alike

function menu(title, className, ...children) {
  return element("details", { className: `menu ${className}` }, element("summary", {}, title), element("div", {}, ...children));
}

function checkbox(text, onchange) {
  const box = element("input", { type: "checkbox", onchange });
  return { box, node: element("label", {}, box, text) };
}

export function axesMenu(key) {
  const sendLog = () => send(`@log:${key}`, (log.x.box.checked ? "x" : "") + (log.y.box.checked ? "y" : ""));
  const log = { x: checkbox("Logarithmic x", sendLog), y: checkbox("Logarithmic y", sendLog) };
  const panels = checkbox("A panel for each state", () => send(`@panels:${key}`, panels.box.checked ? "1" : "0"));
  const controls = element("div", { className: "card-controls" });
  const node = menu("Axes", "axes", controls, log.x.node, log.y.node, panels.node);
  const update = (card) => {
    setShown(node, card.plot && card.free && card.place !== "side");
    if (!card.plot) return;
    for (const [axis, choice] of Object.entries(log)) {
      setShown(choice.node, card.free.includes(axis));
      if (!pending(`@log:${key}`)) choice.box.checked = card.log.includes(axis);
    }
    setShown(panels.node, card.separable);
    if (!pending(`@panels:${key}`)) panels.box.checked = card.below.length > 0;
  };
  return { node, controls, update };
}

export function exportMenu(key) {
  const button = (text, action) => element("button", { onclick: () => ((node.open = false), action()) }, text);
  const boxes = Object.keys(size).map((name) =>
    element("input", { type: "text", inputMode: "decimal", name, "aria-label": `Figure's ${name} in millimetres`, oninput: ({ target }) => (size[name] = target.value) }),
  );
  const sizes = element("p", {}, boxes[0], "×", boxes[1], "mm");
  const figures = FORMATS.map((format) => button(format.toUpperCase(), () => send(`@figure:${key}`, { format, ...size })));
  const node = menu("Export", "exports", element("p", {}, button("CSV", () => send("@csv", key)), ...figures), sizes);
  node.onclick = () => node.open || boxes.forEach((box) => (box.value = size[box.name]));
  const update = (card) => {
    setShown(node, card.plot || card.table);
    for (const each of [...figures, sizes]) setShown(each, card.plot);
  };
  return { node, update };
}

function closeMenus(except) {
  for (const open of document.querySelectorAll(".menu[open]")) open.open = open.contains(except);
}

addEventListener("pointerdown", (event) => closeMenus(event.target));
addEventListener("keydown", (event) => event.key === "Escape" && closeMenus(null));
