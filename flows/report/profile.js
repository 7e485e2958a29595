// A line's β against the required β, pylon by pylon, and under that its ground and its weight spans.

const GROUND_HEIGHT = 70, SPANS_HEIGHT = 66;
const PROFILE_HEIGHT = 186, NO_BETA = 22, MARGIN = { left: 30, right: 14, top: 38, bottom: 22 }, LOWEST_BETA = 0, HIGHEST_BETA = 6;

function showProfile(results, stops, year, chosen, choose) {
  const section = byId("profile");
  section.hidden = !stops.length;
  if (!stops.length) return;
  const { id, line, beta_required: required } = results.columns, holder = section.querySelector("div");
  const name = line[stops[0].row] === null ? "A line without a name" : `Line ${line[stops[0].row]}`;
  const title = `${name}: β in ${year}${year > results.year ? ", interpolated" : ""}`;
  section.querySelector("h2").textContent = title;

  const width = holder.clientWidth, length = Math.max(stops.at(-1).metres, 1), betas = stops.map(({ row }) => results.betaIn(row, year));
  // The axis holds still while the year moves.
  const all = stops.flatMap(({ row }) => [required[row], results.betaIn(row, results.year), results.betaIn(row, results.year + results.horizon)]);
  const known = all.filter((value) => value !== null).sort((a, b) => a - b);
  const low = Math.min(Math.max(Math.floor(known[0] ?? 2), LOWEST_BETA), HIGHEST_BETA - 1);
  const high = Math.max(Math.min(Math.ceil(known.at(-1) ?? 4), HIGHEST_BETA), low + 1);
  const x = (metres) => MARGIN.left + 8 + metres / length * (width - MARGIN.left - MARGIN.right - 16);
  const y = (beta) => MARGIN.top + (high - Math.min(Math.max(beta, low), high)) / (high - low) * (PROFILE_HEIGHT - MARGIN.top - MARGIN.bottom);
  const svg = element("svg:svg", { viewBox: `0 0 ${width} ${PROFILE_HEIGHT}`, role: "img", "aria-label": title });
  const path = (d, stroke, more = {}) => svg.append(element("svg:path", { d, stroke, fill: "none", ...more }));
  const text = (words, left, top, anchor) => svg.append(element("svg:text", { x: left, y: top, "text-anchor": anchor }, words));

  for (let beta = low; beta <= high; beta++) {
    path(`M${MARGIN.left} ${y(beta)}H${width - MARGIN.right}`, "#e3e7eb");
    const beyond = beta === low && known[0] < low ? "≤" : beta === high && known.at(-1) > high ? "≥" : "";
    text(beyond + beta, MARGIN.left - 6, y(beta) + 4, "end");
  }
  const step = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500].find((km) => length / 1000 / km < width / 90) ?? 1000;
  for (let i = 0; i * step * 1000 <= length; i++) text(`${+(i * step).toFixed(1)} km`, x(i * step * 1000), PROFILE_HEIGHT - 4, "middle");
  path(`M${width - 290} 8h20`, INK, { "stroke-width": 2 });
  text("required β", width - 265, 12, "start");
  path(`M${width - 180} 8h20`, "#d55e00", { "stroke-width": 2 });
  text("shortfall", width - 155, 12, "start");

  const halfway = (i, other) => (x(stops[i].metres) + x(stops[other]?.metres ?? stops[i].metres)) / 2;
  let steps = "", trace = "";
  stops.forEach(({ row, metres, joined }, i) => {
    const level = required[row];
    if (level !== null) steps += `${joined && required[stops[i - 1].row] !== null ? "L" : "M"}${halfway(i, i - 1)} ${y(level)}H${halfway(i, i + 1)}`;
    if (betas[i] === null) return;
    trace += `${joined && betas[i - 1] !== null ? "L" : "M"}${x(metres)} ${y(betas[i])}`;
    if (betas[i] < level) path(`M${x(metres)} ${y(betas[i])}V${y(level)}`, "#d55e00", { "stroke-width": 2 });
  });
  if (betas.includes(null)) text("no β", MARGIN.left - 4, NO_BETA + 4, "end");
  path(trace, "#9aa4ae");
  path(steps, INK, { "stroke-width": 2 });
  stops.forEach(({ row, metres }, i) => {
    const look = results.lookIn(row, year), radius = radiusOf(look) * 0.85;
    // A pylon without a β has no place on the axis. It stands in a lane of its own, with a band over all that β could be.
    const [cx, cy] = [x(metres), betas[i] === null ? NO_BETA : y(betas[i])];
    if (betas[i] === null) path(`M${cx} ${NO_BETA}V${y(low)}`, "#56616b", { "stroke-width": 6, "stroke-opacity": 0.25, "stroke-dasharray": "3 3" });
    const words = betas[i] === null ? look.value : `β ${shown("beta", betas[i], required[row])}, required ${shown("beta", required[row])}`;
    svg.append(element("svg:path", {
      d: OUTLINES[look.shape], fill: look.colour, stroke: INK, "stroke-width": 0.6 / radius, class: "pylon",
      transform: `translate(${cx} ${cy}) scale(${radius})`,
    }, element("svg:title", {}, `${id[row]}: ${words}`)));
    if (row === chosen) svg.append(element("svg:circle", { cx, cy, r: 9, fill: "none", stroke: INK, "stroke-width": 1.5 }));
  });
  const charts = [svg, ...groundProfile(results, stops, x, width, chosen)];
  charts.forEach((chart) => chart.addEventListener("click", (event) => {
    const box = chart.getBoundingClientRect(), away = (stop) => Math.abs(x(stop.metres) - (event.clientX - box.left) * width / box.width);
    choose(stops.reduce((best, stop) => away(stop) < away(best) ? stop : best).row);
  }));
  holder.replaceChildren(...charts);
}

