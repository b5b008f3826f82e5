package differential

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/free5gc/amf/cellproof/internal/repairs"
)

// fact is one thing that an AMF did or holds.
type fact struct {
	// where is a node's name, or SMF, call, answer, memory or log.
	where, name string
	// about is the name of the phone, if the fact is about one.
	about  string
	fields []field
}

type field struct{ name, value string }

func (f *fact) add(name, value string) { f.fields = append(f.fields, field{name, value}) }

func (f fact) get(name string) string {
	for _, field := range f.fields {
		if field.name == name {
			return field.value
		}
	}
	return ""
}

func (f fact) equals(other fact) bool {
	return f.where == other.where && f.name == other.name && slices.Equal(f.fields, other.fields)
}

// brief is a fact's name, and that of the NAS message in it.
func (f fact) brief() string {
	if nas, _, _ := strings.Cut(f.get("NASPDU"), " ("); nas != "" {
		return f.name + "(" + nas + ")"
	}
	return f.name
}

// exchange is a stimulus and all that it caused.
type exchange struct {
	step, from, stimulus, note string
	// about is the name of the phone, if the stimulus is about one.
	about string
	facts []fact
}

func (e *exchange) title() string {
	return strings.TrimSpace(fmt.Sprintf("[%s %s] %s: %s %s", e.about, e.step, e.from, e.stimulus, e.note))
}

// hasStimulusOf takes the two answers by which a node sets sessions up for one.
func (e *exchange) hasStimulusOf(other *exchange) bool {
	return e.title() == other.title() || e.note == setUp && other.note == setUp
}

func without(facts, others []fact) []fact {
	facts = slices.Clone(facts)
	for _, other := range others {
		if i := slices.IndexFunc(facts, other.equals); i >= 0 {
			facts = slices.Delete(facts, i, i+1)
		}
	}
	return facts
}

// judge compares a subject's exchanges with the reference's, one by one.
type judge struct {
	reference *world
	allowed   []allowance
	// used has the name of a repair for each time that it explained a difference.
	used []repairs.Name
	// cause names the kind of an unexplained difference.
	cause string
}

// explain returns what no repair explains, and whether the two AMFs now hold
// different states, so that nothing further can be compared.
func (j *judge) explain(i int, e *exchange) (d difference, used []repairs.Name, parted bool) {
	want := j.reference.trace[i].facts
	d = difference{e, j.reference.trace[:i+1], without(want, e.facts), without(e.facts, want)}
	for _, a := range j.allowed {
		if d.isEmpty() {
			break
		}
		if a.explains(&d) {
			used, parted = append(used, a.repair), parted || a.parts
		}
	}
	return d, used, parted
}

// mayLack reports that the subject has yet to do something that the reference did.
func (j *judge) mayLack(i int, e *exchange) bool {
	if i >= len(j.reference.trace) || slices.EqualFunc(j.reference.trace[i].facts, e.facts, fact.equals) {
		return false
	}
	d, _, _ := j.explain(i, e)
	return len(d.reference) > len(d.subject) && e.stimulus != "list of UEs"
}

func (j *judge) compare(i int, e *exchange) (over bool, err error) {
	if i >= len(j.reference.trace) || !j.reference.trace[i].hasStimulusOf(e) {
		j.cause = "the sequences part"
		return true, fmt.Errorf("the sequences part with no difference to show for it, at %s", e.title())
	}
	if slices.ContainsFunc(e.facts, lacksReleasedList) {
		return true, errors.New("the Path Switch Request Failure lacks its mandatory list of sessions")
	}
	want := j.reference.trace[i].facts
	if slices.EqualFunc(want, e.facts, fact.equals) {
		return false, nil
	}
	d, used, parted := j.explain(i, e)
	switch {
	case !d.isEmpty():
		j.cause = fmt.Sprintf("%s: %v instead of %v", e.stimulus, briefs(d.subject), briefs(d.reference))
		return true, fmt.Errorf("no repair explains this difference:\n%s", d.String())
	case len(used) == 0:
		j.cause = e.stimulus + ": another order"
		return true, fmt.Errorf("the order is %v instead of %v", briefs(e.facts), briefs(want))
	}
	if slices.Contains(used, repairs.Name(*shown)) {
		all := difference{reference: without(want, e.facts), subject: without(e.facts, want)}
		j.reference.t.Logf("seed %d, %v:\n%s\n%s", j.reference.seed, used, story(d.past, *traceLines), all.String())
	}
	j.used = append(j.used, used...)
	return parted, nil
}

func briefs(facts []fact) (names []string) {
	for _, f := range facts {
		if f.where == "call" || f.where == "SMF" || f.where == "memory" {
			names = append(names, f.where)
		} else {
			names = append(names, f.brief())
		}
	}
	return slices.Compact(names)
}

// story is the last exchanges that concern the last one's phone, a line each.
func story(trace []exchange, length int) string {
	var lines []string
	for i, e := range slices.Backward(trace) {
		last := trace[len(trace)-1].about
		quiet := e.stimulus == "list of UEs" || e.stimulus == "NGSetupRequest" || e.about != last && !*everyPhone
		if len(lines) == length || quiet && i < len(trace)-1 {
			continue
		}
		line := "  " + e.title() + " →"
		for _, f := range e.facts {
			if f.where == "SMF" {
				line += " SMF"
			} else if f.where != "call" {
				line += " " + f.brief()
			}
		}
		lines = append(lines, line)
	}
	slices.Reverse(lines)
	return strings.Join(lines, "\n")
}
