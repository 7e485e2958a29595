// The panel of the chosen pylon.

const SAID_ELSEWHERE = ["id", "priority", "note"];
const FIRST_FACTS = ["beta", "beta_code", "beta_required", "shortfall", "year_due", "level", "level_reason"];

function showDetails(results, row) {
  const panel = byId("details"), { columns, labels, looks } = results;
  panel.hidden = row === null;
  if (row === null) return;
  const look = looks.find((own) => own.value === columns.priority[row]);
  panel.querySelector("h2").textContent = columns.id[row] || "A pylon without an id";
  byId("verdict").replaceChildren(mark(look), `In ${results.year}, ${look.label}`);
  const facts = (names) => names.filter((name) => columns[name][row] !== null)
    .flatMap((name) => [element("dt", {}, labels[name]), element("dd", {}, shown(name, columns[name][row]))]);
  const [first, rest] = panel.querySelectorAll("dl");
  first.replaceChildren(...facts(FIRST_FACTS));
  rest.replaceChildren(...facts(Object.keys(labels).filter((name) => ![...SAID_ELSEWHERE, ...FIRST_FACTS].includes(name))));
  const notes = (columns.note[row] || "none").split("; ");
  panel.querySelector("ul").replaceChildren(...notes.map((note) => element("li", {}, note)));
}
