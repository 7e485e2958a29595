// A line's β against the required β, pylon by pylon.

const PROFILE_HEIGHT = 170, MARGIN = { left: 30, right: 14, top: 22, bottom: 22 }, LOWEST_BETA = 0, HIGHEST_BETA = 6;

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
  path(trace, "#9aa4ae");
  path(steps, INK, { "stroke-width": 2 });
  stops.forEach(({ row, metres }, i) => {
    const look = results.looks.find((own) => own.value === results.priorityIn(row, year)), radius = radiusOf(look) * 0.85;
    const [cx, cy] = [x(metres), y(betas[i] ?? low)];
    const words = betas[i] === null ? "unassessed" : `β ${shown("beta", betas[i])}, required ${shown("beta", required[row])}`;
    svg.append(element("svg:path", {
      d: OUTLINES[look.shape], fill: look.colour, stroke: INK, "stroke-width": 0.6 / radius, class: "pylon",
      transform: `translate(${cx} ${cy}) scale(${radius})`,
    }, element("svg:title", {}, `${id[row]}: ${words}`)));
    if (row === chosen) svg.append(element("svg:circle", { cx, cy, r: 9, fill: "none", stroke: INK, "stroke-width": 1.5 }));
  });
  svg.addEventListener("click", (event) => {
    const box = svg.getBoundingClientRect(), away = (stop) => Math.abs(x(stop.metres) - (event.clientX - box.left) * width / box.width);
    choose(stops.reduce((best, stop) => away(stop) < away(best) ? stop : best).row);
  });
  holder.replaceChildren(svg);
}
