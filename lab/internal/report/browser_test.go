package report

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/testtool/browser"
	"github.com/free5gc/amf/cellproof/lab/internal/scenario"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/trace"
)

// reader adds to a browser what these tests ask of a page.
type reader struct {
	*browser.Browser
	t *testing.T
}

func read(t *testing.T) reader { return reader{browser.Start(t), t} }

// texts returns the text of each match that is on view, with "|" between them.
func (r reader) texts(selector string) string {
	r.t.Helper()
	return r.Eval(fmt.Sprintf(`[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.textContent).join("|")`, selector))
}

func (r reader) expect(got, want string) {
	r.t.Helper()
	if got != want {
		r.t.Errorf("got %q, want %q", got, want)
	}
}

func (r reader) expectIn(got string, wants ...string) {
	r.t.Helper()
	for _, want := range wants {
		if !strings.Contains(got, want) {
			r.t.Errorf("%q is not in %.2000q", want, got)
		}
	}
}

func (r reader) count(selector string) string {
	return r.Eval(fmt.Sprintf("document.querySelectorAll(%q).length", selector))
}

// One browser serves them all, as it takes longer to start than they do to run.
func TestThePageInABrowser(t *testing.T) {
	r := read(t)
	r.opensAtTheFailure()
	r.worksByKeyboard()
	r.setsRunsSideBySide()
	r.holdsACrowd()
	r.keepsTextAsText()
}

func (r reader) opensAtTheFailure() {
	r.Open(saved(r.t, testOrigin, of(long(r.t))), 1280)
	r.expectIn(r.texts("#sequence article"), "Step 4002: refused-handover", "the handover was not refused", "XnHandoverRequest")
	r.expectIn(r.texts(".step:has(:checked)"), "failed here")
	r.expectIn(r.texts("#steps .omitted"), "steps not kept")
	r.expect(r.Eval(`(box => box.scrollTop + box.clientHeight >= box.scrollHeight - 2)(document.getElementById("steps"))`), "true")
}

func (r reader) worksByKeyboard() {
	r.Open(saved(r.t, testOrigin, of(tour(r.t))), 1280)
	r.expect(r.texts(".lane b"), "ue1|rogue|a|b|amf") // and no other UE, gNB or AMF
	r.Press("Tab", "Tab", "ArrowDown")                // past the verdict's link
	r.expect(r.texts("#sequence-heading"), "Sequence for ue2")
	r.Press("Tab", "Tab", "Tab", "ArrowUp", "[", "[") // to the list of steps
	r.expectIn(r.texts("article h3"), "Step 1: attach")
	r.expect(r.texts(".lane b"), "ue2|a|amf")
	r.Press("Tab", "Tab", "Tab", "Tab", "Tab", "ArrowDown", "ArrowDown") // past the options, to the third line
	r.expect(r.texts(".inside"), "")
	r.Press("Enter")
	r.expectIn(r.texts(".inside"), "Registration Request", "asks to join the network", "Challenge", "A fresh random value")
	r.expect(r.Eval("getComputedStyle(document.activeElement).outlineStyle"), "solid")
	r.expect(r.Eval("location.hash"), "#scenario=0&step=1&subject=ue2")
}

func (r reader) setsRunsSideBySide() {
	row := []string{"attack", "without", "with", "cost"}
	path := saved(r.t, testOrigin, Scenario{[]*scenario.Result{stalled(r.t), stalled(r.t)}, row}, Scenario{[]*scenario.Result{breached(r.t), defended(r.t)}, row})
	const sideBySide = `(([a, b]) => a.right <= b.left && a.top === b.top)([...document.querySelectorAll("#sequence > div")].map(e => e.getBoundingClientRect()))`
	for width, want := range map[int]string{400: "false", 1280: "true"} {
		r.Open(path, width)
		r.expect(r.Eval(sideBySide), want)
		r.expect(r.Overflow(), "")
	}
	r.expect(r.texts(".scenario .verdict h3"), "Not defended: the attack succeeded|Defended: the attack failed")
	r.expect(r.Eval(`new Set([...document.querySelectorAll(".scenario:not([hidden]) .verdict")].map(e => getComputedStyle(e).backgroundColor)).size`), "2")
	r.expect(r.count(".map:first-child .ue.beaten")+" "+r.count(".map:last-child .ue.beaten"), "1 0")
	r.expect(r.texts(".badge"), "without: succeeded|with: stopped")

	r.Eval(`document.querySelector(".overview a").click()`)
	r.Press("[") // to the stream, whose inner step is shown with it
	r.expect(r.count("article"), "4")
	r.Press("]")
	r.expectIn(r.texts(".account"), "on a rogue", "on the uplink")
	r.expect(r.count(".tracks .gap"), "2")
	r.expect(r.count(".tracks .tried-rogue"), "2")
	r.expect(r.texts(".map text.rogue"), "rogue|rogue")
}

