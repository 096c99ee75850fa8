// Downloads and the clipboard.

import { byId } from "delaydash/dom";

export function download(name, blob) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export function downloadText(name, text) {
  // Spreadsheets read Greek letters rightly only after a byte-order mark.
  download(name, new Blob([name.endsWith(".csv") ? "\ufeff" : "", text], { type: "text/plain;charset=utf-8" }));
}

async function copied(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    return false; // there is no clipboard interface on a plain http address
  }
}

export function toast(text) {
  const node = byId("toast");
  node.textContent = text;
  clearTimeout(node.timer);
  node.timer = setTimeout(() => (node.textContent = ""), 2500);
}

export async function showText(title, text) {
  const area = byId("dialog-text");
  const copy = async () => {
    area.select();
    const done = (await copied(text)) || document.execCommand("copy");
    byId("dialog-status").textContent = done ? "Copied to the clipboard." : "Press Ctrl+C to copy.";
    if (done) area.setSelectionRange(0, 0);
  };
  byId("dialog-title").textContent = title;
  area.value = text;
  area.rows = Math.min(22, text.split("\n").length + 3);
  byId("dialog-copy").onclick = copy;
  byId("dialog").showModal();
  await copy();
}

export async function copyLink(link) {
  if (await copied(link)) toast("Link copied");
  else await showText("Link to this state", link);
}
