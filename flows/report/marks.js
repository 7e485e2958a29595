// The mark of each priority: a colour and a shape, as in QGIS.

const OUTLINES = {
  triangle: "M0 -1.1L1.05 .75H-1.05Z",
  diamond: "M0 -1.05L1.05 0L0 1.05L-1.05 0Z",
  square: "M-.85 -.85H.85V.85H-.85Z",
  pentagon: "M0 -1.05L1 -.32L.62 .85H-.62L-1 -.32Z",
  circle: "M1 0A1 1 0 0 1 -1 0A1 1 0 0 1 1 0Z",
  cross_fill: "M-.25 -1H.25V-.25H1V.25H.25V1H-.25V.25H-1V-.25H-.25Z",
};
const MARK_BOX = 16, INK = "#1d2329";

const radiusOf = (look) => look.size_mm * 1.7;

// A canvas of MARK_BOX pixels on each side, with `density` dots to the pixel.
function mark(look, scale = 1, density = 3) {
  const side = Math.round(MARK_BOX * density), radius = radiusOf(look) * scale;
  const canvas = element("canvas", { width: side, height: side, class: "mark", "aria-hidden": "true" });
  const pen = canvas.getContext("2d"), outline = new Path2D(OUTLINES[look.shape]);
  pen.setTransform(radius * density, 0, 0, radius * density, side / 2, side / 2);
  Object.assign(pen, { fillStyle: look.colour, strokeStyle: INK, lineWidth: 0.6 * scale / radius });
  pen.fill(outline);
  pen.stroke(outline);
  return canvas;
}
