// Joins the parts: each change of the reader's choice goes through `update`.

function start(results) {
  document.querySelector("main").hidden = false;
  let passes, stops = [];
  const choose = (row) => {
    update({ pylon: row });
    map.goTo(row);
  };
  const choice = new Choice(results, update), list = new List(results, update, choose);
  const map = new NetworkMap(results, (row) => update({ pylon: row }));
  const groups = new GroupLists(results, (weakest, rows) => {
    if (weakest !== null) update({ pylon: results.columns.id.indexOf(weakest) });
    map.fit(rows);
    byId("map").scrollIntoView({ block: "nearest" });
  });
  const tell = (...words) => byId("notice").replaceChildren(...words);
  const drawProfile = () => showProfile(results, stops, choice.year, choice.pylon, choose);

  // Without `changes`, all is shown anew from the address.
  function update(changes) {
    if (changes?.line) changes.pylon = null;  // the profile is to show that line
    if (changes) Object.assign(choice, changes);
    else choice.readAddress();
    const has = (name) => !changes || name in changes;
    const filtered = !changes || Object.keys(changes).some((name) => !["pylon", "shows"].includes(name));
    choice.show();
    if (changes) choice.writeAddress(changes);
    tell(!changes && choice.unknownPylon !== null ? `This run has no pylon “${choice.unknownPylon}”. Try the search.` : "");
    if (filtered) {
      passes = choice.passing();
      list.show(passes, choice.sort, choice.year);
      groups.show(passes);
      byId("count").textContent = `${counted(list.rows.length)} of ${counted(results.size)} pylons`;
      byId("printed-filters").textContent = `${byId("count").textContent} in ${choice.year}. Filters: ${choice.inWords() || "none"}.`;
    }
    if (has("pylon") || has("line")) {
      const ofLine = choice.line === null ? -1 : results.columns.line.indexOf(choice.line);
      const row = choice.pylon ?? ofLine;
      stops = row < 0 ? [] : results.alongLine(row);
      showDetails(results, choice.pylon);
      list.mark(choice.pylon);
      map.resized();
    }
    showVerdict(results, choice.pylon, choice.year);
    if (has("line") && choice.line !== null) map.fit(stops.map((stop) => stop.row));
    if (!changes && choice.pylon !== null) map.goTo(choice.pylon);
    map.show(passes, choice.year, choice.pylon, choice.shows);
    drawProfile();
    const below = list.rows.filter((row) => results.isShortIn(row, choice.year));
    const unknown = list.rows.filter((row) => results.columns.priority[row] === "unassessed").length;
    byId("aged").textContent = `${counted(below.length)} of these pylons below their level in ${choice.year}`
      + (unknown ? `, and ${counted(unknown)} unassessed` : "");
  }

  for (const [id, move] of [["before", -1], ["after", 1]]) {
    byId(id).addEventListener("click", () => {
      const next = stops[stops.findIndex((stop) => stop.row === choice.pylon) + move];
      if (next) choose(next.row);
    });
  }
  byId("close").addEventListener("click", () => {
    (document.querySelector("tr[aria-current] button") ?? byId("map")).focus({ preventScroll: true });
    update({ pylon: null });
  });
  document.addEventListener("keydown", ({ key }) => key === "Escape" && choice.pylon !== null && byId("close").click());
  byId("whole").addEventListener("click", () => map.fit(range(0, results.size)));
  byId("find").addEventListener("keydown", (event) => {
    if (event.key === "Escape" && choice.find !== null) {
      event.preventDefault();
      event.stopPropagation();
      update({ find: null });
    }
    const found = event.key === "Enter" && choice.sought();
    if (!found) return;
    const open = (changes) => {
      update({ ...changes, pylon: found.row });
      map.goTo(found.row);
      byId("map").scrollIntoView({ block: "nearest" });
    };
    const button = element("button", { type: "button" }, "Clear the filters and show it");
    button.addEventListener("click", () => open(noLimits()));
    if (found.row === null) tell(`No pylon has “${choice.find}” in its id.`);
    else if (found.isHidden) tell(`A filter hides the pylon ${results.columns.id[found.row]}. `, button);
    else open({ find: null });
  });
  // The panel lies above the list. A keyboard goes there at once, and Escape brings it back.
  list.body.addEventListener("click", () => {
    byId("details").focus({ preventScroll: true });
    byId("details").scrollIntoView({ block: "nearest" });
  });
  document.querySelector(".skip").addEventListener("click", (event) => {
    event.preventDefault();  // the address holds the filters
    byId("list").focus();
  });
  byId("download").addEventListener("click", () => {
    const href = URL.createObjectURL(new Blob([results.csv(list.rows, choice.year, byId("decimal-comma").checked)], { type: "text/csv" }));
    element("a", { href, download: `priority-${choice.year}.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  });
  for (const [event, printing] of [["beforeprint", true], ["afterprint", false]]) {
    addEventListener(event, () => {
      if (byId("warnings")) byId("warnings").open = printing;
      list.draw(printing);
      map.printing(printing);
    });
  }
  addEventListener("hashchange", () => update());
  addEventListener("resize", drawProfile);
  update();
  byId("loading").hidden = true;
  return map;
}

const opened = loadResults().then(start);
opened.catch((error) => {
  byId("loading").textContent = `The results cannot be shown: ${error.message}. A browser from 2023 or later is needed.`;
  throw error;
});
