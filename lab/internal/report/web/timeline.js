// A track is drawn this many units wide, and stretched to its place.
const units = 1000;

// spans turns a UE's states into [from, to, value], for one of their columns.
function spans(states, column, end) {
  const all = [];
  states.items.forEach((state, i) => {
    if (states.dropped && i === states.cutAt - 1) return;
    const to = states.items[i + 1]?.[0] ?? end, last = all.at(-1);
    if (last?.[2] === state[column] && last[1] === state[0]) last[1] = to;
    else all.push([state[0], to, state[column]]);
  });
  return all.filter(span => span[2]);
}

// hole returns the time that a list has lost, if any.
const hole = list => list.dropped ? [[list.items[list.cutAt - 1][0], list.items[list.cutAt][0]]] : [];

// Scale draws what falls between two times.
class Scale {
  constructor(from, to, pixels) {
    Object.assign(this, { from, to: Math.max(to, from + 0.1), pixels });
  }

  x(time) { return units * Math.min(Math.max((time - this.from) / (this.to - this.from), 0), 1); }
  visible(list) { return list.filter(([from, to]) => to >= this.from && from <= this.to); }
  place([from, to]) { return { "--from": this.x(from) / units, "--to": this.x(to) / units }; }

  // bars gives each span at least the thinnest width, in pixels, and skips one that is hidden so.
  bars(list, top, height, attributes, thinnest = 1) {
    let d = "", reached = -1;
    for (const [from, to] of this.visible(list)) {
      const width = Math.max(this.x(to) - this.x(from), thinnest * units / this.pixels), left = Math.min(this.x(from), units - width);
      if (left + width < reached + 0.3) continue;
      d += `M${left.toFixed(1)} ${top}h${width.toFixed(1)}v${height}h-${width.toFixed(1)}z`;
      reached = left + width;
    }
    return d && svg("path", { ...attributes, d });
  }

  ticks(list, top, height) { return this.bars(list.map(([from]) => [from, from]), top, height, { class: "tick" }); }

  // labels names each span that has room for its text.
  labels(list, textOf, classOf = () => false) {
    return this.visible(list).map(span => {
      const text = textOf(span), room = (this.x(span[1]) - this.x(span[0])) * this.pixels / units;
      return room >= 7 * text.length + 6 && html("span", { class: `label ${classOf(span) || ""}`, ...this.place(span) }, text);
    });
  }

  plot(height, shapes, ...over) {
    return html("div", { class: "plot", "--height": `${height}px` },
      svg("svg", { viewBox: `0 0 ${units} ${height}`, preserveAspectRatio: "none", "aria-hidden": true }, shapes), over);
  }

  unkept(list) { return this.visible(list).map(span => html("span", { class: "unkept", ...this.place(span) })); }

  axis(origin) {
    const every = roundUp((this.to - this.from) * 70 / this.pixels), marks = [];
    for (let i = Math.ceil((this.from - origin) / every); this.x(origin + i * every) < units * (1 - 44 / this.pixels); i++) {
      const text = every >= 100 ? `${number(i * every / 1000)} s` : `${number(i * every)} ms`;
      marks.push(html("span", { "--from": this.x(origin + i * every) / units }, text));
    }
    return html("div", { class: "axis" }, marks);
  }
}

// cellSpans marks the times on a rogue that beat the UE. On any other, the UE was
// only waiting for a proof.
function cellSpans(run, ue, end) {
  const lost = run.steps.filter(step => step.beaten?.[ue.name]);
  return spans(ue.states, 1, end).map(([from, to, cell]) => [from, to, cell, cell === "rogue" && lost.some(step => step.from <= from && from <= step.to)]);
}

function cellBars(run, scale, cells, height) {
  const rogues = cells.filter(span => span[2] === "rogue"), real = Map.groupBy(cells.filter(span => span[2] !== "rogue"), span => colourOf(run, span[2]));
  return [[...real].map(([fill, list]) => scale.bars(list, 0, height, { fill })),
    scale.bars(rogues.filter(span => !span[3]), 0, height, { class: "tried-rogue" }, 3),
    scale.bars(rogues.filter(span => span[3]), 0, height, { class: "on-rogue" }, 3)];
}

const track = (name, plot) => html("div", { class: "track" }, html("span", { class: "name" }, name), plot);

function stepTrack(run, scale) {
  const all = run.steps.map(step => [step.from, step.to, step]), steps = all.filter(([, , step], i) => !(run.steps[i + 1]?.depth > step.depth));
  const missing = run.steps.slice(1).flatMap((step, i) => {
    const before = run.steps[i];
    return step.number > before.number + 1 ? [[before.to <= step.from ? before.to : before.from, step.from]] : [];
  });
  return track("Step", scale.plot(18, [
    scale.bars(all, 0, 18, { class: "ordinary" }), scale.bars(steps.filter(s => s[2].attack), 15, 3, { class: "on-rogue" }),
    steps.length < scale.pixels / 4 && scale.bars(steps.flatMap(([from, to]) => [[from, from], [to, to]]), 0, 18, { fill: "#fff" }),
  ], scale.labels(steps, s => `${s[2].number}`), scale.unkept(missing)));
}

