// The cards: each holds a plot, a table, a verdict or a sentence.

import { bokehDocument, pending, send, until } from "delaydash/bridge";
import { arrange, byId, element, Keyed, renderOnce, setShown, setText } from "delaydash/dom";
import { attachGestures, setExtent } from "delaydash/gestures";
import { legendItem } from "delaydash/legend";
import { savePicture } from "delaydash/picture";
import { lightenRepaints } from "delaydash/repaint";

const PLOT_HELP = "Plus and minus zoom, arrows pan, 0 fits the data.";

const viewOf = (id) => [...bokehDocument().views_manager ?? []].find((view) => view.model.id === id && view.el.isConnected);
// Panel's column for other views' own Panel objects is the document's first root.
const holderId = () => bokehDocument().roots()[0].id;

class Card {
  view = null;
  #rootId = null;

  constructor(key, fileName) {
    this.key = key;
    const save = (format) => element("button", { onclick: () => savePicture(this.view, this.description, fileName, format) }, format.toUpperCase());
    this.title = element("h2");
    this.fit = element("button", { className: "fit", onclick: () => send(`@zoom:${key}`) }, "Reset zoom");
    this.pictures = [save("svg"), save("png")];
    const menu = element("div", { onclick: () => this.exports.removeAttribute("open") }, element("button", { onclick: () => send("@csv", key) }, "CSV"), ...this.pictures);
    this.exports = element("details", { className: "exports" }, element("summary", {}, "Export"), menu);
    this.legend = element("ul", { className: "legend" });
    this.controls = element("div", { className: "card-controls" });
    this.canvas = element("div", { className: "canvas" });
    this.surface = element("div", { className: "surface", tabIndex: 0, role: "img" });
    this.plot = element("div", { className: "plot" }, this.canvas, this.surface);
    this.panel = element("div", { className: "panel" });
    this.message = element("p", { className: "message" });
    this.table = element("div", { className: "table", tabIndex: 0 });
    this.note = element("p", { className: "note" });
    this.doubts = element("p", { className: "warning", role: "alert" });
    const header = element("header", {}, this.title, this.fit, this.exports);
    this.node = element("section", { "data-card": key }, header, this.controls, this.legend, this.plot, this.panel, this.table, this.message, this.note, this.doubts);
    attachGestures(this.surface, this);
  }

  update(card) {
    this.description = card;
    const waiting = card.computed && !card.plot && !card.table && !card.message;
    this.node.className = `card ${card.place}${card.stale ? " stale" : ""}`;
    this.node.setAttribute("aria-busy", String(card.stale));
    this.surface.setAttribute("aria-label", `${card.title}. ${PLOT_HELP}`);
    this.surface.classList.toggle("picks", Boolean(card.pick));
    setText(this.title, card.title);
    setText(this.message, waiting ? "Computing…" : (card.message ?? ""));
    setText(this.note, card.note ?? "");
    setText(this.doubts, card.doubts);
    this.message.classList.toggle("waiting", waiting);
    for (const node of [this.plot, ...this.pictures]) setShown(node, card.plot);
    setShown(this.fit, card.zoomed);
    setShown(this.exports, card.plot || card.table);
    setShown(this.table, card.table);
    setShown(this.panel, card.panel);
    renderOnce(this.legend, card.legend ?? [], () => (card.legend ?? []).map(legendItem));
    renderOnce(this.table, card.table ?? [], () => (card.table ? [table(card.table)] : []));
    this.#adopt(card.plot ?? (card.panel ? holderId() : null), card.panel ? this.panel : this.canvas);
    this.#frame();
  }

  remove() {
    this.#adopt(null);
  }

  #frame() {
    if (this.view && this.description.plot && !pending(`@zoom:${this.key}`)) setExtent(this.view, this.description.extent);
  }

  /** Move a root of the Bokeh document into this card, once Bokeh has built it. */
  async #adopt(id, home) {
    if (id === this.#rootId) return;
    this.#rootId = id;
    this.view = null;
    byId("staging").append(...this.canvas.children, ...this.panel.children);
    if (id === null) return;
    const view = viewOf(id) ?? (await until(() => viewOf(id)));
    if (id !== this.#rootId) return;
    if (view.frame) lightenRepaints(view);
    home.append(view.el);
    this.view = view;
    this.#frame();
  }
}

function table([header, ...rows]) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  return element("table", {}, element("thead", {}, row("th", header)), element("tbody", {}, ...rows.map((cells) => row("td", cells))));
}

class VerdictCard {
  constructor(key) {
    this.text = element("strong", { role: "status" });
    this.facts = element("span", { className: "facts" });
    this.evidenceText = element("p");
    this.evidence = element("details", { className: "evidence" }, element("summary", {}, "Evidence"), this.evidenceText);
    this.warning = element("p", { className: "warning", role: "alert" });
    this.controls = element("div", { className: "card-controls" });
    this.node = element("section", { "data-card": key }, this.text, this.facts, this.evidence, this.warning, this.controls);
  }

  update(card) {
    const verdict = card.verdict ?? { text: card.message ?? "Computing…", tone: "neutral", facts: [], evidence: "", warning: "" };
    this.node.className = `verdict ${verdict.tone}${card.stale ? " stale" : ""}`;
    setText(this.text, verdict.text);
    setText(this.facts, verdict.facts.join("  ·  "));
    setText(this.evidenceText, verdict.evidence);
    setText(this.warning, `${verdict.warning} ${card.doubts}`.trim());
    setShown(this.evidence, verdict.evidence);
  }
}

const kept = new Keyed();

/** Returns the cards by key. Those of the side bar are placed by their controls. */
export function renderCards(described, topic, scope) {
  const create = ({ key, place }) => (place === "verdict" ? new VerdictCard(key) : new Card(key, `${topic}-${key}`));
  const cards = new Map(described.map((card) => [card.key, kept.get(`${scope}/${card.place}/${card.key}`, () => create(card))]));
  kept.sweep();
  const nodes = (wanted) => described.filter(({ place }) => wanted(place)).map(({ key }) => cards.get(key).node);
  arrange(byId("verdicts"), nodes((place) => place === "verdict"));
  arrange(byId("cards"), nodes((place) => place !== "verdict" && place !== "side"));
  for (const card of described) cards.get(card.key).update(card);
  return cards;
}
