// The cards: each holds a plot, a table, a verdict or a sentence.

import { bokehDocument, send } from "delaydash/bridge";
import { arrange, byId, element, Keyed, renderOnce, setShown, setText } from "delaydash/dom";
import { keepInView } from "delaydash/in_view";
import { renderLegend } from "delaydash/legend";
import { axesMenu, exportMenu } from "delaydash/menus";
import { Holder, PlotPanel } from "delaydash/panel";

// Panel's column for other views' own Panel objects is the document's first root.
const holderId = () => bokehDocument().roots()[0].id;

class Card {
  #panels = [];

  constructor(key) {
    this.key = key;
    this.title = element("h2");
    this.fit = element("button", { className: "fit", onclick: () => send(`@zoom:${key}`) }, "Reset zoom");
    this.axes = axesMenu(key);
    this.exports = exportMenu(key);
    this.legend = element("ul", { className: "legend" });
    this.controls = element("div", { className: "card-controls" });
    this.plot = element("div", { className: "plot" });
    this.holder = new Holder("panel");
    this.message = element("p", { className: "message" });
    this.table = element("div", { className: "table", tabIndex: 0 });
    this.note = element("p", { className: "note" });
    this.doubts = element("p", { className: "warning", role: "alert" });
    this.header = element("header", {}, this.title, this.fit, this.axes.node, this.exports.node);
    const parts = [this.header, this.controls, this.legend, this.plot, this.holder.home, this.table, this.message, this.note, this.doubts];
    this.node = element("section", { "data-card": key }, ...parts);
  }

  update(card) {
    const waiting = card.computed && !card.plot && !card.table && !card.message;
    this.node.className = `card ${card.place}${card.stale ? " stale" : ""}${card.below?.length ? " panels" : ""}`;
    this.node.setAttribute("aria-busy", String(card.stale));
    setText(this.title, card.title);
    setText(this.message, waiting ? "Computing…" : (card.message ?? ""));
    setText(this.note, card.note ?? "");
    setText(this.doubts, card.doubts);
    this.message.classList.toggle("waiting", waiting);
    setShown(this.plot, card.plot);
    setShown(this.fit, card.zoomed);
    setShown(this.table, card.table);
    setShown(this.holder.home, card.panel);
    this.axes.update(card);
    this.exports.update(card);
    renderLegend(this.legend, this.key, card.legend ?? []);
    renderOnce(this.table, card.table ?? [], () => (card.table ? [table(card.table)] : []));
    this.holder.adopt(card.panel ? holderId() : null);
    this.#show([card, ...(card.below ?? []).map((panel) => ({ ...card, ...panel }))]);
  }

  remove() {
    this.holder.adopt(null);
    this.#show([]);
  }

  #show(descriptions) {
    for (const panel of this.#panels.splice(descriptions.length)) panel.adopt(null);
    while (this.#panels.length < descriptions.length) this.#panels.push(new PlotPanel(this.key));
    arrange(this.plot, this.#panels.map((panel) => panel.node));
    this.#panels.forEach((panel, index) => panel.update(descriptions[index]));
  }
}

function table([header, ...rows]) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  return element("table", {}, element("thead", {}, row("th", header)), element("tbody", {}, ...rows.map((cells) => row("td", cells))));
}

class VerdictCard {
  constructor(key) {
    this.text = element("strong", { role: "status" });
    this.sequel = element("span", { className: "sequel" });
    this.facts = element("span", { className: "facts" });
    this.evidenceText = element("p");
    this.evidence = element("details", { className: "evidence" }, element("summary", {}, "Evidence"), this.evidenceText);
    this.warning = element("p", { className: "warning", role: "alert" });
    this.controls = element("div", { className: "card-controls" });
    this.node = element("section", { "data-card": key }, this.text, this.sequel, this.facts, this.evidence, this.warning, this.controls);
  }

  update(card) {
    const verdict = card.verdict ?? { text: card.message ?? "Computing…", tone: "neutral", facts: [], evidence: "", warning: "" };
    this.node.className = `verdict ${verdict.tone}${card.stale ? " stale" : ""}`;
    // The sequel goes when a drag begins. The bar keeps its height, or the plots would move under the pointer.
    if (this.sequel.textContent && !verdict.sequel) this.node.style.minHeight = `${this.node.offsetHeight}px`;
    setText(this.text, verdict.text);
    setText(this.sequel, verdict.sequel ?? "");
    setText(this.facts, verdict.facts.join("  ·  "));
    setText(this.evidenceText, verdict.evidence);
    setText(this.warning, `${verdict.warning} ${card.doubts}`.trim());
    setShown(this.evidence, verdict.evidence);
  }
}

const kept = new Keyed();

/** Returns the cards by key, and their menus as "key:axes". Those of the side bar are placed by their controls. */
export function renderCards(described, scope) {
  const create = ({ key, place }) => (place === "verdict" ? new VerdictCard(key) : new Card(key));
  const cards = new Map(described.map((card) => [card.key, kept.get(`${scope}/${card.place}/${card.key}`, () => create(card))]));
  kept.sweep();
  const nodes = (wanted) => described.filter(({ place }) => wanted(place)).map(({ key }) => cards.get(key).node);
  arrange(byId("verdicts"), nodes((place) => place === "verdict"));
  arrange(byId("cards"), nodes((place) => place !== "verdict" && place !== "side"));
  for (const card of described) cards.get(card.key).update(card);
  keepInView(described, cards, scope);
  return new Map([...cards, ...[...cards].filter(([, card]) => card.axes).map(([key, card]) => [`${key}:axes`, card.axes])]);
}