// crowd copies a run's first UE and its cells until it has 200 and 30, which a
// real run would take too long to do.
func crowd(result *scenario.Result) *scenario.Result {
	t := *result.Trace
	t.UEs, t.Cells, t.Steps = nil, slices.Clone(t.Cells), nil
	for i := len(t.Cells); i < 30; i++ {
		t.Cells = append(t.Cells, trace.Cell{Name: fmt.Sprintf("the-longest-name-that-a-gnb-h.%02d", i), Position: sim.Position{X: float64(i%6) * 700, Y: float64(i/6)*600 + 1000}})
	}
	for _, step := range result.Trace.Steps {
		copied := *step
		copied.Trails = slices.Repeat(step.Trails[:1], 200)
		t.Steps = append(t.Steps, &copied)
	}
	for i := range 200 {
		u := *result.Trace.UEs[0]
		u.Name = fmt.Sprint("ue", i+1)
		t.UEs = append(t.UEs, &u)
	}
	// One UE meets every gNB in one step.
	last := t.Steps[len(t.Steps)-1]
	last.Events.Items = nil
	for _, cell := range t.Cells {
		last.Events.Items = append(last.Events.Items, trace.Event{At: last.From, Subject: "ue200", Message: &sim.Message{Link: sim.Air, From: cell.Name, To: "ue200", Name: "Paging"}})
	}
	result.Trace = &t
	return result
}

func (r reader) holdsACrowd() {
	const wordsOutside = `[...document.querySelectorAll(".says")].filter(e => {
		const words = e.getBoundingClientRect(), row = e.parentElement.getBoundingClientRect();
		return words.left < row.left - 1 || words.right > row.right + 1; }).length`
	path := saved(r.t, testOrigin, of(crowd(tour(r.t))))
	for _, width := range []int{400, 1280} {
		r.Open(path, width)
		r.Eval(`["onwards", "open-all"].forEach(id => document.getElementById(id).click())`)
		r.expect(r.Overflow(), "")
		r.expect(r.Eval(wordsOutside), "0")
		r.expect(r.count(".map .cell")+" "+r.count(".map .ue")+" "+r.count(".everyone .track"), "30 200 200")
	}
	r.Eval(`new Promise(done => { addEventListener("hashchange", done); location.hash = "step=10&subject=ue200"; })`)
	r.expect(r.count(".row")+" in "+r.count(".diagram"), "30 in 5")

	const cutOff = `[...document.querySelectorAll("#steps, .everyone")].filter(e => e.scrollHeight > e.clientHeight + 1).length`
	r.expect(r.Eval(cutOff), "1")
	r.Call("Emulation.setEmulatedMedia", map[string]any{"media": "print"}, nil)
	r.expect(r.Eval(cutOff), "0")
	r.expect(r.texts("#bar button, .options"), "")
	r.Call("Emulation.setEmulatedMedia", map[string]any{"media": ""}, nil)
	var pdf struct{ Data []byte }
	r.Call("Page.printToPDF", nil, &pdf)
	if pages := bytes.Count(pdf.Data, []byte("/Type /Page\n")); pages < 4 || pages > 16 {
		r.t.Errorf("200 UEs print on %d pages", pages)
	}
}

func (r reader) keepsTextAsText() {
	hostile := `</script></title></style><img src=x onerror=alert(1)>"'&amp;<!--` + strings.Repeat("W", 200)
	run, origin := defended(r.t), testOrigin
	t := *run.Trace
	step := *t.Steps[2]
	step.Title, step.Strangers = hostile, []trace.Stranger{{Name: hostile, Beside: "a"}}
	step.Events.Items = []trace.Event{
		{Subject: "ue1", Node: "ue1", Notice: "dropped", Text: hostile},
		{Subject: "ue1", Message: &sim.Message{Link: sim.Air, From: hostile, To: "ue1", Name: hostile}},
	}
	t.Steps, t.Failures = []*trace.Step{t.Steps[0], t.Steps[1], &step}, []trace.Failure{{Step: 2, Text: hostile}}
	run.Trace, run.OK, run.Scenario, run.Summary = &t, false, hostile, hostile
	origin.Version, origin.Args = hostile, []string{"cellproof", hostile}

	r.Open(saved(r.t, origin, of(run)), 400)
	r.expect(r.count("img")+" "+r.count("script"), "0 2")
	for _, selector := range []string{".masthead", "h1", "#verdict p", ".summary", ".origin", "#where", "#steps", "article h3", "article .verdict", ".lane", ".row.trouble", ".row.plain"} {
		r.expectIn(r.texts(selector), hostile)
	}
	r.expectIn(r.Eval("document.title"), hostile)
	r.expect(r.Overflow(), "")
}
