// The controls that the server describes, as native inputs.

import { pending, send } from "delaydash/bridge";
import { arrange, byId, element, Keyed, renderOnce, setShown, setText } from "delaydash/dom";
import { codeEditor } from "delaydash/editor";

const SWEEP_MILLISECONDS = 8000;
let stopPlaying = () => {};

export const stopSweep = () => stopPlaying();

/** Move a slider to and fro until it is stopped. */
function sweep(range, button, move) {
  const [low, high] = [Number(range.min), Number(range.max)];
  const start = performance.now() - (SWEEP_MILLISECONDS * (range.valueAsNumber - low)) / (high - low);
  let frame = requestAnimationFrame(function advance() {
    const phase = ((performance.now() - start) / SWEEP_MILLISECONDS) % 2;
    const before = range.value;
    range.value = low + (high - low) * Math.min(phase, 2 - phase);
    if (range.value !== before) move(true);
    frame = requestAnimationFrame(advance);
  });
  button.setAttribute("aria-pressed", "true");
  stopPlaying = () => {
    stopPlaying = () => {};
    cancelAnimationFrame(frame);
    button.setAttribute("aria-pressed", "false");
    move(false);
  };
}

/** A typed number in full, and a computed one, with its endless digits, in short. Many zeros become an exponent. */
function forBox(value) {
  const shown = Number(value.toPrecision(13)) === value ? value : Number(value.toPrecision(5));
  const [plain, short] = [String(shown), shown.toExponential().replace("e+", "e")];
  return plain.length > 6 && short.length < plain.length ? short : plain;
}

function slider(key) {
  const symbol = element("span", { className: "symbol" });
  const label = element("span", { className: "meaning" });
  const box = element("input", { type: "text", inputMode: "decimal", className: "exact", autocomplete: "off" });
  const range = element("input", { type: "range" });
  const play = element("button", { className: "play", "aria-pressed": "false", title: "Sweep" });
  let typing = false;
  let moving = false;
  let shown = null;
  const playing = () => play.getAttribute("aria-pressed") === "true";
  const paint = () => range.style.setProperty("--filled", (range.value - range.min) / (range.max - range.min));
  const move = (dragging) => {
    typing = false;
    moving = dragging;
    box.value = forBox(range.valueAsNumber);
    paint();
    send(key, range.valueAsNumber, dragging);
  };
  range.oninput = () => move(true);
  range.onchange = () => move(false);
  // A drag that ends where it began raises no change event.
  range.addEventListener("pointerup", () => moving && move(false));
  for (const [node, event] of [[range, "pointerdown"], [range, "keydown"], [box, "focus"]]) {
    node.addEventListener(event, () => playing() && stopPlaying());
  }
  box.oninput = () => (typing = true);
  box.onchange = () => {
    typing = false;
    send(key, box.value);
  };
  play.onclick = () => {
    const start = !playing();
    stopPlaying();
    if (start) sweep(range, play, move);
  };
  return {
    nodes: [symbol, label, box, range, play],
    remove: () => playing() && stopPlaying(),
    update(control, error) {
      const text = JSON.stringify([control, error]);
      if (pending(key)) shown = null;
      if (pending(key) || shown === text) return;
      shown = text;
      const name = `${control.symbol} ${control.label}`.trim();
      setText(symbol, control.symbol);
      setText(label, control.label);
      range.setAttribute("aria-label", name);
      box.setAttribute("aria-label", `${name}, exact value`);
      box.setAttribute("aria-invalid", String(Boolean(error)));
      play.setAttribute("aria-label", `Sweep ${name}`);
      Object.assign(range, { min: control.low, max: control.high, step: control.step });
      if (!playing()) range.value = control.value;
      if (!typing && !error && !playing()) box.value = forBox(control.value);
      paint();
    },
  };
}

function choice(key) {
  const label = element("span");
  const select = element("select", { onchange: () => send(key, select.value) });
  return {
    nodes: [element("label", {}, label, select)],
    update(control) {
      setText(label, control.label);
      renderOnce(select, control.options, () => control.options.map(([value, text]) => new Option(text, value)));
      if (!pending(key) && select.value !== control.value) select.value = control.value;
    },
  };
}

function toggle(key) {
  const label = element("span");
  const box = element("input", { type: "checkbox", onchange: () => send(key, box.checked) });
  return {
    nodes: [element("label", {}, box, label)],
    update(control) {
      setText(label, control.label);
      if (!pending(key)) box.checked = control.value;
    },
  };
}

