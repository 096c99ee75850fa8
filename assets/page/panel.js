// A place in a card for one root of the Bokeh document: a plot, or a view's own Panel object.

import { bokehDocument, pending, until } from "delaydash/bridge";
import { byId, element } from "delaydash/dom";
import { attachGestures, setExtent } from "delaydash/gestures";
import { lightenRepaints } from "delaydash/repaint";

const PLOT_HELP = "Plus and minus zoom, arrows pan, 0 fits the data.";

const viewOf = (id) => [...bokehDocument().views_manager ?? []].find((view) => view.model.id === id && view.el.isConnected);

export class Holder {
  view = null;
  #rootId = null;

  constructor(className) {
    this.home = element("div", { className });
  }

  /** Move the root here, once Bokeh has built it. */
  async adopt(id, then = () => {}) {
    if (id === this.#rootId) return this.view && then();
    this.#rootId = id;
    this.view = null;
    byId("staging").append(...this.home.children);
    if (id === null) return;
    const view = viewOf(id) ?? (await until(() => viewOf(id)));
    if (id !== this.#rootId) return;
    if (view.frame) lightenRepaints(view);
    this.home.append(view.el);
    this.view = view;
    then();
  }
}

export class PlotPanel extends Holder {
  constructor(key) {
    super("canvas");
    this.key = key;
    this.surface = element("div", { className: "surface", tabIndex: 0, role: "img" });
    this.node = element("div", { className: "pane" }, this.home, this.surface);
    attachGestures(this.surface, this);
  }

  /** `description` is the card's, with this panel's plot, extent and axes. */
  update(description) {
    this.description = description;
    this.surface.setAttribute("aria-label", `${description.title}. ${PLOT_HELP}`);
    this.surface.classList.toggle("picks", Boolean(description.pick));
    this.adopt(description.plot ?? null, () => pending(`@zoom:${this.key}`) || setExtent(this.view, this.description.extent));
  }
}
