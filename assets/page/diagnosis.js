// Why the page's websocket did not open. Browsers do not tell, so the server is asked.

const LONG_QUERY = 4000;

const ask = (address) => fetch(address, { cache: "no-store" }).catch(() => null);

/** Bokeh only logs such a failure, and keeps its socket to itself. */
export function onSocketError(listener) {
  window.WebSocket = class extends WebSocket {
    constructor(...given) {
      super(...given);
      this.addEventListener("error", listener);
    }
  };
}

export async function whyNotConnected() {
  const socket = await ask(`${location.pathname.replace(/\/$/, "")}/ws`);
  if (!socket || socket.status > 500) return "The server does not answer. It may have stopped, or the network is down.";
  if (socket.status === 403) return "The login has ended. Reload to log in again.";
  // Only `delaydash serve` has this route.
  const health = await ask(`health?origin=${encodeURIComponent(location.host)}`);
  const allowed = health?.ok ? (await health.json().catch(() => ({}))).allowed : undefined;
  const flag = `--allow-websocket-origin ${location.host}`;
  if (allowed === false) return `The server does not accept the address ${location.host}. It must be started with ${flag}.`;
  if (location.search.length > LONG_QUERY) return "The link may be too long for a proxy on the way. Put #v=1& in place of its ?.";
  const proxy = "A proxy or firewall on the way must let websockets pass, with the headers Upgrade and Connection.";
  return `The page's websocket was refused. ${allowed ? "" : `The server may have to be started with ${flag}. `}${proxy}`;
}
