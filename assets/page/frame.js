// Everything around the cards: tabs, heading, lesson, notices and progress.

import { send } from "delaydash/bridge";
import { stopSweep } from "delaydash/controls";
import { byId, element, renderOnce, setShown, setText } from "delaydash/dom";
import { renderEquations } from "delaydash/equations";

/** For commands that replace the state, which a running sweep would at once overwrite. */
function leap(command, value) {
  stopSweep();
  send(command, value);
}

function renderTabs(nav, tabs, current, command) {
  renderOnce(nav, tabs, () => tabs.map(([key, title]) => element("button", { value: key, onclick: () => leap(command, key) }, title)));
  for (const tab of nav.children) tab.setAttribute("aria-current", String(tab.value === current));
  // On a phone the row scrolls sideways, and a link may open on a tab beyond its edge.
  const box = nav.querySelector('[aria-current="true"]')?.getBoundingClientRect();
  const row = nav.getBoundingClientRect();
  if (box && (box.right > row.right || box.left < row.left)) nav.scrollLeft += box.right - row.right;
}

function renderLesson(lesson) {
  setShown(byId("lesson"), lesson);
  setShown(byId("intro"), !lesson);
  if (!lesson) return;
  const title = `${lesson.title}: step ${lesson.step} of ${lesson.steps}`;
  if (byId("lesson-title").textContent !== title) byId("lesson-answer").open = false;
  setText(byId("lesson-title"), title);
  setText(byId("lesson-question"), lesson.question);
  setText(byId("lesson-notice"), lesson.notice);
  for (const [id, step] of [["lesson-back", lesson.step - 1], ["lesson-next", lesson.step + 1]]) {
    byId(id).disabled = step < 1 || step > lesson.steps;
    byId(id).onclick = () => leap("@lesson", { key: lesson.key, step });
  }
}

let shown = "";

export function renderFrame(frame) {
  if (shown === JSON.stringify(frame)) return;
  shown = JSON.stringify(frame);
  document.documentElement.classList.toggle("dark", frame.dark);
  document.documentElement.classList.toggle("presenting", frame.presenting);
  document.title = `${frame.title} · delaydash`;
  for (const [id, on] of [["dark", frame.dark], ["present", frame.presenting], ["pin", frame.pinned]]) {
    byId(id).setAttribute("aria-pressed", String(on));
    byId(id).onclick = () => send(`@${id}`, !on);
  }
  renderTabs(byId("topics"), frame.topics, frame.topic, "@topic");
  renderTabs(byId("views"), frame.views, frame.view, "@view");
  renderOnce(byId("lessons"), frame.lessons, () =>
    frame.lessons.map(([key, title]) =>
      element("button", { value: key, title, onclick: () => leap("@lesson", { key, step: 1 }) }, frame.lessons.length > 1 ? `Lesson: ${title}` : "Guided lesson"),
    ),
  );
  for (const id of ["title", "hint", "citation"]) setText(byId(id), frame[id]);
  renderLesson(frame.lesson);
  renderEquations(frame.equations);
}

export function renderStatus(status) {
  setShown(byId("notices"), status.notices.length);
  renderOnce(byId("notice-list"), status.notices, () => status.notices.map((text) => element("li", {}, text)));
  setShown(byId("work"), status.working || status.stopped);
  setShown(byId("stop"), status.working);
  setShown(byId("restart"), status.stopped && !status.working);
  if (status.fraction || !status.working) byId("progress").value = status.fraction ?? 0;
  else byId("progress").removeAttribute("value");
  setText(byId("work-text"), status.working ? status.text : "Stopped; results are partial");
}

byId("reset").onclick = () => leap("@reset");
byId("lesson-close").onclick = () => send("@lesson");
for (const id of ["stop", "restart", "dismiss", "script"]) byId(id).onclick = () => send(`@${id}`);
