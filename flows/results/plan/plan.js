// The works of the ticked years, on the map and in the list.

const LISTED_WORKS = 2000, WORK_ZOOM = 15;

function startPlan({ works, colours, spans: [starts, ends] }) {
  const map = L.map("map", { preferCanvas: true, zoomAnimation: false, fadeAnimation: false, zoomSnap: 0.25, maxZoom: 19 });
  map.attributionControl.setPrefix("Leaflet");
  L.control.scale({ imperial: false }).addTo(map);
  // A network over the 180th meridian stays in one piece.
  const middle = works[0]?.lon ?? starts[0]?.[1] ?? 0;
  const at = ([lat, lon]) => [lat, lon + 360 * Math.round((middle - lon) / 360)];
  const places = works.map((work) => at([work.lat, work.lon])), all = places.length ? places : starts.map(at);
  const fit = () => all.length ? map.fitBounds(all, { padding: [24, 24], maxZoom: WORK_ZOOM, animate: false }) : map.fitWorld();
  fit();
  L.polyline(starts.map((start, i) => [at(start), at(ends[i])]), { color: "#9aa4ae", weight: 1, interactive: false }).addTo(map);

  const money = (value) => value.toLocaleString("en", { maximumFractionDigits: value < 1000 ? 2 : 0 });
  const betas = ({ beta_before: before, beta_after: after, beta_required: required }) => (
    [besideRequired(before, required), besideRequired(after, required), required.toFixed(2)]);
  const markers = works.map((work, i) => L.circleMarker(places[i], {
    radius: 6, color: "#1d2329", weight: 1, fillColor: colours[work.year], fillOpacity: 1,
  }).bindPopup(() => element("div", {},
    element("b", {}, `${work.id}, ${work.year}`), element("br"), work.work, element("br"),
    `It costs ${money(work.cost)}, and takes β from ${betas(work)[0]} to ${betas(work)[1]}.`), { autoPan: false }));

  function row(i) {
    const work = works[i], button = element("button", { type: "button" }, work.id);
    button.addEventListener("click", () => {
      map.setView(places[i], Math.max(map.getZoom(), WORK_ZOOM), { animate: false });
      markers[i].openPopup();
      byId("map").scrollIntoView({ block: "nearest" });
    });
    const texts = [String(work.year), work.line ?? "", button, work.work].map((cell) => element("td", {}, cell));
    return element("tr", {}, ...texts, ...[money(work.cost), ...betas(work)].map((cell) => element("td", { class: "number" }, cell)));
  }

  function show() {
    const years = [...byId("years").querySelectorAll(":checked")].map((box) => Number(box.value));
    const chosen = works.flatMap((work, i) => years.includes(work.year) ? [i] : []);
    markers.forEach((marker) => marker.remove());
    chosen.toReversed().forEach((i) => markers[i].addTo(map));  // the earliest lie on top
    byId("works").tBodies[0].replaceChildren(...chosen.slice(0, LISTED_WORKS).map(row));
    byId("count").textContent = `${counted(chosen.length)} of ${counted(works.length)} works, for `
      + `${money(chosen.reduce((sum, i) => sum + works[i].cost, 0))}, in ${years.join(", ") || "no year"}.`
      + (chosen.length > LISTED_WORKS ? ` The list has the first ${counted(LISTED_WORKS)}, and plan.xlsx has all.` : "");
  }

  byId("years").addEventListener("change", show);
  byId("whole").addEventListener("click", fit);
  addEventListener("beforeprint", () => document.querySelectorAll("#warnings, #left-out").forEach((own) => { own.open = true; }));
  show();
  return { map, markers, base: new BaseMap(map) };
}

const opened = startPlan(JSON.parse(byId("data").textContent));
