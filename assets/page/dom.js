// Small helpers. Text only ever enters the page as text nodes and attribute values.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-") || name === "role") node.setAttribute(name, value);
    else node[name] = value;
  }
  node.append(...children);
  return node;
}

export function svgElement(tag, attributes = {}, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function setShown(node, shown) {
  if (node.hidden === Boolean(shown)) node.hidden = !shown;
}

const rendered = new WeakMap();

/** Fill `node` with what `build` returns, unless it already shows `data`. */
export function renderOnce(node, data, build) {
  const text = JSON.stringify(data);
  if (rendered.get(node) === text) return;
  rendered.set(node, text);
  node.replaceChildren(...build());
}

/** Make `nodes` the children of `parent`, leaving alone those in place: a moved node loses the focus. */
export function arrange(parent, nodes) {
  for (const child of [...parent.children]) if (!nodes.includes(child)) child.remove();
  nodes.forEach((node, index) => {
    if (parent.children[index] !== node) parent.insertBefore(node, parent.children[index] ?? null);
  });
}

/** Keeps one object for each key, for as long as the key is asked for between two sweeps. */
export class Keyed {
  #items = new Map();
  #used = new Set();

  get(key, create) {
    if (!this.#items.has(key)) this.#items.set(key, create());
    this.#used.add(key);
    return this.#items.get(key);
  }

  sweep() {
    for (const [key, item] of this.#items) {
      if (this.#used.has(key)) continue;
      item.remove?.();
      this.#items.delete(key);
    }
    this.#used.clear();
  }
}

export const readable = (value, digits = 5) => String(Number(value.toPrecision(digits))).replace("-", "−");
