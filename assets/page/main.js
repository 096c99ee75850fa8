// Starts the page, and keeps the address in step with the state.

import { connect, pending, send, until } from "delaydash/bridge";
import { renderCards } from "delaydash/cards";
import { renderControls, stopSweep } from "delaydash/controls";
import { byId } from "delaydash/dom";
import { copyLink, downloadText, showText } from "delaydash/files";
import { renderFrame, renderStatus } from "delaydash/frame";

// Servers and proxies refuse long addresses, but never see what follows the #.
const LONGEST_QUERY = 1800;
const CONNECT_MILLISECONDS = 20_000;

let written = null;
let opening = location.hash.startsWith("#v=");
let linkWanted = false;
let started = false;

function writeAddress(address) {
  if (address === written) return;
  written = address;
  const place = address.split("&").slice(0, 3).join("&");
  history.replaceState(null, "", address.length > LONGEST_QUERY ? `?${place}#${address}` : `?${address}`);
}

function render({ frame, controls, cards, status }) {
  started = true;
  opening &&= status.ack === 0;
  // Until the server has the state after the #, what it shows is not what the link asks for.
  document.body.classList.toggle("opening", opening);
  const scope = `${frame.topic}/${frame.view}`;
  renderFrame(frame);
  renderControls(controls, status.errors, renderCards(cards, frame.topic, scope), scope);
  renderStatus(status);
  if (!opening) writeAddress(status.address);
  if (status.file?.download) downloadText(status.file.name, status.file.text);
  else if (status.file) showText("Python for these numbers", status.file.text);
  if (linkWanted && !pending("@link")) {
    linkWanted = false;
    copyLink(location.href);
  }
}

function showLost() {
  stopSweep();
  byId("lost").hidden = false;
  document.body.classList.add("lost");
}

byId("reload").onclick = () => location.reload();
byId("link").onclick = () => {
  if (!byId("lost").hidden) return copyLink(location.href);
  // By way of the server, so that a value typed a moment ago is in the link.
  stopSweep();
  linkWanted = true;
  send("@link");
};
addEventListener("hashchange", () => location.hash.startsWith("#v=") && send("@open", location.hash));
addEventListener("pageshow", (event) => event.persisted && location.reload());
if (opening) send("@open", location.hash);
const timer = setTimeout(showLost, CONNECT_MILLISECONDS);
connect(render, showLost);
until(() => started).then(() => {
  clearTimeout(timer);
  byId("lost").hidden = true;
  document.body.classList.remove("lost");
});
