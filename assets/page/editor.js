// CodeMirror over a text area: line numbers, highlighting, and mistakes and doubts marked in place.
// The text area stays the control's value. It is all there is until CodeMirror has loaded, and programs can fill it.

import { element } from "delaydash/dom";

// Each group is a kind of token, named after its class.
const TOKENS = new RegExp(
  [
    String.raw`(?<comment>#.*)`,
    String.raw`(?<label>(?<=(?:,|\b(?:name|description|label|unit) *=) *)["“][^"”]*["”])`,
    String.raw`(?<keyword>^\[\w+\]|^(?:at|every|when|history|start|noise|equilibrium)(?= +[^ =])|(?<=, *)(?:from|in)\b|\b(?:to|and|or)\b)`,
    String.raw`(?<derivative>^d[^=/]{1,70}/ *dt[²^2]*|^[\p{L}\d_]+['′]+(?= *=))`,
    String.raw`(?<call>(?<=~ *)\w+|\b(?:exp|log|log10|log2|ln|sqrt|pow|abs|min|max|a?(?:rc)?(?:sin|cos|tan)h?|step|sign|floor|mod|if|delay|table)(?=\())`,
    String.raw`(?<number>(?<![\p{L}\d_])(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)`,
  ].join("|"),
  "gu",
);

function highlighting({ Decoration, MatchDecorator, ViewPlugin }) {
  const kind = (match) => Object.keys(match.groups).find((name) => match.groups[name] !== undefined);
  const matcher = new MatchDecorator({ regexp: TOKENS, decoration: (match) => Decoration.mark({ class: `token-${kind(match)}` }) });
  return ViewPlugin.define(
    (view) => ({
      marks: matcher.createDeco(view),
      update(change) {
        this.marks = matcher.updateDeco(change, this.marks);
      },
    }),
    { decorations: (plugin) => plugin.marks },
  );
}

/** The server counts characters, and JavaScript halves of some. */
const offset = (text, characters) => Array.from(text).slice(0, characters).join("").length;

function decorations({ Decoration }, doc, { start, end, message, kind }) {
  const text = doc.toString();
  const line = doc.lineAt(offset(text, start));
  // A mistake at the end of a line is shown on its last character.
  const from = Math.max(line.from, Math.min(offset(text, start), line.to - 1));
  const to = Math.min(Math.max(offset(text, end), from + 1), doc.length);
  const marks = [Decoration.line({ class: `${kind}-line` }).range(line.from)];
  if (from < to) marks.push(Decoration.mark({ class: kind, attributes: { title: message } }).range(from, to));
  return marks;
}

function createView(library, area, parent) {
  const { Decoration, EditorView, keymap, StateEffect, StateField, Transaction } = library;
  const setMarks = StateEffect.define();
  const marks = StateField.define({
    create: () => Decoration.none,
    update: (old, change) => change.effects.find((each) => each.is(setMarks))?.value ?? (change.docChanged ? Decoration.none : old),
    provide: (field) => EditorView.decorations.from(field),
  });
  const view = new EditorView({
    parent,
    doc: area.value,
    selection: { anchor: area.selectionStart, head: area.selectionEnd }, // someone may be typing already
    extensions: [
      library.lineNumbers(),
      library.history(),
      keymap.of([...library.standardKeymap, ...library.historyKeymap]),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ "aria-label": area.getAttribute("aria-label") }),
      EditorView.updateListener.of((change) => {
        if (!change.transactions.some((each) => each.docChanged && !each.annotation(Transaction.remote))) return;
        area.value = change.state.doc.toString();
        area.dispatchEvent(new Event("input", { bubbles: true }));
      }),
      highlighting(library),
      marks,
    ],
  });
  let marked = null;
  return {
    destroy: () => view.destroy(),
    /** Show what the text area holds. */
    refresh(places) {
      if (view.state.doc.toString() !== area.value) {
        const changes = { from: 0, to: view.state.doc.length, insert: area.value };
        view.dispatch({ changes, annotations: Transaction.remote.of(true), scrollIntoView: true, selection: { anchor: 0 } });
      }
      if (marked === JSON.stringify(places)) return;
      marked = JSON.stringify(places);
      const set = Decoration.set(places.flatMap((place) => decorations(library, view.state.doc, place)), true);
      view.dispatch({ effects: [setMarks.of(set), ...(places.length ? [EditorView.scrollIntoView(set.iter().from, { yMargin: 40 })] : [])] });
    },
  };
}

export function codeEditor(area) {
  const node = element("div", { className: "code" }, area);
  let view = null;
  let places = [];
  const refresh = (next = []) => {
    places = next;
    view?.refresh(places);
  };
  // A moment later, as CodeMirror takes no change while it reports one.
  area.addEventListener("input", () => queueMicrotask(() => refresh()));
  import("delaydash/codemirror").then((library) => {
    const focused = document.activeElement === area;
    view = createView(library, area, node);
    node.classList.add("loaded");
    area.tabIndex = -1;
    area.setAttribute("aria-hidden", "true");
    if (focused) node.querySelector(".cm-content").focus();
    refresh(places);
  });
  return { node, refresh, remove: () => view?.destroy() };
}
