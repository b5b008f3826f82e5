package explore

import (
	"testing"

	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// This is the one thing that the search excuses. The old gNB says at the target that
// the UE has arrived, before the UE even has its command.
func TestOnlyT2KeepsTheOldGNBFromArrivingInTheUEsPlace(t *testing.T) {
	for nonces, switches := range map[policy.Defences]bool{policy.NonceRAN: true, policy.NonceUE: false, policy.Nonces: false} {
		n := newNetwork(setting{Defences: policy.SignedSIB1 | policy.Mechanism2 | nonces, OldGNB: true}, "", nil)
		n.passAll()
		source, _ := n.serving()
		target := n.cells[(source.cell.index+1)%realCells]
		source.cell.handOver(prim.StartXnHandover, source.rnti, target.index)
		n.settle()

		complete := prim.Message{Kind: prim.RRCReconfigurationComplete}
		forged := &frame{uplink: true, data: encodeRRC(complete), shape: shapeOf(true, complete)}
		n.attacker.seal(forged, 0)
		target.receive(forged, target.admitted)
		n.settle()
		if now, _ := n.serving(); (now.cell == target) != switches {
			t.Errorf("with %v, the path is switched: %t", nonces, !switches)
		}
	}
}
