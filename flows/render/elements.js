// What the pages' scripts share.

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

// A β to two decimals, or to as many more as show that it is below the required one.
function besideRequired(beta, required) {
  const digits = [2, 3].find((own) => !(beta < required) || Number(beta.toFixed(own)) < required) ?? 4;
  return beta?.toFixed(digits) ?? "";
}
