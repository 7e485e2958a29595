// The map. Leaflet moves and zooms it; all shapes go onto one canvas, since 100,000 layers of its own would crawl.

const CLICK_REACH = 14, NAMES_UP_TO = 120, CLOSE_ZOOM = 15, PRINT_SIZE = [1000, 500];
const LEVEL_SHADES = ["#1f5c45", "#3f8a68", "#7db394", "#b5d4bd", "#dfebd9"];  // the strictest is the darkest

class NetworkMap {
  constructor(results, choose) {
    this.results = results;
    const { lon, lat } = results.columns, middle = lon.find((own) => own !== null) ?? 0;
    // In the world's one tile at zoom 0. A network over the 180th meridian stays in one piece.
    const project = (lons, lats) => {
      const x = new Float64Array(lons.length).fill(NaN), y = x.slice();
      lons.forEach((own, i) => {
        if (own === null) return;
        const point = L.CRS.EPSG3857.latLngToPoint(L.latLng(lats[i], own + 360 * Math.round((middle - own) / 360)), 0);
        [x[i], y[i]] = [point.x, point.y];
      });
      return { x, y };
    };
    this.pylons = project(lon, lat);
    this.corners = project(results.features.lon, results.features.lat);
    const { first_run: runs, first_corner: first, level } = results.features;
    this.boxes = level.map((_, i) => boxAround(this.corners, range(first[runs[i]], first[runs[i + 1]])));
    this.levels = [...new Set(level)].sort((a, b) => a - b);

    // Without animations the canvas is never out of step with the map.
    this.map = L.map("map", { zoomAnimation: false, fadeAnimation: false, zoomSnap: 0.25, maxZoom: 19 });
    this.map.attributionControl.setPrefix("Leaflet");
    L.control.scale({ imperial: false }).addTo(this.map);
    this.canvas = element("canvas", { "aria-hidden": "true" });
    this.map.getPane("overlayPane").append(this.canvas);
    this.fit(range(0, results.size));
    this.map.on("moveend resize", () => this.draw());
    const pick = (point, reach) => {
      const row = this.nearest(point, reach);
      if (row !== null) choose(row);
    };
    this.map.on("click", (event) => pick(event.containerPoint, CLICK_REACH));
    this.map.on("mousemove", (event) => {
      byId("map").classList.toggle("pointing", this.nearest(event.containerPoint, CLICK_REACH) !== null);
    });
    byId("map").addEventListener("keydown", (event) => {
      if (event.key === "Enter" && event.target.id === "map") pick(this.map.getSize().divideBy(2), Infinity);
    });
    new ResizeObserver(() => this.resized()).observe(byId("map"));
    this.base = new BaseMap(this.map);
  }

  shade(level) {
    const place = this.levels.indexOf(level) / Math.max(this.levels.length - 1, 1);
    return LEVEL_SHADES[this.levels.length > 1 ? Math.round(place * (LEVEL_SHADES.length - 1)) : 2];
  }

  writeLegend() {
    const entries = this.results.classes.map((look) => element("span", {}, mark(look), look.label));
    const shades = this.levels.flatMap((level) => [element("i", { style: `background: ${this.shade(level)}` }), level]);
    const features = element("span", {}, ...(shades.length ? ["What sets level", ...shades] : []));
    byId("legend").replaceChildren(...this.climate?.legend() ?? entries, features);
  }

  resized() {
    this.map.invalidateSize({ animate: false });
  }

  // The printer's layout is not there yet when a page is told that it will be printed.
  printing(is) {
    const { style } = byId("map"), bounds = this.map.getBounds();
    if (is) this.beforePrint = [this.map.getCenter(), this.map.getZoom()];
    [style.width, style.height, style.flex] = is ? [...PRINT_SIZE.map((side) => `${side}px`), "none"] : ["", "", ""];
    this.resized();
    if (is) this.map.fitBounds(bounds, { animate: false });
    else this.map.setView(...this.beforePrint, { animate: false });
  }

  placeOf(row) {
    return this.map.unproject([this.pylons.x[row], this.pylons.y[row]], 0);
  }

  fit(rows) {
    const [left, top, right, bottom] = boxAround(this.pylons, rows);
    if (left > right) return;
    const corners = [[left, top], [right, bottom]].map((point) => this.map.unproject(point, 0));
    this.map.fitBounds(corners, { padding: [24, 24], maxZoom: CLOSE_ZOOM, animate: false });
  }

  goTo(row) {
    if (Number.isNaN(this.pylons.x[row])) return;
    this.map.setView(this.placeOf(row), Math.max(this.map.getZoom(), CLOSE_ZOOM), { animate: false });
  }

