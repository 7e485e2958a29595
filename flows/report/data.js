// The results, as content.py packs them. A pylon is known by its row, which is in rank order.

async function loadResults() {
  const text = atob(byId("data").textContent), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Results(await new Response(stream).json());
}

class Results {
  constructor(content) {
    Object.assign(this, content);
    for (const table of [this.columns, this.groups?.columns ?? {}]) {
      for (const [name, column] of Object.entries(table)) {
        if (column.codes) table[name] = column.codes.map((code) => column.words[code] ?? null);
      }
    }
    this.yearly = ["priority", "shortfall", this.ranking];  // the columns that change with the year
    // The download has the notes as the layer does, where they stand before the flags.
    const { flags, lon, lat, ...others } = this.columns, joined = this.notes.words.map((parts) => parts.join("; "));
    this.columns = { ...others, note: this.notes.codes.map((code) => joined[code]), flags, lon, lat };
    Object.assign(FORMATS, this.formats);
    this.size = this.columns.id.length;
    this.toMap = flags.map((codes, row) => this.columns.rank[row] !== null && (codes ?? "").split(" ").includes(this.map_this));
    this.isPulled = flags.map((codes) => this.pulled_look !== null && (codes ?? "").includes(this.pulled_flag));
    this.classes = this.looks.flatMap((look) => look.value === "due" && this.pulled_look ? [this.pulled_look, look] : [look]);
    this.arms = Array.from({ length: this.size }, () => []);
    this.spans.a.forEach((a, span) => {
      const b = this.spans.b[span], metres = this.spans.length_m[span];
      this.arms[a].push({ to: b, metres });
      this.arms[b].push({ to: a, metres });
    });
  }

  // The values of a column, each once, in natural order.
  values(name) {
    return [...new Set(this.columns[name])].filter((value) => value !== null).sort(naturally);
  }

  // A pylon's timeline, with its year built unless that is a replacement's.
  events(row) {
    const { first, year, event } = this.timeline, { built, flags } = this.columns;
    const found = range(first[row], first[row + 1]).map((at) => ({ year: year[at], event: event.words[event.codes[at]] }));
    if (built[row] === null || flags[row].split(" ").includes("replaced")) return found;
    const earlier = found.filter((own) => own.year !== null && own.year < built[row]).length;
    return [...found.slice(0, earlier), { year: built[row], event: "built" }, ...found.slice(earlier)];
  }

  // Whether a pylon is below its level in a year. One that a committed work lifts above it to the horizon is not.
  isShortIn(row, year) {
    const { year_due: due, beta_required: required } = this.columns;
    return due[row] !== null && due[row] <= year && !(this.gains[row] <= year && this.lastBeta(row) >= required[row]);
  }

  lastBeta(row) {
    return this.columns[this.ranking][row] + this.columns.beta_horizon[row] - this.columns.beta[row];
  }

  // The priority that a pylon will have in a year. It follows from year_due and from its committed works.
  priorityIn(row, year) {
    const { priority, year_due: due, flags } = this.columns;
    if (["refurbish", "due"].includes(priority[row]) && due[row] <= year && !this.isShortIn(row, year)) return "ok";
    if (priority[row] !== "due" || due[row] > year) return priority[row];
    return flags[row].split(" ").some((code) => this.without_statics.includes(code)) ? "investigate" : "refurbish";
  }

  // What it is drawn as: its priority, unless only cascades leave it short.
  classIn(row, year) {
    const priority = this.priorityIn(row, year);
    return this.isPulled[row] && ["due", "ok"].includes(priority) ? this.pulled_look.value : priority;
  }

  lookIn(row, year) {
    const value = this.classIn(row, year);
    return this.classes.find((look) => look.value === value);
  }

  changesWithYear(name) {
    return this.yearly.includes(name);
  }

  // A cell as it will be in a year.
  cellIn(name, row, year) {
    if (year === this.year || !this.changesWithYear(name)) return this.columns[name][row];
    if (name === "priority") return this.priorityIn(row, year);
    const beta = this.betaIn(row, year);
    return beta === null ? null : Number((name === "shortfall" ? this.columns.beta_required[row] - beta : beta).toFixed(4));
  }

  columnIn(name, year) {
    if (year === this.year || !this.changesWithYear(name)) return this.columns[name];
    return this.columns[name].map((_, row) => this.cellIn(name, row, year));
  }

