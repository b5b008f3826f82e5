package outbox

import (
	"testing"

	"github.com/free5gc/amf/cellproof/protocol/prim"
)

var (
	packet     = prim.Message{Kind: prim.Send, Bearer: 1, Data: make([]byte, 10)}
	signalling = prim.Message{Kind: prim.NGDownlinkNAS}
)

// fill returns how many copies of event the queue takes.
func fill(q *Queue, event prim.Message) (taken int) {
	for taken < 1000 && q.Hold(event) {
		taken++
	}
	return taken
}

func TestPacketsAndSignallingDoNotCrowdEachOtherOut(t *testing.T) {
	q := Queue{Packets: 100}
	if packets, others := fill(&q, packet), fill(&q, signalling); packets != 100 || others != maxSignalling {
		t.Errorf("it took %d packets, and then %d other events", packets, others)
	}
	q.Clear()
	if others, packets := fill(&q, signalling), fill(&q, packet); packets != 100 || others != maxSignalling {
		t.Errorf("it took %d other events, and then %d packets", others, packets)
	}
}

func TestQueuesShareABudgetAndGiveItBack(t *testing.T) {
	budget := Budget{Bytes: 75}
	a, b := Queue{Packets: 5, Shared: &budget}, Queue{Shared: &budget}
	if first, second := fill(&a, packet), fill(&b, packet); first != 5 || second != 2 {
		t.Errorf("they took %d and %d packets", first, second)
	}
	a.Replay(func(prim.Message) {})
	if b.Clear(); budget.Bytes != 75 {
		t.Errorf("%d bytes are left", budget.Bytes)
	}
}
