package report

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/dissect"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/trace"
)

func events(t *trace.Trace) (all []trace.Event) {
	for _, step := range t.Steps {
		all = append(all, step.Events.Items...)
	}
	return all
}

// On the air a message names its UE. A secret that is on a wire too shows whether
// the wire's message was put with the same one.
func TestEachMessageIsFoundItsOwnUE(t *testing.T) {
	owners, crossed := map[string]string{}, map[string]bool{}
	for _, e := range events(tour(t).Trace) {
		if e.Message == nil {
			continue
		}
		m := e.Message
		if !strings.HasPrefix(e.Subject, "ue") && !strings.HasPrefix(m.Name, "NGSetup") && m.Name != "PrivateMessage" {
			t.Errorf("%s from %s to %s is about %s", m.Name, m.From, m.To, e.Subject)
		}
		for _, f := range dissect.Describe(m, nil).Fields {
			if !f.Check {
				continue
			}
			if owner, seen := owners[f.Value]; seen && owner != e.Subject {
				t.Errorf("%s in %s is both %s's and %s's", f.Name, m.Name, owner, e.Subject)
			} else if seen {
				crossed[m.Name] = true
			}
			owners[f.Value] = e.Subject
		}
	}
	for _, name := range []string{"HandoverRequired", "InformationTransfer (token)", "PathSwitchRequest", "InitialUEMessage"} {
		if !crossed[name] {
			t.Errorf("no value of a %s was seen before it", name)
		}
	}
}

func TestEachMessageAndFieldSaysWhatItIsFor(t *testing.T) {
	var nas []string
	for _, e := range events(tour(t).Trace) {
		if e.Message == nil {
			if noticeKind(e.Notice).About == "" {
				t.Errorf("notices lacks %q", e.Notice)
			}
			continue
		}
		d := dissect.Describe(e.Message, nil)
		if d.About == "" || slices.ContainsFunc(d.Fields, func(f dissect.Field) bool { return f.About == "" || f.Value == "" || f.Name == "Malformed" }) {
			t.Errorf("%+v", d)
		}
		if e.Subject == "ue2" && e.Message.Link == sim.Air && d.NAS != "" {
			nas = append(nas, d.NAS)
		}
	}
	// Those from the Registration Accept on are ciphered on the air.
	want := []string{"Registration Request", "Authentication Request", "Authentication Response", "Security Mode Command", "Security Mode Complete", "Registration Accept"}
	if len(nas) < len(want) || !slices.Equal(nas[:len(want)], want) || !slices.Contains(nas, "PDU Session Establishment Accept") || !slices.Contains(nas, "Service Request") {
		t.Errorf("ue2's NAS is %q", nas)
	}
}

func TestTheTimelineHasEachCellAndEachKey(t *testing.T) {
	run := defended(t).Trace
	var cells, keys []string
	for _, s := range run.UEs[0].States.Items {
		cells, keys = append(cells, s.Cell), append(keys, s.Key)
	}
	// The keys are none, the AMF's, the source's K_gNB*, and the one with the nonces in it.
	want := []string{""}
	for _, e := range events(run) {
		if e.Message != nil {
			for _, f := range dissect.Describe(e.Message, nil).Fields {
				if f.Name == "K_gNB" || f.Name == "XnKey" {
					want = append(want, f.Value)
				}
			}
		}
	}
	if !slices.Equal(cells, []string{"a", "a", "b", "b"}) || !slices.Equal(keys[:3], want) || slices.Contains(want, keys[3]) {
		t.Errorf("the cells are %q and the keys %q; the wires had %q", cells, keys, want)
	}
}

func TestAGapIsASilenceWhereTrafficIsDue(t *testing.T) {
	u := stalled(t).Trace.UEs[0]
	at := slices.IndexFunc(u.States.Items, func(s trace.State) bool { return s.Cell == "rogue" })
	if at < 0 {
		t.Fatalf("%+v", u.States)
	}
	from, to := u.States.Items[at].At, u.States.Items[at+1].At
	covers := func(gap trace.Span) bool { return gap.From <= from && gap.To-from >= 50*time.Millisecond }
	if !slices.ContainsFunc(u.Up.Gaps.Items, covers) || u.Up.LongestGap < 50*time.Millisecond {
		t.Errorf("on the rogue from %v to %v, with gaps %v", from, to, u.Up.Gaps.Items)
	}
	if len(u.Down.Bursts.Items) == 0 || len(u.Down.Gaps.Items) > 0 {
		t.Errorf("the downlink has only pings, and so no gap: %+v", u.Down)
	}
}
