// The visitor's own model texts and table of measurements, kept in the browser.

import { send } from "delaydash/bridge";

const KEPT = "delaydash.drafts";
const UNSENT = "delaydash.unsent";
const TABLE = "delaydash.table";
const MOST = 5;
const EDITOR = '[data-control="text"] textarea';

let latest = null; // the editor's text as last kept; typing replaces that entry
let noted = null; // the address whose table was last kept

/** Storage may be full, or switched off. The address still holds the text then. */
function attempt(action) {
  try {
    return action();
  } catch {
    return null;
  }
}

const kept = () => attempt(() => JSON.parse(localStorage.getItem(KEPT)).filter((text) => typeof text === "string")) ?? [];

function keep(text, replaced) {
  if (!text.trim()) return;
  latest = text;
  const texts = [text, ...kept().filter((each) => each !== text && each !== replaced)];
  attempt(() => localStorage.setItem(KEPT, JSON.stringify(texts.slice(0, MOST))));
}

export function offerDrafts() {
  const table = attempt(() => localStorage.getItem(TABLE));
  if (table) send("@table", table);
  if (table || kept().length) send("@drafts", kept());
}

/** Keeps the part of an address that is the visitor's own table and how it is read. */
export function noteTable(address) {
  if (address === noted) return;
  // A lesson has no table of the visitor's, and the server then needs the kept one to offer it again.
  if (noted?.includes("&data.table=") && !address.includes("&data.table=")) offerDrafts();
  noted = address;
  const parts = address.split("&").filter((part) => /^data\.(table=|time=|scale=|start=|of\.)/.test(part));
  if (parts[0]?.startsWith("data.table=")) attempt(() => localStorage.setItem(TABLE, parts.join("&")));
}

/** After a reload in the middle of typing, the editor gets what the server had not yet been sent. */
export function resumeTyping() {
  const text = attempt(() => sessionStorage.getItem(UNSENT));
  if (text && performance.getEntriesByType("navigation")[0]?.type === "reload") send("text", { text, submit: false });
}

/** `own` tells whether the server's text is the visitor's: typed, uploaded or from a link. */
export function noteDraft(groups, own) {
  const shown = document.querySelector(EDITOR)?.value;
  const sent = groups.flatMap((group) => group.controls).find((control) => control.key === "text")?.value;
  if (shown !== sent) return;
  attempt(() => sessionStorage.removeItem(UNSENT));
  if (shown === undefined || shown === latest) return;
  latest = null;
  if (own) keep(shown, null);
}

addEventListener("input", ({ target }) => {
  if (!target.matches(EDITOR)) return;
  keep(target.value, latest);
  attempt(() => sessionStorage.setItem(UNSENT, target.value));
});

addEventListener("click", ({ target }) => {
  if (target.closest?.('[data-control="data.remove"] button')) attempt(() => localStorage.removeItem(TABLE));
});
