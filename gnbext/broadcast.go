package gnbext

import (
	"bytes"

	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

const (
	// maxPooledNonces bounds the work of one Tick.
	maxPooledNonces = 64
	// maxBroadcastBits is the most that the physical layer carries of a SIB1 or
	// another SI message (TS 38.331 §5.2.1).
	maxBroadcastBits = 2976
)

// sign answers with the broadcast and its signature. It comes back bare if the
// cell has no key, or the signature no room.
func (g *GNB) sign(event prim.Message) {
	action := prim.Message{Kind: event.Kind, Cell: event.Cell, Data: bytes.Clone(event.Data)}
	if c := g.cells[event.Cell.Cell]; c != nil && c.key != nil {
		var signed wire.Container
		var err error
		if event.Kind == prim.SIB1 {
			signed.SIB1Signature, err = c.key.SignSIB1(g.nonces, g.now, c.Validity, event.Data)
		} else {
			signed.ShortSignature, err = c.key.SignOtherSI(g.nonces, g.now, c.Validity, event.Data)
		}
		container := signed.Marshal()
		switch bits := broadcastBits(event.Data, container); {
		case err != nil:
			g.notice(0, prim.NoticeDropped, "signing for %v: %v", c.Cell, err)
		case bits > maxBroadcastBits:
			g.notice(0, prim.NoticeBroadcastTooLong, "a broadcast of %v stays unsigned: its %d bytes and the signature come to %d bits, and TS 38.331 §5.2.1 allows %d",
				c.Cell, len(event.Data), bits, maxBroadcastBits)
		default:
			action.Container = container
		}
	}
	g.out.Add(action)
}

// broadcastBits is the size of a message once its lateNonCriticalExtension holds
// container. PER gives a length one octet below 128, and two from there on.
func broadcastBits(message, container []byte) int {
	lengthOctets := 1
	if len(container) >= 128 {
		lengthOctets = 2
	}
	return 8 * (len(message) + lengthOctets + len(container))
}

func (g *GNB) fillNoncePool() {
	if err := g.nonces.Fill(min(4*len(g.cells), maxPooledNonces)); err != nil {
		g.notice(0, prim.NoticeDropped, "%v", err)
	}
}
