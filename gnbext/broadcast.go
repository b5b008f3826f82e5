package gnbext

import (
	"bytes"

	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// maxPooledNonces bounds the work of one Tick.
const maxPooledNonces = 64

// sign answers with the broadcast and its signature, or bare without a key.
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
		if err != nil {
			g.notice(0, prim.NoticeDropped, "signing for %v: %v", c.Cell, err)
		} else {
			action.Container = signed.Marshal()
		}
	}
	g.out.Add(action)
}

func (g *GNB) fillNoncePool() {
	if err := g.nonces.Fill(min(4*len(g.cells), maxPooledNonces)); err != nil {
		g.notice(0, prim.NoticeDropped, "%v", err)
	}
}