function button(key) {
  const node = element("button", { onclick: () => send(key) });
  return {
    nodes: [node],
    update(control) {
      setText(node, control.label);
      node.classList.toggle("primary", control.primary);
    },
  };
}

function textArea(key) {
  const area = element("textarea", { spellcheck: false, wrap: "off", autocapitalize: "off" });
  const editor = codeEditor(area);
  const submitButton = element("button", { className: "primary", title: "Ctrl+Enter" });
  let typing = false;
  let queuedSubmit = false;
  const post = (submit) => {
    typing = false;
    queuedSubmit = submit || (queuedSubmit && pending(key));
    send(key, { text: area.value, submit: queuedSubmit });
  };
  area.oninput = () => (typing = true);
  editor.node.addEventListener("focusout", () => typing && post(false));
  const submitOnKey = (event) => {
    if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    post(true);
  };
  editor.node.addEventListener("keydown", submitOnKey, { capture: true });
  submitButton.onclick = () => post(true);
  return {
    nodes: [editor.node, submitButton],
    remove: editor.remove,
    update(control, error) {
      area.setAttribute("aria-label", control.label);
      area.rows = control.rows;
      setText(submitButton, control.submit);
      setShown(submitButton, control.submit);
      if (control.value === null) return;
      if (!typing && !error && !pending(key) && area.value !== control.value) area.value = control.value;
      const marks = [...(control.mistake ? [{ ...control.mistake, kind: "mistake" }] : []), ...control.doubts.map((each) => ({ ...each, kind: "doubt" }))];
      editor.refresh(area.value === control.value ? marks : []);
    },
  };
}

function upload(key) {
  const input = element("input", { type: "file", hidden: true });
  const node = element("button", { onclick: () => input.click() });
  let limit = 0;
  input.onchange = () => {
    const [file] = input.files;
    if (!file) return;
    const post = (data) => send(key, { name: file.name, size: file.size, data });
    const reader = new FileReader();
    reader.onload = () => post(reader.result.split(",")[1] ?? "");
    if (file.size > limit) post("");
    else reader.readAsDataURL(file);
    input.value = "";
  };
  return {
    nodes: [node, input],
    update(control) {
      setText(node, control.label);
      input.accept = control.accept;
      limit = control.max_bytes;
    },
  };
}

function note() {
  const node = element("p");
  return { nodes: [node], update: (control) => setText(node, control.label) };
}

function preview() {
  const text = element("p", { className: "Note", role: "status" });
  const table = element("table");
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  return {
    nodes: [text, element("div", { className: "table", tabIndex: 0 }, table)],
    update({ label, header, rows }) {
      setText(text, label);
      renderOnce(table, [header, rows], () => [
        element("thead", {}, row("th", header)),
        element("tbody", {}, ...rows.map((cells) => row("td", cells))),
      ]);
    },
  };
}

function inset() {
  const node = element("div");
  return { nodes: [node], update: (control, error, cards) => arrange(node, cards.get(control.key) ? [cards.get(control.key).node] : []) };
}

const KINDS = { Slider: slider, Choice: choice, Toggle: toggle, Button: button, TextArea: textArea, Upload: upload, Note: note, Preview: preview, Inset: inset };

function createControl({ kind, key }) {
  const parts = KINDS[kind](key);
  const error = element("p", { className: "error", role: "alert", hidden: true });
  const node = element("div", { className: `control ${kind}`, "data-control": key }, ...parts.nodes, error);
  return { ...parts, node, error };
}

function createGroup({ title, folded }) {
  const body = element("div", { className: "group-body" });
  const node = title
    ? element("details", { className: "group", open: !folded }, element("summary", {}, title), body)
    : element("div", { className: "group" }, body);
  return { node, body };
}

const controls = new Keyed();
const groups = new Keyed();

/** `scope` names the view: another view's control of the same key is another control. */
export function renderControls(described, errors, cards, scope) {
  const homes = new Map([["", []], ...[...cards.keys()].map((key) => [key, []])]);
  for (const group of described) {
    const home = homes.get(group.card) ?? [];
    const { node, body } = groups.get(`${scope}/${group.card}/${group.title || home.length}`, () => createGroup(group));
    const nodes = group.controls.map((control) => {
      const item = controls.get(`${scope}/${control.kind}/${control.key}`, () => createControl(control));
      item.update(control, errors[control.key], cards);
      setText(item.error, errors[control.key] ?? "");
      setShown(item.error, errors[control.key]);
      return item.node;
    });
    arrange(body, nodes);
    home.push(node);
  }
  for (const [key, nodes] of homes) arrange(key ? cards.get(key).controls : byId("groups"), nodes);
  controls.sweep();
  groups.sweep();
}
