// The panel of the chosen pylon.

const SAID_ELSEWHERE = ["id", "priority", "note"];
const FIRST_FACTS = [
  "beta", "beta_with_cascades", "beta_code", "beta_predictive", "p_short", "beta_required", "shortfall", "year_due", "level",
  "level_reason", "evidence", "loss_per_year",
];
const THREAT = ["cascade_threatens", "cascade_shortfall"];

// What a newcomer needs beside a figure.
function explained(results, name, row) {
  const { pf, evidence } = results.columns;
  if (name === "beta") {
    const odds = pf[row] > 0.5 ? "over a half" : `1 in ${counted(Number((1 / pf[row]).toPrecision(2)))}`;
    return `The reliability index: the higher, the safer. Its chance of failing within ${results.period} is ${odds}.`;
  }
  if (name === "level") return "The more a fall could harm, the stricter the level. 1 is the strictest.";
  return name === "evidence" ? `Its β rests on ${results.evidence[evidence[row]] ?? "its type"}.` : null;
}

function showVerdict(results, row, year) {
  if (row !== null) byId("verdict").replaceChildren(mark(results.lookIn(row, year)), verdictOf(results, row, year));
}

function showDetails(results, row) {
  const panel = byId("details"), { columns, labels } = results;
  panel.hidden = row === null;
  if (row === null) return;
  panel.querySelector("h2").textContent = columns.id[row] || "A pylon without an id";
  byId("cause").textContent = causeOf(results, row);
  const isKnown = (name) => ![null, ""].includes(columns[name][row]) && (!THREAT.includes(name) || columns.cascade_shortfall[row] > 0);
  const facts = (names) => names.filter(isKnown).flatMap((name) => {
    const label = name === "beta" && columns.evidence[row] === "screening" ? results.screened_beta : labels[name];
    const value = shown(name, columns[name][row], name.startsWith("beta") ? columns.beta_required[row] : null);
    const hint = explained(results, name, row);
    return [element("dt", {}, label), element("dd", {}, value), ...(hint ? [element("dd", { class: "hint" }, hint)] : [])];
  });
  const [first, rest] = panel.querySelectorAll("dl");
  first.replaceChildren(...facts(FIRST_FACTS));
  rest.replaceChildren(...facts(Object.keys(labels).filter((name) => ![...SAID_ELSEWHERE, ...FIRST_FACTS].includes(name))));
  const own = results.notes.words[results.notes.codes[row]], items = (notes) => notes.map((note) => element("li", {}, note));
  byId("notes").replaceChildren(...items(own.length ? own : ["none of its own"]));
  byId("timeline").replaceChildren(...items(results.events(row).map(({ year, event }) => `${year ?? "undated"}: ${event}`)));
  byId("general").hidden = !results.general.length;
  byId("general").querySelector("ol").replaceChildren(...items(results.general));
  panel.scrollTop = 0;
}