  // From the world's tile to the pixels of the map as it stands.
  frame() {
    const origin = this.map.getPixelOrigin().add(this.map.containerPointToLayerPoint([0, 0]));
    const scale = 2 ** this.map.getZoom(), { x: width, y: height } = this.map.getSize();
    return { scale, width, height, x: (own) => own * scale - origin.x, y: (own) => own * scale - origin.y };
  }

  // Of the pylons that pass. Among those as near, within a pixel, the one of the first rank, which is drawn on top.
  nearest(point, reach) {
    const view = this.frame(), { x, y } = this.pylons;
    let best = null;
    for (let row = 0; row < x.length; row++) {
      const east = view.x(x[row]) - point.x, south = view.y(y[row]) - point.y;
      if (this.passes[row] && reach > 0 && east * east + south * south < reach * reach) {
        [best, reach] = [row, Math.hypot(east, south) - 1];
      }
    }
    return best;
  }

  show(passes, year, chosen, shows) {
    if (shows !== this.shows) {
      this.climate = Object.hasOwn(CLIMATES, shows) ? new ClimateScale(this.results, shows) : null;
      this.writeLegend();
    }
    Object.assign(this, { passes, year, chosen, shows });
    this.draw();
  }

  draw() {
    if (!this.passes) return;
    const view = this.frame(), density = Math.min(devicePixelRatio, 2), pen = this.canvas.getContext("2d");
    Object.assign(this.canvas, { width: view.width * density, height: view.height * density });
    Object.assign(this.canvas.style, { width: `${view.width}px`, height: `${view.height}px` });
    L.DomUtil.setPosition(this.canvas, this.map.containerPointToLayerPoint([0, 0]));
    if (!view.width || !view.height) return;
    pen.drawImage(this.ground(view, density), 0, 0);
    pen.scale(density, density);
    if (this.chosen !== null) this.drawZone(pen, view);
    this.climate?.draw(pen, view, this.pylons, this.results.arms, this.passes);
    this.drawPylons(pen, view, density);
  }

  // The features and the spans, which no filter changes. They are kept for as long as the map stands still.
  ground(view, density) {
    const key = [view.x(0), view.y(0), view.scale, view.width, view.height, density].join();
    if (this.kept?.key === key) return this.kept.canvas;
    const canvas = element("canvas", { width: this.canvas.width, height: this.canvas.height });
    const pen = canvas.getContext("2d"), { x, y } = this.pylons, { a, b } = this.results.spans;
    pen.scale(density, density);
    const { level } = this.results.features;
    for (const own of this.levels.toReversed()) {
      this.boxes.forEach(([left, top, right, bottom], feature) => {
        const seen = view.x(right) > 0 && view.x(left) < view.width && view.y(bottom) > 0 && view.y(top) < view.height;
        const large = Math.max(right - left, bottom - top) * view.scale > 3 || view.scale > 2 ** 12;
        if (seen && large && level[feature] === own) this.drawFeature(pen, view, feature, this.shade(own), 2);
      });
    }
    Object.assign(pen, { strokeStyle: "#7b8691", lineWidth: 1 });
    for (let span = 0; span < a.length; span++) {
      const [x0, y0, x1, y1] = [view.x(x[a[span]]), view.y(y[a[span]]), view.x(x[b[span]]), view.y(y[b[span]])];
      if (Math.max(x0, x1) < 0 || Math.min(x0, x1) > view.width || Math.max(y0, y1) < 0 || Math.min(y0, y1) > view.height) continue;
      if (Math.abs(x1 - x0) + Math.abs(y1 - y0) < 3) continue;  // its pylons' marks hide it
      pen.beginPath();
      pen.moveTo(x0, y0);
      pen.lineTo(x1, y1);
      pen.stroke();
    }
    this.kept = { key, canvas };
    return canvas;
  }

