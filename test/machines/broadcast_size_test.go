package machines

import (
	"strings"
	"testing"

	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// With its signature, each of these messages has the 372 bytes of TS 38.331 §5.2.1.
func TestABroadcastIsSignedOnlyIfItThenFitsOnTheAir(t *testing.T) {
	for kind, longest := range map[prim.Kind]int{prim.SIB1: 238, prim.OtherSI: 314} {
		n := newNet(t, nil)
		sign := func(size int) []prim.Message {
			return n.gnbs[source].Handle(n.now, prim.Message{Kind: kind, Cell: cellOf(source), Data: make([]byte, size)})
		}
		got := sign(longest + 1)
		if len(got) != 2 || got[0].Name != prim.NoticeBroadcastTooLong || !strings.Contains(got[0].Text, "2984 bits") {
			t.Fatalf("kind %d, one byte too long: no notice of its size in %+v", kind, got)
		}
		if got[1].Kind != kind || len(got[1].Data) != longest+1 || got[1].Container != nil {
			t.Errorf("kind %d, one byte too long: it does not come back unsigned: %+v", kind, got[1])
		}
		if got = sign(longest); len(got) != 1 || got[0].Container == nil {
			t.Errorf("kind %d: %d bytes fit, and are not signed: %+v", kind, longest, got)
		}
	}
}
