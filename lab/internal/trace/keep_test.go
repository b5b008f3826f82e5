package trace

import (
	"slices"
	"testing"
)

func TestAListKeepsItsEndsAndCountsTheRest(t *testing.T) {
	var list Ends[int]
	for i := range 1000 {
		list.add(i, 40)
	}
	if len(list.Items) > 40 || len(list.Items)+list.Dropped != 1000 {
		t.Fatalf("%+v", list)
	}
	for at, item := range list.Items {
		want := at
		if at >= list.CutAt {
			want += list.Dropped
		}
		if item != want {
			t.Fatalf("%+v", list)
		}
	}
}

func TestALongRunKeepsItsStartItsAttacksItsFailuresAndItsEnd(t *testing.T) {
	const attack, pinned, last = 4000, 6000, 9999
	var s shelf
	events := make([]Event, 100)
	for n := range last + 1 {
		step := &Step{Number: n, Events: Ends[Event]{Items: events}, pinned: n == pinned}
		if n >= attack && n < pinned {
			step.Attack = "some"
		}
		s.add(step)
	}
	var kept []int
	for _, step := range s.steps() {
		kept = append(kept, step.Number)
	}
	if len(kept)*len(events) > firstEvents+attackEvents+lastEvents || !slices.IsSorted(kept) {
		t.Errorf("%d steps are kept: %v", len(kept), kept)
	}
	for _, n := range []int{0, 1, attack, pinned, last - 1, last} {
		if !slices.Contains(kept, n) {
			t.Errorf("step %d is not kept", n)
		}
	}
}

func TestANumberInUseIsNotForgottenAndTheRestAre(t *testing.T) {
	var o owners
	o.set(ranID{"a", 1}, "ue1")
	for id := range 3 * generation {
		o.set(amfID{"amf", int64(id)}, "ue2")
		if id%1000 == 0 && o.get(ranID{"a", 1}) != "ue1" {
			t.Fatalf("forgotten after %d others", id)
		}
	}
	if o.get(amfID{"amf", 0}) != "" {
		t.Error("the first is still known")
	}
}
