// The lines and the tension sections that have a pylon which passes, in rank order. They are drawn once they are opened.

const GROUP_ROWS = 200;
const GROUP_COLUMNS = {
  rank: ["Rank", String], line: ["Line"], section: ["Section", String],
  loss_per_year: ["Loss in a year", (value) => counted(Math.round(value))],
  risk: ["Weighted failures a year", (value) => value.toExponential(1)], pf: ["Loses a pylon", (value) => value.toExponential(1)],
  pylons: ["Pylons", counted], short: ["Below their level", counted], unassessed: ["Unassessed", counted], weakest_id: ["Weakest"],
};

class GroupLists {
  constructor(results, goTo) {
    Object.assign(this, { results, goTo });
    for (const kind of ["line", "section"]) {
      byId(`${kind}s`).hidden = !results.groups;
      byId(`${kind}s`).addEventListener("toggle", () => this.draw(kind));
    }
  }

  show(passes) {
    this.passes = passes;
    ["line", "section"].forEach((kind) => this.draw(kind));
  }

  draw(kind) {
    const holder = byId(`${kind}s`);
    if (!holder.open) return holder.lastChild.replaceChildren();
    const { columns, first, sites } = this.results.groups, reached = new Uint8Array(this.results.size);
    this.passes.forEach((passes, row) => { reached[this.results.site[row]] |= passes; });
    const rowsOf = (group) => sites.slice(first[group], first[group + 1]);
    const groups = range(0, columns.kind.length).filter((group) => columns.kind[group] === kind && rowsOf(group).some((row) => reached[row]))
      .sort((a, b) => (columns.rank[a] ?? Infinity) - (columns.rank[b] ?? Infinity));
    const names = Object.keys(GROUP_COLUMNS).filter((name) => groups.some((group) => columns[name][group] !== null));
    const cell = (tag, name, content) => element(tag, { class: GROUP_COLUMNS[name][1] ? "number" : "text" }, content);
    const lines = groups.slice(0, GROUP_ROWS).map((group) => {
      const line = element("tr", {}, ...names.map((name) => {
        const value = columns[name][group], text = value === null ? "" : (GROUP_COLUMNS[name][1] ?? String)(value);
        return cell("td", name, name === "weakest_id" && text ? element("button", { type: "button" }, text) : text);
      }));
      line.addEventListener("click", () => this.goTo(columns.weakest_id[group], rowsOf(group)));
      return line;
    });
    const head = element("thead", {}, element("tr", {}, ...names.map((name) => cell("th", name, GROUP_COLUMNS[name][0]))));
    const words = `${counted(lines.length)} of the ${counted(groups.length)} that have a pylon which passes the filters. `
      + "Cascades count towards the pylon that starts them, and a fall weighs more at a stricter level. "
      + `“Loses a pylon” is the probability of that within ${this.results.period}.`;
    return holder.lastChild.replaceChildren(
      element("p", { class: "hint" }, words), element("div", { class: "scroll" }, element("table", {}, head, element("tbody", {}, ...lines))));
  }
}
