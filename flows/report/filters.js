// What the reader has chosen. It lives in the address, so that a link shows the same. The base map does not.

const GROUPS = ["priority", "level", "evidence"];
const SHORTFALL_STEP = 0.05, SLIDER_REACH = 3;
const LIMITS = ["shortfall", ...GROUPS, "short", "pulled", "line", "due", "flag", "find"];
const GRADUAL = ["shortfall", "year", "find"];  // a run of changes to one of these is one step for Back
const noLimits = () => Object.fromEntries(LIMITS.map((name) => [name, null]));

class Choice {
  constructor(results, changed) {
    this.results = results;
    const { columns, year, horizon } = results;
    this.options = {
      priority: results.looks.map((look) => look.value),
      level: results.values("level").map(String),
      evidence: results.values("evidence"),
    };
    for (const name of GROUPS) {
      for (const [place, value] of this.options[name].entries()) {
        const label = element("label", {}, element("input", { type: "checkbox", value }), value);
        if (name === "priority") {
          label.firstChild.after(mark(results.looks[place]));
          label.append(element("small"));
        }
        byId(name).append(label);
      }
    }
    if (results.pulled_look) {
      byId("pulled-label").hidden = false;
      byId("pulled-label").append(mark(results.pulled_look), "Only short with cascades", element("small"));
    }
    const needs = Object.entries(results.required).map(([level, beta]) => `${beta.toFixed(1)} at level ${level}`).join(", ");
    byId("levels-hint").textContent = `What a pylon could fall on sets its level, and so the β that it needs: ${needs}.`;
    byId("evidence-hint").append(...this.options.evidence.map((kind) => element("p", {}, element("b", {}, kind), `: ${results.evidence[kind] ?? "its type"}.`)));
    for (const line of results.values("line")) byId("line").append(new Option(line, line));
    for (const [code, { meaning, count }] of Object.entries(results.flags).sort()) {
      byId("flag").append(element("option", { value: code, title: meaning }, `${code} (${counted(count)})`));
    }
    for (let due = year + 1; due <= year + horizon + 1; due++) byId("due").append(new Option(due, due));

    // The slider's lowest step stands for no limit, which lets the unassessed through too.
    const ends = columns.shortfall.reduce(([low, high], own) => [Math.min(low, own), Math.max(high, own)], [0, 0]);
    const [low, high] = ends.map((end) => Math.floor(Math.max(-SLIDER_REACH, Math.min(end, SLIDER_REACH)) / SHORTFALL_STEP));
    const [min, max] = [low - 1, high + 1].map((steps) => (steps * SHORTFALL_STEP).toFixed(2));
    Object.assign(byId("shortfall"), { min, max, step: SHORTFALL_STEP });
    for (const id of ["year", "year-box"]) Object.assign(byId(id), { min: year, max: year + horizon, disabled: !horizon });
    this.lowerIds = columns.id.map((id) => (id ?? "").toLowerCase());

    const form = byId("filters");
    form.addEventListener("submit", (event) => event.preventDefault());
    form.addEventListener("input", ({ target }) => {
      const group = target.closest("fieldset")?.id;
      if (group) {
        const ticked = [...byId(group).querySelectorAll(":checked")].map((box) => box.value);
        changed({ [group]: ticked.length < this.options[group].length ? ticked : null });
      } else if (target.id === "shortfall") {
        changed({ shortfall: Number(target.value) > Number(min) ? Number(target.value) : null });
      } else if (target.id === "shortfall-box") {
        changed({ shortfall: Number.isFinite(target.valueAsNumber) ? target.valueAsNumber : null });
      } else if (["short", "pulled"].includes(target.id)) {
        changed({ [target.id]: target.checked ? "yes" : null });
      } else if (target.id === "due") {
        changed({ due: Number(target.value) || null });
      } else if (["line", "flag", "find"].includes(target.id)) {
        changed({ [target.id]: target.value || null });
      }
    });
    byId("year").addEventListener("input", ({ target }) => changed({ year: Number(target.value) }));
    const yearBox = byId("year-box");
    yearBox.addEventListener("input", () => yearBox.value && yearBox.checkValidity() && changed({ year: yearBox.valueAsNumber }));
    yearBox.addEventListener("change", () => {
      yearBox.value = this.nearestYear(yearBox.valueAsNumber || this.year);
      changed({ year: yearBox.valueAsNumber });
    });
    byId("show").addEventListener("input", ({ target }) => changed({ shows: target.value }));
    byId("clear").addEventListener("click", () => changed(noLimits()));
  }

  nearestYear(wanted) {
    return Math.min(Math.max(Math.round(wanted), this.results.year), this.results.year + this.results.horizon);
  }

  readAddress() {
    const given = new URLSearchParams(location.hash.slice(1)), { year, columns } = this.results;
    const number = (name) => Number.isFinite(parseFloat(given.get(name))) ? parseFloat(given.get(name)) : null;
    for (const name of GROUPS) this[name] = given.get(name)?.split(",").filter(Boolean) ?? null;
    const sort = given.get("sort")?.replace(/^-/, "");
    Object.assign(this, {
      shortfall: number("shortfall"),
      due: number("due"),
      line: given.get("line") || null,
      flag: given.get("flag") || null,
      find: given.get("find") || null,
      year: this.nearestYear(number("year") ?? year),
      short: given.has("short") ? "yes" : null,
      pulled: given.has("pulled") && this.results.pulled_look ? "yes" : null,
      shows: Object.hasOwn(CLIMATES, given.get("show")) ? given.get("show") : "priority",
      sort: Object.hasOwn(columns, sort) ? given.get("sort") : "rank",
      pylon: given.has("pylon") && columns.id.includes(given.get("pylon")) ? columns.id.indexOf(given.get("pylon")) : null,
    });
    this.unknownPylon = this.pylon === null ? given.get("pylon") : null;
    clearTimeout(this.waiting);
    this.pending = this.step = null;
  }

