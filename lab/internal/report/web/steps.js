// allSteps returns, in order, each step that any of the runs has kept.
function allSteps(runs) {
  const steps = new Map(runs.flatMap(run => run.steps.map(step => [step.number, step])));
  return [...steps.values()].sort((a, b) => a.number - b.number);
}

function outcomeOf(run, step) {
  if (!step) return;
  if (run.failures.some(failure => failure.step === step.number)) return { tone: "failed", text: "failed here" };
  const verdicts = Object.values(step.beaten ?? {}), beaten = verdicts.filter(Boolean).length;
  if (beaten) return { tone: "breached", text: verdicts.length > 1 ? `beat ${beaten} of ${verdicts.length}` : "succeeded" };
  if (verdicts.length) return { tone: "good", text: "stopped" };
}

function drawSteps(runs, choose) {
  const byNumber = runs.map(run => new Map(run.steps.map(step => [step.number, step])));
  const rows = document.createDocumentFragment();
  let expected = 0;
  for (const step of allSteps(runs)) {
    if (step.number > expected) {
      rows.append(html("p", { class: "omitted" }, `${count(step.number - expected, "step")} not kept, to keep the page small`));
    }
    expected = step.number + 1;
    const [verb, ...rest] = step.line ? step.title.split(" ") : [step.title];
    const outcomes = runs.map((run, i) => {
      const outcome = outcomeOf(run, byNumber[i].get(step.number)), side = run.label && `${run.label.split(" ")[0].toLowerCase()}: `;
      return outcome && html("span", { class: `badge ${outcome.tone}` }, side + outcome.text);
    });
    rows.append(html("label", { class: step.line ? "step" : "step implied", "--depth": Math.min(step.depth, 4) },
      html("input", { type: "radio", name: "step", value: step.number, onchange: () => choose({ step: step.number }) }),
      html("span", { class: "number" }, `${step.number}`),
      html("span", { class: "what" }, html("b", {}, verb), ` ${rest.join(" ")}`),
      html("span", { class: "outcomes" }, outcomes)));
  }
  byId("steps").replaceChildren(rows);
}

function markStep(n) {
  const input = byId("steps").querySelector(`input[value="${n}"]`);
  input.checked = true;
  reveal(byId("steps"), input.parentElement);
}
