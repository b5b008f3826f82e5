package differential

import (
	"fmt"
	"slices"
	"strings"
)

// difference is the facts of one exchange that only one side has.
type difference struct {
	*exchange
	// past has the reference's exchanges, up to and with this one.
	past               []exchange
	reference, subject []fact
}

func (d *difference) isEmpty() bool { return len(d.reference)+len(d.subject) == 0 }

func is(stimuli ...string) func(exchange) bool {
	return func(e exchange) bool { return slices.Contains(stimuli, e.stimulus) }
}

func named(name string) func(fact) bool { return func(f fact) bool { return f.name == name } }

func isRelease(f fact) bool { return f.name == "UEContextReleaseCommand" }
func servesPhone(f fact) bool {
	return strings.HasSuffix(f.brief(), "Accept)") || f.name == "InitialContextSetupRequest" || f.where == "call"
}
func isMalformed(f fact) bool  { return strings.HasPrefix(f.name, "malformed") }
func cancelsAtSMF(f fact) bool { return f.get("hoState") == "CANCELLED" }

// since reports whether the phone has had an exchange that is wanted after its last
// one that is a start. start may be nil.
func (d *difference) since(start, wanted func(exchange) bool) bool {
	return d.sinceFor(d.about, start, wanted)
}

func (d *difference) sinceFor(phone string, start, wanted func(exchange) bool) bool {
	for _, e := range slices.Backward(d.past) {
		switch {
		case e.about != phone:
		case wanted(e):
			return true
		case start != nil && start(e):
			return false
		}
	}
	return false
}

// twins calls change for each two facts that are the same message on both sides, and
// takes them out if they are then equal.
func (d *difference) twins(change func(reference, subject *fact) bool) (changed bool) {
	for i := range d.reference {
		for j := range d.subject {
			if r, s := &d.reference[i], &d.subject[j]; r.where == s.where && r.name == s.name {
				r.fields, s.fields = slices.Clone(r.fields), slices.Clone(s.fields)
				changed = change(r, s) || changed
			}
		}
	}
	d.reference, d.subject = without(d.reference, d.subject), without(d.subject, d.reference)
	return changed
}

// mendsField explains an IE that is right at the subject and wrong at the reference.
func (d *difference) mendsField(name string, isRight func(value string) bool) bool {
	return d.twins(func(reference, subject *fact) bool {
		i := slices.IndexFunc(reference.fields, func(f field) bool { return f.name == name })
		if i < 0 || isRight(reference.get(name)) || !isRight(subject.get(name)) {
			return false
		}
		reference.fields[i].value = subject.get(name)
		return true
	})
}

// addsField explains a last IE that only the subject's message has.
func (d *difference) addsField(message, name string) bool {
	return d.twins(func(reference, subject *fact) bool {
		if subject.name != message || reference.get(name) != "" || subject.get(name) == "" {
			return false
		}
		subject.fields = slices.DeleteFunc(subject.fields, func(f field) bool { return f.name == name || f.name == criticalities })
		subject.add(criticalities, reference.get(criticalities))
		return true
	})
}

// takeExtra explains facts that only the subject has.
func (d *difference) takeExtra(explained func(fact) bool) bool {
	before := len(d.subject)
	d.subject = slices.DeleteFunc(d.subject, explained)
	return len(d.subject) < before
}

func (d *difference) takeAll() bool {
	d.reference, d.subject = nil, nil
	return true
}

// takeIfNoWorse explains everything, unless only the subject refuses something or
// sends what cannot be read. The AMF's own handlers panic on some arbitrary messages.
func (d *difference) takeIfNoWorse() bool {
	return !slices.ContainsFunc(d.subject, func(f fact) bool {
		return f.name == "panic" && d.note != arbitraryNote || isMalformed(f) ||
			strings.HasSuffix(f.brief(), "Reject)") || strings.Contains(f.get("NASPDU"), "cannot read")
	}) && d.takeAll()
}

// String leaves out the fields in which the two sides agree.
func (d *difference) String() string {
	var b strings.Builder
	side := func(sign string, facts, others []fact) {
		for _, f := range facts {
			fmt.Fprintf(&b, "  %s %s: %s", sign, f.where, f.name)
			twin := slices.IndexFunc(others, func(other fact) bool { return other.where == f.where && other.name == f.name })
			for _, field := range f.fields {
				if twin < 0 {
					fmt.Fprintf(&b, " %s=%.60s", field.name, field.value)
				} else if !slices.Contains(others[twin].fields, field) {
					fmt.Fprintf(&b, " %s=%s", field.name, field.value)
				}
			}
			b.WriteByte('\n')
		}
	}
	side("reference only,", d.reference, d.subject)
	side("subject only,  ", d.subject, d.reference)
	return b.String()
}