  // Each step is an entry in the browser's history. Browsers limit how often the address may change, and a dragged
  // slider is quicker than that.
  writeAddress(changes) {
    const entries = this.limits();
    if (this.year !== this.results.year) entries.push(["year", this.year]);
    if (this.shows !== "priority") entries.push(["show", this.shows]);
    if (this.sort !== "rank") entries.push(["sort", this.sort]);
    if (this.pylon !== null) entries.push(["pylon", this.results.columns.id[this.pylon] ?? ""]);
    const address = String(new URLSearchParams(entries)), step = Object.keys(changes).join();
    const write = (how) => {
      [this.written, this.pending] = [performance.now(), null];
      history[how](null, "", `#${address}`);
    };
    clearTimeout(this.waiting);
    if (step === this.step && GRADUAL.includes(step)) {
      this.pending = () => write("replaceState");
      if (performance.now() - this.written < 300) this.waiting = setTimeout(this.pending, 300);
      else this.pending();
      return;
    }
    this.pending?.();
    if (address === location.hash.slice(1)) return;
    this.step = step;
    write("pushState");
  }

  limits() {
    return LIMITS.filter((name) => this[name] !== null).map((name) => [name, String(this[name])]);
  }

  inWords() {
    const words = { shortfall: "shortfall at least", due: "due before", find: "id with" };
    const ticks = { short: `falls short by ${this.year}`, pulled: "short with cascades" };
    return this.limits().map(([name, value]) => ticks[name] ?? `${words[name] ?? name} ${value || "none"}`).join("; ");
  }

  show() {
    for (const name of GROUPS) {
      for (const box of byId(name).querySelectorAll("input")) box.checked = this[name]?.includes(box.value) ?? true;
    }
    for (const name of ["line", "due", "flag", "find"]) {
      const field = byId(name), value = String(this[name] ?? "");
      if (field.value !== value) field.value = value;
      if (field.value !== value) field.append(new Option(value, value, false, true));  // from a link to another run
    }
    const slider = byId("shortfall"), words = this.shortfall === null ? "any" : String(this.shortfall);
    slider.value = this.shortfall ?? slider.min;
    slider.setAttribute("aria-valuetext", words);
    for (const [id, value] of [["shortfall-box", this.shortfall], ["year-box", this.year]]) {
      const box = byId(id);  // what is being typed stays, such as "0." or "-"
      if (!Object.is(box.valueAsNumber, value ?? NaN) && box.valueAsNumber !== value) box.value = value ?? "";
    }
    for (const name of ["short", "pulled"]) byId(name).checked = this[name] !== null;
    byId("show").value = this.shows;
    byId("year").value = this.year;
    if (this.year !== this.counted) this.count();
  }

  // How many pylons have each priority in the year.
  count() {
    const { results, year } = this, counts = new Map(), add = (name) => counts.set(name, (counts.get(name) ?? 0) + 1);
    for (let row = 0; row < results.size; row++) {
      add(results.priorityIn(row, year));
      if (results.isPulled[row] && results.classIn(row, year) === results.pulled_look.value) add(byId("pulled").value);
    }
    for (const label of document.querySelectorAll("#priority label, #pulled-label:not([hidden])")) {
      label.lastChild.textContent = counted(counts.get(label.control.value) ?? 0);
    }
    for (const place of document.querySelectorAll(".year")) place.textContent = year;
    this.counted = year;
  }

  // For each row, 1 if it passes in the chosen year. `find` can be left out.
  passing(find = this.find) {
    const { results, year } = this, { columns, size } = results, passes = new Uint8Array(size).fill(1);
    const keep = (column, test) => {
      for (let row = 0; row < size; row++) if (passes[row] && (column[row] === null || !test(column[row]))) passes[row] = 0;
    };
    for (const name of GROUPS.filter((group) => this[group])) {
      const wanted = new Set(name === "level" ? this.level.map(Number) : this[name]);
      keep(results.columnIn(name, year), (value) => wanted.has(value));
    }
    if (this.shortfall !== null) keep(results.columnIn("shortfall", year), (value) => value >= this.shortfall);
    if (this.short) keep(range(0, size), (row) => results.isShortIn(row, year));
    if (this.pulled) keep(range(0, size), (row) => results.classIn(row, year) === results.pulled_look.value);
    if (this.due !== null) keep(columns.year_due, (value) => value < this.due);
    if (this.line !== null) keep(columns.line, (value) => value === this.line);
    if (this.flag !== null) keep(columns.flags, (value) => value.split(" ").includes(this.flag));
    const part = find?.trim().toLowerCase();
    if (part) keep(this.lowerIds, (value) => value.includes(part));
    return passes;
  }

  // The row that the search stands for: the pylon with that id, or else the first that has it in its id. One that
  // passes the other filters goes before one that is hidden.
  sought() {
    const part = this.find?.trim().toLowerCase(), passes = this.passing(null), exact = this.results.columns.id.indexOf(this.find?.trim());
    if (!part) return null;
    const tests = [(id) => id === part, (id, row) => passes[row] && id.includes(part), (id) => id.includes(part)];
    const row = [exact, ...tests.map((test) => this.lowerIds.findIndex(test))].find((own) => own >= 0) ?? null;
    return { row, isHidden: row !== null && !passes[row] };
  }
}