// The ground under the same pylons, and each one's weight span beside its wind span.
function groundProfile(results, stops, x, width, chosen) {
  const { id, site_elevation_m: ground, height_m: height, weight_span_m: weight, wind_span_m: wind } = results.columns;
  const known = (column) => stops.filter(({ row }) => column[row] !== null);
  if (!known(weight).length) return [];
  const hasGround = known(ground).length > 0, groundHeight = hasGround ? GROUND_HEIGHT : 0;
  const title = hasGround ? "The ground and the weight spans along the line" : "The weight spans along the line, on level ground";
  const svg = element("svg:svg", { viewBox: `0 0 ${width} ${groundHeight + SPANS_HEIGHT}`, role: "img", "aria-label": title, class: "ground" });
  const path = (d, stroke, more = {}, ...inside) => svg.append(element("svg:path", { d, stroke, fill: "none", ...more }, ...inside));
  const text = (words, left, top, anchor) => svg.append(element("svg:text", { x: left, y: top, "text-anchor": anchor }, words));
  const scale = (values, top, bottom) => {
    const low = values.reduce((a, b) => Math.min(a, b)), high = Math.max(values.reduce((a, b) => Math.max(a, b)), low + 1);
    return [(value) => bottom - (value - low) / (high - low) * (bottom - top), low, high];
  };
  const axis = (y, values) => values.forEach((value) => {
    path(`M${MARGIN.left} ${y(value)}H${width - MARGIN.right}`, "#e3e7eb");
    text(value.toFixed(0), MARGIN.left - 2, y(value) + 4, "end");
  });
  const trace = (column, y) => stops.map(({ row, metres, joined }, i) => (
    column[row] === null ? "" : `${joined && column[stops[i - 1].row] !== null ? "L" : "M"}${x(metres)} ${y(column[row])}`
  )).join("");

  if (hasGround) {
    const [y, low, high] = scale(known(ground).flatMap(({ row }) => [ground[row], ground[row] + height[row]]), 18, GROUND_HEIGHT - 6);
    axis(y, [low, high]);
    text("ground and pylons, m", MARGIN.left, 11, "start");
    path(trace(ground, y), "#8c6d46", { "stroke-width": 2, class: "elevation" });
    for (const { row, metres } of known(ground)) {
      path(`M${x(metres)} ${y(ground[row])}V${y(ground[row] + height[row])}`, INK, { "stroke-width": row === chosen ? 3 : 1 });
    }
  }
  const lengths = [0, ...known(weight).map(({ row }) => weight[row]), ...known(wind).map(({ row }) => wind[row])];
  const [y, , high] = scale(lengths, groundHeight + 18, groundHeight + SPANS_HEIGHT - 6);
  axis(y, [0, high]);
  text("weight span (bars) and wind span (line), m", MARGIN.left, groundHeight + 11, "start");
  const bar = Math.max(Math.min(width / stops.length / 2, 7), 1);
  for (const { row, metres } of known(weight)) {
    const look = { "stroke-width": bar, "stroke-opacity": row === chosen ? 1 : 0.6, class: "weight-span" };
    const words = element("svg:title", {}, `${id[row]}: weight span ${shown("weight_span_m", weight[row])} m`);
    path(`M${x(metres)} ${y(0)}V${y(weight[row])}`, weight[row] < 0 ? "#d55e00" : "#0072b2", look, words);
  }
  path(trace(wind, y), INK);
  return [svg];
}