  // The β that ranks. Later years are interpolated, and kept on the side of the requirement that year_due gives.
  // A pylon with a committed work keeps today's up to that work, and has the horizon's from then on.
  betaIn(row, year) {
    const required = this.columns.beta_required, now = this.columns[this.ranking][row];
    if (now === null || year === this.year) return now;
    const place = (year - this.year) / this.horizon * (this.ageing.length - 1);
    const step = Math.min(Math.floor(place), this.ageing.length - 2);
    const [from, to] = [this.ageing[step][row], this.ageing[step + 1][row]];
    const share = row in this.gains ? Number(this.gains[row] <= year) : (from + (place - step) * (to - from)) / 100;
    const beta = now + share * (this.lastBeta(row) - now);
    return this.isShortIn(row, year) ? Math.min(beta, required[row] - 1e-4) : Math.max(beta, required[row]);
  }

  // The pylons of a row's line from one end on, with their distances. Branches and pieces follow one another.
  // Pylons without a line's name are taken as far as they hang together.
  alongLine(row) {
    const { line, id, priority } = this.columns, atSite = new Map(), seen = new Set(), found = [];
    for (let other = 0; other < this.size; other++) {
      if (line[other] === line[row] && (priority[other] !== "dismantled" || other === row)) atSite.set(this.site[other], [...atSite.get(this.site[other]) ?? [], other]);
    }
    const arms = (site) => this.arms[site].filter((arm) => atSite.has(arm.to));
    const sites = new Set(line[row] === null ? [this.site[row]] : atSite.keys());
    for (const site of sites) arms(site).forEach((arm) => sites.add(arm.to));
    const starts = [...sites].sort((a, b) => (arms(a).length > 1) - (arms(b).length > 1) || naturally(id[a], id[b]));
    const usualSpan = 300;
    let metres = -usualSpan;
    for (const start of starts) {
      for (const open = [{ to: start, metres: usualSpan }]; open.length;) {
        const arm = open.pop();
        if (seen.has(arm.to)) continue;
        seen.add(arm.to);
        metres += arm.metres;
        const joined = arm.from !== undefined && arm.from === this.site[found.at(-1).row];
        for (const own of atSite.get(arm.to)) found.push({ row: own, metres, joined });
        open.push(...arms(arm.to).map((next) => ({ ...next, from: arm.to })));
      }
    }
    return found;
  }

  // As `pylonrisk export` writes it: what a spreadsheet would run as a formula gets an apostrophe.
  // It names the year of the run. Those columns that change come again for a later year, with that in their names.
  csv(rows, year, decimalComma) {
    const cell = (value) => {
      if (typeof value !== "string") return decimalComma ? String(value ?? "").replace(".", ",") : value ?? "";
      const formula = /^\s*[=+\-@]/.test(value) && !/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(value);
      return `"${formula ? "'" : ""}${value.replaceAll('"', '""')}"`;
    };
    const { id, ...others } = this.columns, later = year === this.year ? [] : this.yearly;
    const columns = {
      id, ...Object.fromEntries(later.map((name) => [`${name}_in_${year}`, this.columnIn(name, year)])), ...others,
      assessment_year: id.map(() => this.year),
    };
    const mark = decimalComma ? ";" : ",", values = Object.values(columns);
    const lines = rows.map((row) => values.map((column) => cell(column[row])).join(mark));
    return ["\ufeff" + Object.keys(columns).join(mark), ...lines, ""].join("\r\n");
  }
}

const FORMATS = {};  // by column, as Python writes them
const naturally = new Intl.Collator("en", { numeric: true }).compare;

// `required` is given with a β, so that one just below it does not look the same.
function shown(name, value, required = null) {
  if (value === null) return "";
  if (required !== null) return besideRequired(value, required);
  if (FORMATS[name] === ",.0f") return counted(Math.round(value));
  const [, sign, digits, form] = /^(\+?),?\.(\d)([ef])$/.exec(FORMATS[name] ?? "") ?? [];
  if (!form) return String(value);
  if (form === "e") return value.toExponential(digits);
  // A shortfall that is small must not look like none.
  return sign && value > 0 ? "+" + value.toFixed(value < 0.005 ? 4 : digits) : value.toFixed(digits);
}
