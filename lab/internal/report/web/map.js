function drawMaps(runs, view, choose) {
  const boxes = runs.map(() => html("div", { class: "map box" }));
  byId("maps").replaceChildren(...boxes);
  runs.forEach((run, i) => {
    const step = stepOf(run, view.step);
    if (step) boxes[i].append(drawMap(run, step, boxes[i], view, choose));
    boxes[i].append(html("p", { class: "side" }, run.label, !step && ": this run does not have the step"));
  });
}

// drawMap shows one step: where each UE ended, and the way of the one that is followed.
function drawMap(run, step, { clientWidth: width, clientHeight: height }, view, choose) {
  const margin = 44;
  const places = [...run.cells.map(cell => cell.at), ...step.trails.flat()];
  // The frame is the cells', with room for their UEs, so that it stays from step to step.
  const room = 30;
  const [[west, east], [south, north]] = [0, 1].map(axis => [
    Math.min(least(places.map(p => p[axis])), least(run.cells.map(cell => cell.at[axis] - room))),
    Math.max(most(places.map(p => p[axis])), most(run.cells.map(cell => cell.at[axis] + room)))]);
  const scale = Math.min((width - 2 * margin) / (east - west), (height - 2 * margin) / (north - south));
  const point = ([x, y]) => [width / 2 + scale * (x - (west + east) / 2), height / 2 - 6 - scale * (y - (south + north) / 2)];
  const at = ([x, y]) => `translate(${x.toFixed(1)} ${y.toFixed(1)})`;

  const involved = new Set([view.subject, ...step.events.items.filter(e => e[1] === view.subject).flatMap(e => [e[2], e[3]])]);
  const index = run.ues.findIndex(ue => ue.name === view.subject), trail = (step.trails[index] ?? []).map(point);
  const strangers = step.strangers.map(([name, beside]) => {
    const [x, y] = point(run.cells.find(cell => cell.name === beside).at);
    return { name, beside, foot: [x, y], lifted: [x, y - 22] };
  });

  // The labels that matter most come first, as they take the room.
  const label = labeller(width), labelCell = (cell, kind) => label(step.off?.includes(cell.name) ? `${cell.name} (off)` : cell.name, kind, point(cell.at), kind ? [22, 36, -16] : [22]);
  const labels = [
    strangers.map(s => label(s.name, s.name === "rogue" && "rogue", s.lifted, [-13])),
    run.cells.filter(cell => involved.has(cell.name)).map(cell => labelCell(cell, "involved")),
    trail.length > 0 && label(view.subject, "followed", [trail.at(-1)[0] - 3.2 * view.subject.length - 9, trail.at(-1)[1]], [-5, 16, -19, 30]),
    run.cells.filter(cell => !involved.has(cell.name)).map(cell => labelCell(cell))];

  const dot = (i, radius) => {
    const name = run.ues[i].name;
    return svg("circle", { class: step.beaten?.[name] ? "ue beaten" : "ue", transform: at(point(step.trails[i].at(-1))), r: radius, onclick: () => choose({ subject: name }) },
      svg("title", {}, name));
  };
  const metres = roundUp(40 / scale);
  const described = `${count(run.cells.length, "gNB")} and ${count(run.ues.length, "UE")}${strangers.map(s => `; ${s.name} beside ${s.beside}`).join("")}`;
  return svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `Step ${step.number}: ${described}` },
    svg("g", { class: "scale", transform: at([12, height - 10]) },
      svg("path", { d: `M0-4V0H${metres * scale}V-4` }),
      svg("text", { x: metres * scale + 6 }, metres < 1000 ? `${metres} m` : `${number(metres / 1000)} km`)),
    strangers.map(s => svg("g", { class: s.name === "rogue" ? "rogue" : "stranger" },
      svg("title", {}, `${s.name}, beside ${s.beside}`),
      svg("path", { class: "tie", d: `M${s.foot}L${s.lifted}` }), svg("path", { transform: at(s.lifted), d: "M0-9 9 0 0 9-9 0z" }))),
    run.cells.map(cell => svg("g", { class: `cell ${involved.has(cell.name) ? "involved" : ""} ${step.off?.includes(cell.name) ? "off" : ""}` },
      svg("title", {}, `${cell.name}: cell ${cell.id}, PCI ${cell.pci}, at ${cell.at.join(", ")} m`),
      svg("path", { transform: at(point(cell.at)), d: "M0-10 9 7H-9z", fill: colourOf(run, cell.name) }))),
    step.trails.map((_, i) => i !== index && dot(i, run.ues.length > 20 ? 1.5 : 3)),
    trail.length > 0 && svg("g", { class: "followed" }, trail.slice(1).map((to, i) => arc(trail[i], to)), dot(index, 5)),
    labels);
}

// arc bends to the left, so that a way there and back is two lines.
function arc([x1, y1], [x2, y2]) {
  const [cx, cy] = [(x1 + x2) / 2 + (y2 - y1) / 6, (y1 + y2) / 2 - (x2 - x1) / 6];
  const heading = Math.atan2(y2 - y1, x2 - x1) * 180 / Math.PI;
  return [svg("path", { class: "trail", d: `M${x1} ${y1}Q${cx} ${cy} ${x2} ${y2}` }),
    svg("path", { class: "head", d: "M4 0-4-4V4z", transform: `translate(${(x1 + 2 * cx + x2) / 4} ${(y1 + 2 * cy + y2) / 4}) rotate(${heading})` })];
}

// labeller returns a function that puts a label at the first of some heights where no earlier one is.
function labeller(width) {
  const taken = [], longest = 22;
  return (name, kind, [x, y], heights) => {
    const text = name.length > longest ? `${name.slice(0, longest / 2)}…${name.slice(-longest / 2)}` : name, half = 3.2 * text.length + 2;
    const free = box => !taken.some(other => Math.abs(other.x - box.x) < other.half + half && Math.abs(other.y - box.y) < 12);
    const box = heights.map(dy => ({ x: Math.min(Math.max(x, half), width - half), y: Math.max(y + dy, 12), half })).find(free);
    if (!box) return;
    taken.push(box);
    return svg("text", { class: kind, x: box.x, y: box.y }, text);
  };
}
