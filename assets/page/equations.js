// The model's equations, as MathML, which needs neither fonts nor a style sheet.

import { byId, element } from "delaydash/dom";

const MATHML = "http://www.w3.org/1998/Math/MathML";
let shown = [];

function equation(latex) {
  const scratch = element("div");
  // MathML would raise a prime, which is a raised sign already.
  window.katex.render(`\\displaystyle ${latex.replace(/'+/g, (primes) => `\\text{${"′".repeat(primes.length)}}`)}`, scratch, { output: "mathml", throwOnError: false, strict: false });
  return element("div", {}, scratch.querySelector("math") ?? latex);
}

/** Browsers do not break a line of MathML, so each term becomes a formula of its own. */
function breakAtSigns(line) {
  const terms = [];
  let previous = null;
  for (const node of [...(line.querySelector("mstyle")?.children ?? [])]) {
    const sign = node.localName === "mo" && "+−".includes(node.textContent) && previous?.textContent !== "=";
    if (sign) node.setAttribute("form", "infix");
    if (sign || !terms.length) terms.push(document.createElementNS(MATHML, "math"));
    terms.at(-1).setAttribute("displaystyle", "true");
    terms.at(-1).append((previous = node));
  }
  if (terms.length) line.replaceChildren(...terms);
}

export function renderEquations(equations = shown) {
  const box = byId("equations");
  shown = equations;
  box.replaceChildren(...equations.map(equation));
  // Beside the title if they fit there, and otherwise in a row of their own.
  byId("heading").classList.remove("stacked");
  byId("heading").classList.toggle("stacked", equations.length > 3 || box.scrollWidth > box.clientWidth + 1);
  [...box.children].filter((line) => line.scrollWidth > box.clientWidth - 8 + 1).forEach(breakAtSigns);
}

let width = innerWidth;
addEventListener("resize", () => width !== innerWidth && ((width = innerWidth), renderEquations()));
