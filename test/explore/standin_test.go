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
		target := startXnHandover(n)
		arriveAsOldGNB(n, target)
		if now, _ := n.serving(); (now.cell == target) != switches {
			t.Errorf("with %v, the path is switched: %t", nonces, !switches)
		}
	}
}

// With T2 the target takes the old gNB's word only with the UE's own sealed nonce in
// it. That is a relay: the UE is there, and the old gNB reads nothing.
func TestTheOldGNBCanOnlyRelayT2(t *testing.T) {
	n := newNetwork(setting{Defences: policy.SignedSIB1 | policy.Mechanism1 | policy.Nonces, OldGNB: true}, "", nil)
	n.passAll()
	target := startXnHandover(n)
	n.pass()       // the command
	n.flight = nil // and never the UE's answer
	arriveAsOldGNB(n, target)
	if n.passAll(); !n.phone.serving.heard || !servesBothWays(n, target) || n.watch.Broken() != nil {
		t.Errorf("the target has heard the UE: %t; broken: %v", n.phone.serving.heard, n.watch.Broken())
	}
}

func startXnHandover(n *network) (target *cell) {
	source, _ := n.serving()
	target = n.cells[(source.cell.index+1)%realCells]
	source.cell.handOver(prim.StartXnHandover, source.rnti, target.index)
	n.settle()
	return target
}

// arriveAsOldGNB sends a Reconfiguration Complete with the latest container that it knows.
func arriveAsOldGNB(n *network, target *cell) {
	const latest = 1
	complete := prim.Message{Kind: prim.RRCReconfigurationComplete}
	forged := &frame{uplink: true, data: encodeRRC(complete), shape: shapeOf(true, complete)}
	n.attacker.seal(forged, latest)
	target.receive(forged, target.admitted)
	n.settle()
}

func servesBothWays(n *network, at *cell) bool {
	now, _ := n.serving()
	return now.cell == at && n.exchangePackets()
}
