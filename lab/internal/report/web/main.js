// view is what the reader has chosen. It is also the address's fragment, so that it can be passed on.
let view = {};
const sections = [...document.querySelectorAll(".scenario")];
const runs = () => data.scenarios[view.scenario];
const option = (value, text = value) => html("option", { value }, text);

// choose takes any part of a view, and perhaps the id of an element to go to.
function choose(change, target) {
  const before = view, focused = document.activeElement;
  view = { ...view, ...change };
  if (!runs()) view.scenario = data.opening.scenario;
  const [{ ues, cells }] = runs(), steps = allSteps(runs());
  const step = steps.find(s => s.number === view.step) ?? steps[1];
  view.step = step.number;
  if (![...ues, ...cells].some(node => node.name === view.subject)) view.subject = ues[0].name;

  if (view.scenario !== before.scenario) {
    sections.forEach((section, i) => section.hidden = i !== view.scenario);
    byId("choose-scenario").value = view.scenario;
    byId("explorer").classList.toggle("compared", runs().length > 1);
    byId("explorer").classList.toggle("crowded", cells.length > 8);
    drawSteps(runs(), choose);
  }
  if (view.scenario !== before.scenario || view.step !== before.step) {
    const beaten = name => runs().some(run => stepOf(run, view.step)?.beaten?.[name]);
    byId("choose-subject").replaceChildren(
      html("optgroup", { label: "UEs" }, ues.map(({ name }) => option(name, beaten(name) ? `${name} (beaten)` : name))),
      html("optgroup", { label: "gNBs, for what is about no UE" }, cells.map(({ name }) => option(name))));
  }
  byId("choose-subject").value = view.subject;
  byId("where").replaceChildren(html("span", {}, `Step ${step.number} of ${steps.at(-1).number}`), ` ${step.title}`);
  byId("previous").setAttribute("aria-disabled", step === steps[0]);
  byId("next").setAttribute("aria-disabled", step === steps.at(-1));
  markStep(view.step);
  drawToWidth();
  drawSequence(runs(), view, choose);

  if (before.step !== undefined) history.replaceState(null, "", `#${new URLSearchParams(view)}`);
  if (target) byId(target).scrollIntoView();
  // A button that was drawn anew must not lose the keyboard its place.
  if (target || !focused.isConnected) byId(target ?? "sequence-section").focus({ preventScroll: true });
}

function drawToWidth() {
  drawMaps(runs(), view, choose);
  drawTimeline(runs(), view, choose);
}

function turn(by) {
  const steps = allSteps(runs()), step = steps[steps.findIndex(s => s.number === view.step) + by];
  if (step) choose({ step: step.number });
}

function viewIn(fragment) {
  const query = new URLSearchParams(fragment.slice(1));
  return query.has("step") ? { scenario: Number(query.get("scenario")), step: Number(query.get("step")), subject: query.get("subject") } : data.opening;
}

function onKey(event) {
  const by = { "[": -1, "]": 1 }[event.key];
  if (by && !event.metaKey) turn(by);
}

byId("explorer").hidden = false;
byId("choose-scenario").append(...sections.map((section, i) => option(i, section.dataset.name)));
byId("choose-scenario").onchange = event => choose(data.openings[event.target.value]);
byId("choose-subject").onchange = event => choose({ subject: event.target.value });
byId("previous").onclick = () => turn(-1);
byId("next").onclick = () => turn(1);
byId("zoom-run").onchange = byId("zoom-step").onchange = drawToWidth;
byId("open-all").onchange = byId("onwards").onchange = () => drawSequence(runs(), view, choose);
byId("sequence").onkeydown = moveInSequence;
matchMedia("print").onchange = drawToWidth;
addEventListener("keydown", onKey);
addEventListener("hashchange", () => choose(viewIn(location.hash)));
for (const link of document.querySelectorAll('a[href^="#"]')) {
  link.onclick = event => {
    event.preventDefault();
    choose(viewIn(link.hash), link.dataset.to ?? "sequence-section");
  };
}
choose(viewIn(location.hash));

let drawnWidth = byId("explorer").clientWidth;
new ResizeObserver(() => {
  document.documentElement.style.setProperty("--bar", `${byId("bar").offsetHeight}px`);
  if (drawnWidth === byId("explorer").clientWidth) return;
  drawnWidth = byId("explorer").clientWidth;
  requestAnimationFrame(drawToWidth);
}).observe(byId("bar"));
