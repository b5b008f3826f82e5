// More lanes than this start a new diagram. With later steps too, a page has about so many rows.
const maxLanes = 7, maxRows = 1500;
// A silence gets a line of its own if it lasts this many milliseconds, and this share of its step.
const longPause = 100, shareOfStep = 0.2;
const links = { air: "the air", n2: "N2", xn: "Xn" };

// rowsOf unpacks a step's events about one subject, and joins those that repeat and a
// ping with its answer.
function rowsOf(step, subject) {
  const rows = [], { items, dropped, cutAt } = step.events;
  items.forEach(([at, about, from, to, index, detail, fields = []], i) => {
    if (dropped && i === cutAt) rows.push({ dropped });
    if (about !== subject) return;
    const kind = data.kinds[index], last = rows.at(-1), ends = kind.class === "packet" ? [from, to].sort() : [from, to];
    const same = JSON.stringify([ends, index, detail, fields]);
    if (last?.same === same) {
      Object.assign(last, { times: last.times + 1, until: at, both: last.both || last.from !== from });
      return;
    }
    const silence = at - last?.until, paused = silence >= Math.max(longPause, shareOfStep * (step.to - step.from));
    const divider = last?.kind?.class === "hostile beaten" ? "the lab gives the UE service again" : paused && `${duration(silence)} later`;
    rows.push({
      at: at - step.from, until: at, divider, from, to, kind, detail, same, times: 1,
      fields: fields.map(([n, value]) => ({ ...data.fields[n], value })),
    });
  });
  return rows;
}

// diagrams splits rows so that each part has few lanes: the UE, any rogue, the gNBs as they come, and the AMFs.
function diagrams(run, rows) {
  const parts = [{ lanes: new Set(), rows: [] }];
  for (const row of rows) {
    const nodes = row.dropped ? [] : [row.from, row.to];
    if (new Set([...parts.at(-1).lanes, ...nodes]).size > maxLanes) parts.push({ lanes: new Set(), rows: [] });
    nodes.forEach(node => parts.at(-1).lanes.add(node));
    parts.at(-1).rows.push(row);
  }
  const rank = name => /^ue\d+$/.test(name) ? 0 : /^amf\d*$/.test(name) ? 3 : run.cells.some(cell => cell.name === name) ? 2 : 1;
  return parts.map(part => ({ rows: part.rows, lanes: [...part.lanes].sort((a, b) => rank(a) - rank(b)).map(name => ({ name, rank: rank(name) })) }));
}

// sightings returns, for each check value, the rows that have it.
function sightings(rows) {
  const values = row => row.kind?.class === "key" ? [row.detail] : (row.fields ?? []).filter(f => f.check).map(f => f.value);
  return Map.groupBy(rows.flatMap(row => values(row).map(value => ({ value, row }))), sighting => sighting.value);
}

function alsoIn(seen, value, row) {
  const others = new Set((seen.get(value) ?? []).slice(0, 20).filter(s => s.row !== row).map(({ row: { kind, from } }) => `${kind.name} ${kind.link ? "from" : "at"} ${from}`));
  return others.size > 0 && html("span", { class: "also" }, `The same value: ${[...others].join("; ")}.`);
}

// layer puts first what a reader has come for.
const layer = group => group === "NAS" ? 0 : group.startsWith("Cellproof") ? 1 : 2;

function inside(row, seen) {
  const { kind, from, to, detail } = row;
  const field = f => html("div", {}, html("dt", {}, f.name),
    html("dd", {}, html(f.check ? "code" : "span", { class: f.check && "check" }, f.value)),
    html("dd", { class: "about" }, f.about, f.check && alsoIn(seen, f.value, row)));
  return html("div", { class: "inside" },
    html("p", {}, kind.about, kind.link && html("span", { class: "about" }, ` From ${from} to ${to} on ${links[kind.link]}, ${count(detail, "byte")}.`)),
    !kind.link && detail && html("p", { class: "about" }, kind.class === "key" ? alsoIn(seen, detail, row) : `${to}: ${detail}`),
    [...Map.groupBy(row.fields, f => f.group)].sort(([a], [b]) => layer(a) - layer(b)).map(([group, fields]) =>
      [html("h4", { class: layer(group) === 1 && "ours" }, group), html("dl", {}, fields.map(field))]));
}

