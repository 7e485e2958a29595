// Why a pylon stands where it does in the list, in a few sentences.

const FAILING = {
  compression: "buckles", tension: "tears", shear: "shears its bolts", bearing: "fails at its bolt holes",
  foundation: "is pulled out of the ground",
};
const WEATHERS = { wind: "in a storm", ice: "under ice", earthquake: "in an earthquake" };

// A pylon's priority in a year. One that is due has its own year.
function verdictOf(results, row, year) {
  const priority = results.priorityIn(row, year), look = results.lookIn(row, year);
  const words = priority === "due" ? `due: falls short in ${results.columns.year_due[row]}`
    : priority === "unassessed" ? "unassessed: not known to be safe" : results.looks.find((own) => own.value === priority).label;
  return `In ${year}, ${words}` + (look.value === priority ? "" : `, but ${look.label}`);
}

function causeOf(results, row) {
  const pylon = Object.fromEntries(Object.entries(results.columns).map(([name, column]) => [name, column[row]]));
  if (pylon.rank === null) {
    const [reason] = results.notes.words[results.notes.codes[row]];
    return pylon.priority === "dismantled" ? "" : `It could not be assessed: ${reason}. Mend that in its data, and run again.`;
  }
  const beta = pylon[results.ranking], required = pylon.beta_required;
  const needs = `It needs β ${required.toFixed(2)}, that of level ${pylon.level}`;
  return [
    results.feature[row] >= 0 ? `${needs}, for what it could fall on: ${pylon.level_reason}.` : `${needs}. The reason: ${pylon.level_reason}.`,
    `In ${results.year} it has ${besideRequired(beta, required)}.`,
    firstToFail(pylon),
    whatHelps(results, row, pylon),
    pylon.cascade_shortfall > 0 ? `Its fall would pull down ${pylon.cascade_threatens} more often than that pylon's stricter level allows.` : "",
  ].filter(Boolean).join(" ");
}

function firstToFail({ governing_hazard: hazard, governing_member: member, governing_mode: mode }) {
  if (hazard === null) return "";
  if (hazard === "corrosion") return `${member ? `Member ${member}` : "A member"} is corroded through.`;
  const weather = WEATHERS[hazard] ?? `under ${hazard}`;
  if (member === null) return `It is likeliest to fail ${weather}. Which member fails first is not known.`;
  return `It is likeliest to fail ${weather}, when ${mode === "foundation" ? "its" : "member"} ${member} ${FAILING[mode] ?? "fails"}.`;
}

function whatHelps(results, row, pylon) {
  const lacksStatics = pylon.flags.split(" ").some((code) => results.without_statics.includes(code));
  const byNeighbours = "Stronger neighbours would help, or a pylon between them that stops cascades.";
  if (!(pylon.shortfall > 0)) {
    if (pylon.priority === "investigate") return "That would do, but a doubt below could change it. Settling that comes first.";
    if (results.isPulled[row]) return `With its neighbours' falls it has only ${besideRequired(pylon.beta_with_cascades, pylon.beta_required)}. ${byNeighbours}`;
    if (pylon.priority === "due") return `It falls short in ${pylon.year_due}. As far as corrosion is the cause, recoating before then puts that off.`;
    return lacksStatics ? "No work is called for, but that rests on a stand-in for its structure." : "No work is called for.";
  }
  if (lacksStatics) return "That rests on a stand-in for its structure, so its real statics come before any work.";
  if (results.ranking === "beta_with_cascades" && pylon.beta >= pylon.beta_required) return `By itself it would do. ${byNeighbours}`;
  if (pylon.governing_hazard === "corrosion") return "Only new steel helps.";
  if (pylon.governing_mode === "foundation") return "Stronger foundations would help.";
  const work = pylon.governing_member === null ? "Replacing it" : "Strengthening its weakest members, or replacing it,";
  return `${pylon.beta_new >= pylon.beta_required ? "Without corrosion it would do." : "It would fall short even without corrosion."} ${work} would help.`;
}
