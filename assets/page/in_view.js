// On a narrow screen one plot stays at the top while the controls scroll beneath it. A list in its header picks which.

import { element, renderOnce } from "delaydash/dom";

const chosen = new Map(); // by view
const picker = element("select", { id: "in-view", "aria-label": "Plot to keep in view" });

export function keepInView(described, cards, scope) {
  const offered = described.filter((card) => card.computed && card.place !== "verdict" && card.place !== "side");
  const key = (offered.find((card) => card.key === chosen.get(scope)) ?? offered[0])?.key;
  for (const [each, card] of cards) card.node.toggleAttribute("data-in-view", each === key);
  if (key === undefined) return;
  const options = offered.map((card) => [card.title, card.key]);
  renderOnce(picker, options, () => options.map((option) => new Option(...option)));
  if (picker.value !== key) picker.value = key;
  if (picker.parentElement !== cards.get(key).header) cards.get(key).header.prepend(picker);
  picker.onchange = () => {
    chosen.set(scope, picker.value);
    keepInView(described, cards, scope);
    picker.focus({ preventScroll: true });
  };
}
