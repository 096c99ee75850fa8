// Starts the page, and hands each answer of the server to its parts.

import { connect, pending, send, until } from "delaydash/bridge";
import { renderCards } from "delaydash/cards";
import { renderControls, stopSweep } from "delaydash/controls";
import { onSocketError, whyNotConnected } from "delaydash/diagnosis";
import { byId } from "delaydash/dom";
import { noteDraft, noteTable, offerDrafts, resumeTyping } from "delaydash/drafts";
import { copyLink, download, downloadText, showText } from "delaydash/files";
import { renderFrame, renderStatus } from "delaydash/frame";
import { writeAddress } from "delaydash/history";

const CONNECT_MILLISECONDS = 20_000;
const RETRY_MILLISECONDS = 4000;
const SILENT = "The server has not answered yet. It may be busy, or a firewall may hold back the page's websocket.";
const LOST = "The connection to the server was lost, so the plots no longer follow the controls.";

let opening = location.hash.startsWith("#v=");
let linkWanted = false;
let started = false;
let refused = false;

function downloadFigure({ name, data }) {
  download(name, new Blob([Uint8Array.from(atob(data), (character) => character.charCodeAt(0))]));
}

function render({ frame, controls, cards, status }) {
  started = true;
  opening &&= status.ack === 0;
  // Until the server has the state after the #, what it shows is not what the link asks for.
  document.body.classList.toggle("opening", opening);
  const scope = `${frame.topic}/${frame.view}`;
  renderFrame(frame);
  renderControls(controls, status.errors, renderCards(cards, scope), scope);
  renderStatus(status);
  if (!opening) writeAddress(status.address, frame);
  noteDraft(controls, status.draft);
  noteTable(status.address);
  status.figures.forEach(downloadFigure);
  if (status.file?.download) downloadText(status.file.name, status.file.text);
  else if (status.file) showText("Python for these numbers", status.file.text);
  if (linkWanted && !pending("@link")) {
    linkWanted = false;
    copyLink(location.href);
  }
}

function showLost(reason = LOST) {
  stopSweep();
  byId("lost-reason").textContent = reason;
  byId("lost").hidden = false;
  document.body.classList.add("lost");
}

function showRefusal(reason) {
  refused = true;
  showLost(reason);
  setTimeout(() => location.reload(), RETRY_MILLISECONDS);
}

function showNotConnected(reason) {
  if (started || refused) return;
  clearTimeout(timer);
  byId("title").textContent = "Not connected";
  showLost(reason);
}

byId("reload").onclick = () => location.reload();
byId("link").onclick = () => {
  if (!byId("lost").hidden) return copyLink(location.href);
  // By way of the server, so that a value typed a moment ago is in the link.
  stopSweep();
  linkWanted = true;
  send("@link");
};
byId("skip").onclick = (event) => {
  event.preventDefault(); // what follows the # is the state's
  const reachable = (selector) => [...byId("side").querySelectorAll(selector)].find((node) => node.checkVisibility());
  (reachable("input[type=range]") ?? reachable("select, summary"))?.focus();
};
addEventListener("pageshow", (event) => event.persisted && location.reload());
if (opening) send("@open", location.hash);
offerDrafts();
resumeTyping();
const timer = setTimeout(() => showNotConnected(SILENT), CONNECT_MILLISECONDS);
onSocketError(async () => started || showNotConnected(await whyNotConnected()));
connect(render, showLost, showRefusal);
until(() => started).then(() => {
  clearTimeout(timer);
  if (refused) return;
  byId("lost").hidden = true;
  document.body.classList.remove("lost");
});
