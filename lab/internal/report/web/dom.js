// The scripts of this directory are joined into one module, in report.go's order.
// They build every element by name, so that no text from a run is ever parsed.

const byId = id => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

// fill takes attributes, with "--name" for a style variable and "onname" for a listener.
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("--")) element.style.setProperty(name, value);
    else if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child) element.append(child);
  return element;
}

const html = (name, attributes, ...children) => fill(document.createElement(name), attributes, children);
const svg = (name, attributes, ...children) => fill(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);

const number = n => n.toLocaleString("en");
const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
const least = values => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = values => values.reduce((a, b) => Math.max(a, b), -Infinity);

function duration(ms) {
  if (ms >= 1000) return `${(ms / 1000).toFixed(ms < 10000 ? 2 : 1)} s`;
  return `${ms.toFixed(ms < 10 ? 1 : 0)} ms`;
}

// roundUp returns the first of 1, 2, 5, 10, 20 and so on that is not below value.
function roundUp(value) {
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * [1, 2, 5, 10].find(factor => factor * unit >= value);
}

const stepOf = (run, n) => run.steps.find(step => step.number === n);
const runHeading = run => run.label && html("h3", { class: "run" }, run.label);

// reveal scrolls a list, and not the page, to one of its rows.
function reveal(list, row) {
  if (row && (row.offsetTop < list.scrollTop || row.offsetTop + row.offsetHeight > list.scrollTop + list.clientHeight)) {
    list.scrollTop = row.offsetTop - (list.clientHeight - row.offsetHeight) / 2;
  }
}

// Real cells have calm colours, which leaves red to the rogue and amber to gaps.
const cellColours = ["#9cc3ec", "#a5d8c6", "#c9b8ec", "#c3cdd8", "#8fd3e3", "#c8d99a", "#b0b8f0", "#7fb8ae"];
const colourOf = (run, name) => cellColours[run.cells.findIndex(cell => cell.name === name) % cellColours.length];