function followedTracks(run, ue, scale, end) {
  const cells = cellSpans(run, ue, end), keys = spans(ue.states, 2, end), lost = hole(ue.states);
  const traffic = (name, { bursts, gaps }) => track(name, scale.plot(18,
    [scale.bars(bursts.items, 4, 10, { class: "packets" }, 2), scale.bars(gaps.items, 0, 18, { class: "gap" }, 2)],
    scale.labels(gaps.items, ([from, to]) => duration(to - from)), scale.unkept([...hole(bursts), ...hole(gaps)])));
  return [
    track("Cell", scale.plot(22, cellBars(run, scale, cells, 22), scale.labels(cells, s => s[2], s => s[3] && "light"), scale.unkept(lost))),
    track("Key", scale.plot(18, [scale.bars(keys, 0, 18, { class: "ordinary" }), scale.ticks(keys, 0, scale.visible(keys).length > scale.pixels / 8 ? 5 : 18)],
      scale.labels(keys, s => s[2].slice(0, 6), () => "mono"), scale.unkept(lost))),
    traffic("Uplink", ue.up), traffic("Downlink", ue.down)];
}

// account says in words what the tracks show, over the whole run.
function account(run, ue, end, choose) {
  const gaps = [ue.up, ue.down].reduce((sum, t) => sum + t.gaps.items.length + t.gaps.dropped, 0);
  const keys = new Set(spans(ue.states, 2, end).map(span => span[2])).size;
  const rogues = cellSpans(run, ue, end).filter(span => span[2] === "rogue"), onRogue = rogues.reduce((sum, [from, to]) => sum + to - from, 0);
  const worst = ue.up.longestGap > ue.down.longestGap ? ue.up : ue.down;
  const longest = worst.gaps.items.find(([from, to]) => to - from > worst.longestGap - 0.03);
  const middle = longest && (longest[0] + longest[1]) / 2, step = run.steps.findLast(s => s.from <= middle && middle <= s.to);
  const atLeast = ue.states.dropped ? "at least " : "";
  return html("p", { class: "hint account" },
    `${ue.name} had ${atLeast}${count(keys, "radio key")}${onRogue ? `, and spent ${atLeast}${duration(onRogue)} on a rogue${rogues.some(span => span[3]) ? ", which beat it" : ""}` : ""}. `,
    gaps > 0 && [`Its traffic had ${count(gaps, "gap")}; the longest was ${duration(worst.longestGap)}, on the ${worst === ue.up ? "uplink" : "downlink"}`,
      step && [", in ", html("button", { type: "button", class: "link", onclick: () => choose({ step: step.number }) }, `step ${step.number}`)], "."]);
}

function everyUE(run, scale, end, view, choose) {
  const byStart = (a, b) => a[0] - b[0];
  return html("div", { class: "everyone", tabindex: 0, role: "img", "aria-label": `The cell, key changes and traffic of all ${run.ues.length} UEs` },
    run.ues.map(ue => fill(track(ue.name, scale.plot(14, [
      cellBars(run, scale, cellSpans(run, ue, end), 8), scale.ticks(spans(ue.states, 2, end), 0, 4),
      scale.bars([...ue.up.bursts.items, ...ue.down.bursts.items].sort(byStart), 9, 3, { class: "packets" }, 2),
      scale.bars([...ue.up.gaps.items, ...ue.down.gaps.items].sort(byStart), 8, 5, { class: "gap" }, 2),
    ], scale.unkept(hole(ue.states)))), { "aria-current": ue.name === view.subject, onclick: () => choose({ subject: ue.name }) }, [])));
}

// drawTimeline puts runs that stand side by side on one scale.
function drawTimeline(runs, view, choose) {
  const box = byId("timeline"), zoomed = byId("zoom-step").checked;
  const scrolled = [...box.querySelectorAll(".everyone")].map(list => list.scrollTop);
  const extent = run => zoomed ? stepOf(run, view.step) : { from: run.steps[1].from, to: most(run.steps.map(step => step.to)) };
  const length = most(runs.map(extent).filter(Boolean).map(({ from, to }) => to - from));
  box.style.minHeight = `${box.offsetHeight}px`; // or the page would jump while the box is empty
  box.replaceChildren(...runs.map(run => html("div", {}, runHeading(run))));
  runs.forEach((run, i) => {
    const column = box.children[i], step = stepOf(run, view.step), ue = run.ues.find(u => u.name === view.subject);
    if (!extent(run)) return column.append(html("p", { class: "hint" }, "This run does not have the step."));
    const { from } = extent(run), end = most(run.steps.map(s => s.to)), nameWidth = 72;
    const scale = new Scale(from, from + length, column.clientWidth - nameWidth);
    const chooseAt = event => {
      const { left, width } = event.currentTarget.querySelector(".plot").getBoundingClientRect(), time = from + length * (event.clientX - left) / width;
      const found = run.steps.findLast(s => s.from <= time && time <= s.to);
      if (found && event.clientX >= left) choose({ step: found.number });
    };
    fill(column, {}, [
      html("div", { class: "tracks", role: "img", "aria-label": `Timeline of ${view.subject}`, onclick: chooseAt },
        track(ue && html("b", {}, ue.name), scale.axis(from)), stepTrack(run, scale), ue && followedTracks(run, ue, scale, end),
        step && !zoomed && html("div", { class: "over" }, html("span", { class: "chosen", ...scale.place([step.from, step.to]) }))),
      ue && account(run, ue, end, choose),
      (run.ues.length > 1 || !ue) && everyUE(run, scale, end, view, choose)]);
    const list = column.querySelector(".everyone");
    if (list) {
      list.scrollTop = scrolled[i] ?? 0;
      reveal(list, list.querySelector("[aria-current]"));
    }
  });
  box.style.minHeight = "";
  byId("legend-unkept").hidden = !box.querySelector(".unkept");
}
