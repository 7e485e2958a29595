// The list, a page at a time.

const PAGE_ROWS = 50, PRINTED_ROWS = 500;

class List {
  constructor(results, changed, choose) {
    Object.assign(this, { results, first: 0, orders: new Map() });
    this.titles = {
      rank: "Rank", id: "Pylon", line: "Line", priority: "Priority", shortfall: "Shortfall", [results.ranking]: "β",
      beta_required: "Required", level: "Level", year_due: "Due", built: "Built", evidence: "Evidence",
      level_reason: "Level set by",
    };
    for (const name of Object.keys(this.titles)) {
      const button = element("button", { type: "button" });
      button.addEventListener("click", () => changed({ sort: this.sort === name ? `-${name}` : name }));
      byId("list").querySelector("thead tr").append(element("th", { scope: "col", "data-name": name, class: this.kind(name) }, button));
    }
    this.body = byId("list").querySelector("tbody");
    this.body.addEventListener("click", ({ target }) => choose(Number(target.closest("tr").dataset.row)));
    const toMap = results.toMap.filter(Boolean).length;
    byId("to-map").hidden = !toMap;
    byId("map-these").textContent = `Map these (${counted(toMap)})`;
    byId("map-these").addEventListener("click", () => changed({ flag: results.map_this }));
    for (const [id, move] of [["previous", -PAGE_ROWS], ["next", PAGE_ROWS]]) {
      byId(id).addEventListener("click", () => {
        if (this.first + move >= 0 && this.first + move < this.rows.length) this.first += move;
        this.draw();
      });
    }
  }

  kind(name) {
    return typeof this.results.columns[name].find((value) => value !== null) === "string" ? "text" : "number";
  }

  // All rows. Empty cells come last either way, and ties stay in rank order. By rank, those to be mapped come apart.
  order(sort, year) {
    const name = sort.replace(/^-/, ""), isLater = year !== this.results.year && this.results.changesWithYear(name);
    const key = isLater ? "in a later year" : sort;
    if (isLater || !this.orders.has(key)) {
      const sign = sort === name ? 1 : -1, { size, looks } = this.results;
      let keys = this.results.columnIn(name, year);
      if (this.kind(name) === "text") {
        const words = name === "priority" ? looks.map((look) => look.value) : this.results.values(name);
        const places = new Map(words.map((word, place) => [word, place]));
        keys = keys.map((word) => places.get(word) ?? null);
      }
      const apart = (row) => sort === "rank" && this.results.toMap[row];
      const compare = (a, b) => (keys[a] === null) - (keys[b] === null) || apart(a) - apart(b) || sign * (keys[a] - keys[b]);
      this.orders.set(key, range(0, size).sort(compare));
    }
    return this.orders.get(key);
  }

  // A column's heading. Those that change with the year name it, and β in a later one is interpolated.
  title(name) {
    const isLater = this.year !== this.results.year;
    if (name === "rank" && isLater) return `Rank in ${this.results.year}`;
    if (!this.results.changesWithYear(name)) return this.titles[name];
    return `${this.titles[name]} in ${this.year}${isLater && name !== "priority" ? ", about" : ""}`;
  }

  show(passes, sort, year) {
    Object.assign(this, { sort, year, first: 0, rows: this.order(sort, year).filter((row) => passes[row]) });
    for (const cell of byId("list").querySelectorAll("th")) {
      cell.firstChild.textContent = cell.dataset.title = this.title(cell.dataset.name);
      if (sort.replace(/^-/, "") !== cell.dataset.name) cell.removeAttribute("aria-sort");
      else cell.setAttribute("aria-sort", sort.startsWith("-") ? "descending" : "ascending");
    }
    this.draw();
  }

  // Turns to the chosen pylon's page. Rows that stay are not made anew, so the keyboard keeps its place.
  mark(chosen) {
    this.chosen = chosen;
    const place = this.rows.indexOf(chosen), first = place - place % PAGE_ROWS;
    if (place >= 0 && first !== this.first) {
      this.first = first;
      this.draw();
    } else this.highlight();
  }

  highlight() {
    for (const line of this.body.rows) line.ariaCurrent = Number(line.dataset.row) === this.chosen ? "true" : null;
  }

  draw(printing = false) {
    const first = printing ? 0 : this.first, rows = this.rows.slice(first, first + (printing ? PRINTED_ROWS : PAGE_ROWS));
    const { results, year } = this, { columns } = results, kinds = Object.keys(this.titles).map((name) => [name, this.kind(name)]);
    this.body.replaceChildren(...rows.map((row) => element("tr", { "data-row": row }, ...kinds.map(([name, kind]) => {
      const value = shown(name, results.cellIn(name, row, year), name === results.ranking ? columns.beta_required[row] : null);
      const look = results.lookIn(row, year), isPulled = name === "priority" && look.value !== value;
      const text = (name === "level_reason" && results.toMap[row] ? "map this: " : "") + value + (isPulled ? ", short with cascades" : "");
      if (name === "id") return element("td", {}, element("button", { type: "button" }, text || "no id"));
      const sign = name === "priority" ? [mark(look)] : [];
      return element("td", { class: kind, ...(text.length > 25 && { title: text }) }, ...sign, text);
    }))));
    byId("page").textContent = rows.length
      ? `${counted(first + 1)} to ${counted(first + rows.length)} of ${counted(this.rows.length)}` : "No pylon passes the filters.";
    byId("previous").ariaDisabled = first === 0;
    byId("next").ariaDisabled = first + rows.length >= this.rows.length;
    this.highlight();
  }
}
