// A plot with its title and legend, as an SVG or PNG file.

import { svgElement } from "delaydash/dom";
import { download } from "delaydash/files";
import { entryText, SWATCH, swatchShapes } from "delaydash/legend";

const MARGIN = 12;
const ROW = 20;
const FONT = '-apple-system, "Segoe UI", Roboto, "Liberation Sans", system-ui, sans-serif';
const PNG_SCALE = 3;

function textWidth(text, size) {
  const context = document.createElement("canvas").getContext("2d");
  context.font = `${size}px ${FONT}`;
  return context.measureText(text).width;
}

function compose(view, card) {
  const { color, backgroundColor } = getComputedStyle(view.el.closest(".card"));
  const words = (text, size, attributes) => svgElement("text", { "font-family": FONT, "font-size": size, fill: color, ...attributes }, text);
  const width = Math.ceil(Math.max(view.bbox.width, textWidth(card.title, 15) * 1.1) + 2 * MARGIN);
  const parts = [words(card.title, 15, { x: MARGIN, y: MARGIN + 12, "font-weight": 600 })];
  let [x, y] = [MARGIN, MARGIN + ROW + 4];
  for (const entry of card.legend) {
    const advance = SWATCH.width + 18 + textWidth(entryText(entry), 12);
    if (x > MARGIN && x + advance > width) [x, y] = [MARGIN, y + ROW];
    const label = words(entryText(entry), 12, { x: SWATCH.width + 4, y: 10 });
    parts.push(svgElement("g", { transform: `translate(${x} ${y})` }, ...swatchShapes(entry), label));
    x += advance;
  }
  y += card.legend.length ? ROW : 0;
  const plot = view.export("svg").ctx.get_svg();
  const height = Math.ceil(y + view.bbox.height + MARGIN);
  const svg = svgElement(
    "svg",
    { width, height, viewBox: `0 0 ${width} ${height}` },
    svgElement("rect", { width, height, fill: backgroundColor }),
    ...parts,
    svgElement("g", { transform: `translate(${MARGIN} ${y})` }, plot),
  );
  return { width, height, blob: new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" }) };
}

export async function savePicture(view, card, name, format) {
  const { width, height, blob } = compose(view, card);
  if (format === "svg") return download(`${name}.svg`, blob);
  const image = Object.assign(new Image(), { src: URL.createObjectURL(blob) });
  await image.decode();
  const canvas = Object.assign(document.createElement("canvas"), { width: PNG_SCALE * width, height: PNG_SCALE * height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  canvas.toBlob((png) => download(`${name}.png`, png));
}
