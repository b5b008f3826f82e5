package explore

import (
	"bytes"
	"fmt"

	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// preamble starts every payload, so that equal key streams show as equal ciphertext.
const preamble = "Explorer"

// frame is one transmission.
type frame struct {
	uplink bool
	// cell is the real one that sent it or that it is meant for, and rnti that
	// cell's number for the connection.
	cell   int
	rnti   uint32
	bearer uint8
	data   []byte

	// link numbers the UE's link on which it was sent, if the UE sent it.
	link int
	// shape is what an eavesdropper can tell about it. Ciphering hides no length
	// or timing, so that is the kind of message, and of a NAS message in it.
	shape shape
}

type shape struct {
	uplink bool
	kind   prim.Kind
	nas    uint8
}

var rrcNames = map[prim.Kind]string{
	0: "user packet", prim.RRCSetupComplete: "Setup Complete", prim.RRCInformation: "Information Transfer",
	prim.RRCSecurityModeCommand: "AS Security Mode Command", prim.RRCSecurityModeComplete: "AS Security Mode Complete",
	prim.RRCMeasurementReport: "Measurement Report", prim.RRCReconfiguration: "Reconfiguration",
	prim.RRCReconfigurationComplete: "Reconfiguration Complete", prim.RRCRelease: "Release",
}

func (f *frame) String() string {
	name := rrcNames[f.shape.kind]
	if f.shape.nas != 0 {
		name += " with " + nasNames[f.shape.nas]
	}
	if pdcp.IsProtected(f.data) {
		name = "protected " + name
	}
	return fmt.Sprintf("%s %s cell %d", name, map[bool]string{true: "for", false: "from"}[f.uplink], f.cell)
}

// encodeRRC writes the preamble, the kind, the container and the rest.
func encodeRRC(m prim.Message) []byte {
	b := append(make([]byte, 0, len(preamble)+2+len(m.Container)+len(m.Data)), preamble...)
	return append(append(append(b, byte(m.Kind), byte(len(m.Container))), m.Container...), m.Data...)
}

func decodeRRC(b []byte) (m prim.Message, ok bool) {
	b, ok = bytes.CutPrefix(b, []byte(preamble))
	if !ok || len(b) < 2 || len(b) < 2+int(b[1]) || !isRRC(prim.Kind(b[0])) {
		return m, false
	}
	end := 2 + int(b[1])
	return prim.Message{Kind: prim.Kind(b[0]), Container: b[2:end:end], Data: b[end:]}, true
}

func isRRC(kind prim.Kind) bool { return kind >= prim.RRCSetupComplete && kind <= prim.RRCRelease }

func shapeOf(uplink bool, m prim.Message) shape {
	if m.Kind == prim.RRCReconfiguration {
		return shape{uplink, m.Kind, 0}
	}
	return shape{uplink, m.Kind, nasType(m.Data)}
}

// transmitter is a real cell, or a rogue that claims one.
type transmitter struct {
	peer  uint64
	cell  int
	rogue bool
	// relays is a rogue whose frames pass to and from the real cell, unless the
	// attacker stops them.
	relays bool
	// beacon is a rogue's one recorded SIB1. Without it, it repeats the latest.
	beacon *prim.Message
	power  int32
	// read is the SIB1 that the UE last read from it.
	read *prim.Message
}

// transmit puts an honest party's frame on the air, where the attacker records it.
func (n *network) transmit(f *frame, reaches bool) {
	n.watch.Sent(f.uplink, f.bearer, f.data, len(preamble))
	n.attacker.record(f)
	if reaches {
		n.flight = append(n.flight, f)
	}
}

// pass lets the oldest frame in flight go where it was meant to.
func (n *network) pass() {
	f := n.flight[0]
	n.flight = n.flight[1:]
	if f.uplink {
		n.cells[f.cell].receive(f, f.rnti)
	} else if l := n.phone.linkWith(f.cell, f.rnti); l != nil && (!l.rogue || l.relays) {
		n.phone.receive(l, f)
	}
}

// passAll returns when the air is quiet.
func (n *network) passAll() {
	const most = 200
	n.settle()
	for i := 0; i < most && len(n.flight) > 0; i++ {
		n.pass()
		n.settle()
	}
}
