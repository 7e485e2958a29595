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
    for (const [name, column] of Object.entries(this.columns)) {
      if (column.codes) this.columns[name] = column.codes.map((code) => column.words[code] ?? null);
    }
    // The download has the notes as the layer does, where they stand before the flags.
    const { flags, lon, lat, ...others } = this.columns, joined = this.notes.words.map((parts) => parts.join("; "));
    this.columns = { ...others, note: this.notes.codes.map((code) => joined[code]), flags, lon, lat };
    Object.assign(FORMATS, this.formats);
    this.size = this.columns.id.length;
    this.toMap = flags.map((codes, row) => this.columns.rank[row] !== null && (codes ?? "").split(" ").includes(this.map_this));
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

  // The priority that a pylon will have in a year. It follows from year_due, and so is exact.
  priorityIn(row, year) {
    const { priority, year_due: due, flags } = this.columns;
    if (priority[row] !== "due" || due[row] > year) return priority[row];
    return flags[row].split(" ").some((code) => this.without_statics.includes(code)) ? "investigate" : "refurbish";
  }

  // The β that ranks. Later years are interpolated, and kept on the side of the requirement that year_due gives.
  betaIn(row, year) {
    const { beta, beta_horizon: last, beta_required: required, year_due: due } = this.columns;
    const now = this.columns[this.ranking][row];
    if (now === null || year === this.year) return now;
    const place = (year - this.year) / this.horizon * (this.ageing.length - 1);
    const step = Math.min(Math.floor(place), this.ageing.length - 2);
    const [from, to] = [this.ageing[step][row], this.ageing[step + 1][row]];
    const found = now + (last[row] - beta[row]) * (from + (place - step) * (to - from)) / 100;
    return (due[row] !== null && due[row] <= year ? Math.min : Math.max)(found, required[row]);
  }

  // The pylons of a row's line from one end on, with their distances. Branches and pieces follow one another.
  // Pylons without a line's name are taken as far as they hang together.
  alongLine(row) {
    const { line, id } = this.columns, atSite = new Map(), seen = new Set(), found = [];
    for (let other = 0; other < this.size; other++) {
      if (line[other] === line[row]) atSite.set(this.site[other], [...atSite.get(this.site[other]) ?? [], other]);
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
  csv(rows) {
    const cell = (value) => {
      if (typeof value !== "string") return value ?? "";
      const formula = /^\s*[=+\-@]/.test(value) && !/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(value);
      return `"${formula ? "'" : ""}${value.replaceAll('"', '""')}"`;
    };
    const columns = Object.values(this.columns);
    const lines = rows.map((row) => columns.map((column) => cell(column[row])).join(","));
    return ["\ufeff" + Object.keys(this.columns).join(","), ...lines, ""].join("\r\n");
  }
}

const FORMATS = {};  // by column, as Python writes them
const naturally = new Intl.Collator("en", { numeric: true }).compare;
const byId = (id) => document.getElementById(id);
const counted = (number) => number.toLocaleString("en");

// The only way in which the page makes elements. Children that are text stay text.
function element(tag, attributes = {}, ...children) {
  const made = tag.startsWith("svg:")
    ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4)) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function shown(name, value) {
  if (value === null) return "";
  const [, sign, digits, form] = /^(\+?),?\.(\d)([ef])$/.exec(FORMATS[name] ?? "") ?? [];
  if (!form) return String(value);
  if (form === "e") return value.toExponential(digits);
  // A shortfall that is small must not look like none.
  return sign && value > 0 ? "+" + value.toFixed(value < 0.005 ? 4 : digits) : value.toFixed(digits);
}
