// Spares the browser work that Bokeh 3.9 repeats at every paint; docs/private-interfaces.md has the figure.
// Both changes reach into Bokeh, and do nothing if it no longer has these methods.

let done = false;

function ownerOf(object, method) {
  while (object && !Object.hasOwn(object, method)) object = Object.getPrototypeOf(object);
  return object;
}

export function lightenRepaints(plotView) {
  if (done) return;
  done = true;
  // It rewrites a style sheet for each axis, grid and glyph, mostly with the text that the sheet has already.
  const sheets = ownerOf(plotView.style, "_update");
  if (sheets) {
    const update = sheets._update;
    sheets._update = function (css) {
      if (this.el.textContent !== css) update.call(this, css);
    };
  }
  // It asks the style sheets for an override of every colour, font and width. This page sets none.
  const visuals = ownerOf(plotView.visuals?.outline_line, "_get_css_value");
  if (visuals) visuals._get_css_value = () => "";
}