  drawFeature(pen, view, feature, colour, width) {
    const { first_run: runs, first_corner: first, dimension } = this.results.features, { x, y } = this.corners;
    const areas = new Path2D(), lines = new Path2D();
    for (let run = runs[feature]; run < runs[feature + 1]; run++) {
      const path = dimension[run] === 2 ? areas : lines, start = [view.x(x[first[run]]), view.y(y[first[run]])];
      path.moveTo(...start);
      if (dimension[run] === 0) path.arc(...start, 2, 0, 2 * Math.PI);
      for (let corner = first[run] + 1; corner < first[run + 1]; corner++) path.lineTo(view.x(x[corner]), view.y(y[corner]));
    }
    Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: width, globalAlpha: 0.55 });
    if (colour !== INK) pen.fill(areas, "evenodd");
    pen.globalAlpha = 1;
    pen.stroke(lines);
    pen.lineWidth = colour === INK ? width : 0.5;
    pen.stroke(areas);
  }

  // The chosen pylon's zone, and the feature that set its level.
  drawZone(pen, view) {
    const { columns, site, arms, feature, corridor_m: corridor } = this.results, row = this.chosen;
    const at = (own) => [view.x(this.pylons.x[own]), view.y(this.pylons.y[own])], zone = new Path2D();
    const perMetre = 256 * view.scale / (40075017 * Math.cos(columns.lat[row] * Math.PI / 180));
    zone.arc(...at(row), columns.zone_radius_m[row] * perMetre, 0, 2 * Math.PI);
    for (const arm of arms[site[row]]) {
      const [[x0, y0], [x1, y1]] = [at(row), at(arm.to)], angle = Math.atan2(y1 - y0, x1 - x0), side = new Path2D();
      side.arc(x1, y1, corridor * perMetre, angle - Math.PI / 2, angle + Math.PI / 2);
      side.arc(x0, y0, corridor * perMetre, angle + Math.PI / 2, angle + 3 * Math.PI / 2);
      zone.addPath(side);
    }
    pen.fillStyle = "rgba(0, 114, 178, .2)";
    pen.fill(zone);
    if (feature[row] >= 0) this.drawFeature(pen, view, feature[row], INK, 2);
  }

  drawPylons(pen, view, density) {
    const { classes: looks, columns, size } = this.results, { x, y } = this.pylons, zoom = this.map.getZoom();
    const scale = Math.min(Math.max(0.5 + (zoom - 8) * 0.1, 0.45), 1.1);
    const faded = { colour: "#c3c9cf", size_mm: 1, shape: "circle" }, layers = [null, ...looks, faded].map(() => []);
    const layerOf = new Map(looks.map((look, place) => [look.value, look.value === "unassessed" ? 0 : place + 1]));
    // Marks that would cover each other are drawn once, in cells of three pixels.
    const across = Math.ceil(view.width / 3) + 1, drawn = new Uint16Array(across * (Math.ceil(view.height / 3) + 1));
    for (let row = 0; row < size; row++) {
      const left = view.x(x[row]), top = view.y(y[row]);
      if (!(left >= 0 && left <= view.width && top >= 0 && top <= view.height)) continue;
      const layer = this.passes[row] ? layerOf.get(this.results.classIn(row, this.year)) : looks.length + 1;
      const cell = Math.floor(top / 3) * across + Math.floor(left / 3);
      if (!(drawn[cell] & ((2 << layer) - 1))) layers[layer].push(row);
      drawn[cell] |= 1 << layer;
    }
    pen.fillStyle = faded.colour;
    for (const row of layers.pop()) pen.fillRect(view.x(x[row]) - 1.25, view.y(y[row]) - 1.25, 2.5, 2.5);
    for (const look of looks.toSorted((a, b) => layerOf.get(b.value) - layerOf.get(a.value))) {
      if (this.climate && zoom < CLOSE_ZOOM - 1) break;  // the marks would hide the lines
      const picture = mark(look, scale, density);
      for (const row of layers[layerOf.get(look.value)].reverse()) {
        const [left, top] = [view.x(x[row]), view.y(y[row])].map((own) => Math.round(own) - MARK_BOX / 2);
        pen.drawImage(picture, left, top, MARK_BOX, MARK_BOX);
      }
    }
    const named = zoom >= CLOSE_ZOOM - 1 ? layers.flat() : [];
    Object.assign(pen, { font: "11px system-ui, sans-serif", fillStyle: INK, strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
    for (const row of named.length <= NAMES_UP_TO ? named : []) {
      const label = [columns.id[row] ?? "", view.x(x[row]) + 10, view.y(y[row]) - 8];
      pen.strokeText(...label);
      pen.fillText(...label);
    }
    if (this.chosen === null) return;
    Object.assign(pen, { strokeStyle: INK, lineWidth: 2 });
    pen.beginPath();
    pen.arc(view.x(x[this.chosen]), view.y(y[this.chosen]), 11, 0, 2 * Math.PI);
    pen.stroke();
  }
}

const range = (first, stop) => Array.from({ length: stop - first }, (_, i) => first + i);

function boxAround({ x, y }, rows) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const row of rows) {
    if (x[row] < box[0]) box[0] = x[row];
    if (y[row] < box[1]) box[1] = y[row];
    if (x[row] > box[2]) box[2] = x[row];
    if (y[row] > box[3]) box[3] = y[row];
  }
  return box;
}