function drawRow(row, lanes, seen) {
  if (row.dropped) return html("p", { class: "omitted" }, `${number(row.dropped)} events of all UEs were not kept here, to keep the page small`);
  const { kind, from, to, detail } = row, x = name => (lanes.findIndex(lane => lane.name === name) + 0.5) / lanes.length;
  const aside = kind.class === "key" ? html("code", {}, detail) : kind.class === "trouble" ? detail : kind.nas;
  return html("details", { class: `row ${kind.class}`, open: byId("open-all").checked && Boolean(kind.link) },
    html("summary", {},
      html("span", { class: "time" }, row.at < 1000 ? row.at.toFixed(1) : number(Math.round(row.at))),
      html("span", { class: from === to ? "wire note" : "wire", "--from": Math.min(x(from), x(to)), "--to": Math.max(x(from), x(to)) },
        html("span", { class: "unseen" }, from === to ? `${from}: ` : `${from} to ${to}: `),
        html("span", { class: "says" }, html("b", {}, kind.name), aside && [" ", html("i", {}, aside)], row.times > 1 && ` ×${row.times}`),
        from !== to && html("span", { class: `arrow ${x(from) > x(to) ? "back" : ""} ${row.both ? "both" : ""}` }))),
    inside(row, seen));
}

// elsewhere offers the gNBs that have messages about no UE, such as a rogue's own connections.
function elsewhere(run, step, view, choose) {
  const subjects = new Set(step.events.items.map(event => event[1]));
  const names = run.cells.map(cell => cell.name).filter(name => subjects.has(name) && name !== view.subject);
  return names.length > 0 && html("p", { class: "hint elsewhere" }, "Messages about no UE are under ",
    names.map((name, i) => [i > 0 && ", ", html("button", { type: "button", class: "link", onclick: () => choose({ subject: name }) }, name)]), ".");
}

function drawDiagram(run, { lanes, rows }, seen) {
  const roles = ["UE", "", "gNB", "AMF"];
  const head = ({ name, rank }) => html("span", { class: name === "rogue" ? "lane hostile" : "lane", title: name },
    html("b", { "--fill": rank === 2 ? colourOf(run, name) : "" }, name), html("small", {}, roles[rank]));
  return html("div", { class: "diagram", "--lanes": lanes.length },
    html("div", { class: "top", "aria-hidden": true }, html("div", { class: "lanes" }, html("span", { class: "time" }, "ms"), lanes.map(head))),
    html("div", { class: "rows" },
      lanes.map((_, i) => html("span", { class: "life", "--from": (i + 0.5) / lanes.length })),
      rows.map(row => [row.divider && html("p", { class: "divider" }, row.divider), drawRow(row, lanes, seen)])));
}

function drawStep(run, step, rows, view, choose) {
  const seen = sightings(rows), holdsSteps = stepOf(run, step.number + 1)?.depth > step.depth;
  return html("article", {},
    html("h3", {}, `Step ${step.number}: ${step.title}`,
      html("small", {}, ` ${step.line ? `line ${step.line}, ` : ""}${duration(step.to - step.from)}`)),
    step.attack && html("p", { class: "hint" }, step.attack),
    run.failures.filter(f => f.step === step.number).map(f => html("div", { class: "verdict small failed" }, html("p", {}, f.text))),
    rows.length === 0 ? html("p", { class: "hint empty" }, holdsSteps ? "The steps that run inside it follow." : `Nothing in this step is about ${view.subject}.`) :
      diagrams(run, rows).map(part => drawDiagram(run, part, seen)),
    elsewhere(run, step, view, choose));
}

function drawSequence(runs, view, choose) {
  byId("sequence-heading").textContent = `Sequence for ${view.subject}`;
  byId("sequence").replaceChildren(...runs.map(run => {
    const column = html("div", {}, runHeading(run)), first = run.steps.findIndex(step => step.number === view.step);
    if (first < 0) return fill(column, {}, [html("p", { class: "hint" }, "This run ended before the step, or did not keep it.")]);
    let drawn = 0;
    for (const step of run.steps.slice(first)) {
      if (drawn > 0 && step.depth <= run.steps[first].depth && !byId("onwards").checked) break;
      if (drawn > maxRows) {
        column.append(html("p", { class: "omitted" }, html("button", { type: "button", class: "link", onclick: () => choose({ step: step.number }, "sequence-section") }, `Go on from step ${step.number}`)));
        break;
      }
      const rows = rowsOf(step, view.subject);
      column.append(drawStep(run, step, rows, view, choose));
      drawn += rows.length + 3;
    }
    return column;
  }));
}

// moveInSequence lets the arrow keys go from line to line.
function moveInSequence(event) {
  const by = { ArrowDown: 1, ArrowUp: -1 }[event.key], lines = [...byId("sequence").querySelectorAll("summary")];
  const next = event.target.matches("summary") && lines[lines.indexOf(event.target) + by];
  if (next) {
    next.focus();
    event.preventDefault();
  }
}
