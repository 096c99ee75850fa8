// The line to the server. One request is in flight at a time, and a newer value replaces a waiting one,
// so a slow server skips values and never falls behind.

const queue = new Map();
let inFlight = new Map();
let lastId = 0;
let model = null;
let lost = false;
let working = true;

export async function until(condition) {
  // Timers, unlike animation frames, also run in a tab that was opened in the background.
  while (!condition()) await new Promise((resolve) => setTimeout(resolve, 15));
  return condition();
}

export const bokehDocument = () => window.Bokeh?.documents?.[0];

/** Whether the server has yet to answer for this key, so that its own value for it is out of date. */
export const pending = (key) => queue.has(key) || inFlight.has(key);

export function send(key, value = null, dragging = false) {
  queue.delete(key);
  queue.set(key, { key, value, dragging });
  // After the current event, so that a key press's input and change go as one.
  setTimeout(flush);
  markSettled();
}

function flush() {
  if (!model || lost || inFlight.size || !queue.size) return;
  inFlight = new Map(queue);
  queue.clear();
  model.request = JSON.stringify({ id: ++lastId, actions: [...inFlight.values()] });
}

function markSettled() {
  document.body.dataset.settled = String(Boolean(model) && !queue.size && !inFlight.size && !working);
}

/** Calls `render(parts)` now and after every answer, `onLost` if the connection drops, and `onRefused(reason)` if the
 * server does not take this visitor. */
export async function connect(render, onLost, onRefused) {
  const doc = await until(bokehDocument);
  const bridge = await until(() => doc.get_model_by_name("bridge"));
  if (bridge.refusal) return onRefused(bridge.refusal);
  bridge.properties.refusal.change.connect(() => onRefused(bridge.refusal));
  const update = () => {
    const parts = Object.fromEntries(["frame", "controls", "cards", "status"].map((name) => [name, JSON.parse(bridge[name])]));
    if (parts.status.ack === lastId) inFlight.clear();
    working = parts.status.working;
    try {
      render(parts);
    } finally {
      markSettled();
      setTimeout(flush);
    }
  };
  doc.on_event("connection_lost", () => {
    lost = true;
    onLost();
  });
  bridge.properties.status.change.connect(update);
  send("@hello");
  update();
  await until(() => doc.is_idle);
  model = bridge;
  flush();
}
