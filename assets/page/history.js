// The address follows the state. Each topic, view and lesson step gets an entry in the browser's history.

import { pending, send } from "delaydash/bridge";
import { stopSweep } from "delaydash/controls";
import { offerDrafts } from "delaydash/drafts";

// Servers and proxies refuse long addresses, but never see what follows the #.
const LONGEST_QUERY = 1800;

let written = null;
let place = null; // null where the next address belongs to the present entry

export function writeAddress(address, { topic, view, lesson }) {
  if (address === written || pending("@back") || pending("@open")) return;
  const here = [topic, view, lesson?.key, lesson?.step].join();
  const start = address.split("&").slice(0, 3).join("&");
  const url = address.length > LONGEST_QUERY ? `?${start}#${address}` : `?${address}`;
  history[place === null || place === here ? "replaceState" : "pushState"]({ written: true }, "", url);
  [written, place] = [address, here];
}

// This also comes when someone pastes a link that differs only after the #.
addEventListener("popstate", (event) => {
  if (location.hash && !location.hash.startsWith("#v=")) return;
  stopSweep();
  written = place = null;
  send(event.state ? "@back" : "@open", location.hash || location.search);
  offerDrafts();
});
