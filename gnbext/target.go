package gnbext

import (
	"bytes"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// maxInProgress bounds what neighbours can make this gNB remember.
const maxInProgress = 1 << 14

// incoming is a handover at its target.
type incoming struct {
	via via
	xn  xnHandover
	// refused is decided before the host is asked, and told after: on N2 the
	// host needs a context to answer from.
	refused bool
	// tunnels is the list of forwarding tunnels for an Xn source.
	tunnels []byte

	// nonces are those that go into the final key.
	nonces       policy.Defences
	t1           askey.Nonce
	finalKey     askey.KGNB
	finalBearers *pdcp.Entity
}

func (g *GNB) n2HandoverRequest(event prim.Message, request *wire.Container) {
	u := g.admit(&incoming{via: viaN2}, event.Cell, request, event.NCC, event.Data)
	u.amf = event.Peer
	u.useKey(askey.KGNB(event.Key).Star(u.cell.PCI, u.cell.ARFCN))
}

func (g *GNB) xnHandoverRequest(h xnHandover, request *wire.Container) {
	if g.xnIn[h] != nil {
		return
	}
	if g.cells[request.Cell] == nil || len(g.timed) >= maxInProgress {
		g.toXn(h, &wire.Container{XnStep: wire.XnFailure})
		return
	}
	u := g.admit(&incoming{via: viaXn, xn: h}, prim.Cell{Cell: request.Cell}, request, request.XnNCC, request.XnPayload)
	g.xnIn[h] = u
	u.useKey(request.XnKey)
}

func (u *ue) useKey(key askey.KGNB) {
	u.current.key, u.bearers = key, pdcp.New(key, pdcp.GNB)
}

func (g *GNB) admit(in *incoming, target prim.Cell, request *wire.Container, ncc uint8, hostData []byte) *ue {
	u := &ue{id: g.nextAdmitted(), incoming: in, defences: request.Defences, current: hopKey{ncc: ncc & 7, hop: request.Hop}}
	u.downlink, g.ues[u.id] = g.newQueue(), u

	scope, running := policy.Tokens, request.Defences&g.config.Policy.Offer()
	if in.via == viaXn {
		scope = xnDefences
	}
	if request.Token.IsZero() {
		running &^= policy.Tokens
	}
	if running.Has(policy.Tokens) {
		u.token = request.Token
	}
	in.nonces = running & scope & policy.Nonces
	missing, refuse := g.config.Policy.Lacking(scope, running)
	in.refused = !g.tolerates(u.id, "the incoming handover", missing, refuse) || len(g.timed) >= maxInProgress
	if c := g.cells[target.Cell]; c != nil {
		u.cell = c.Cell
	} else {
		u.cell, in.refused = target, true
	}
	g.enter(u, admitting)
	g.out.Add(prim.Message{Kind: prim.Admit, UE: u.id, Cell: u.cell, NCC: u.current.ncc, Data: bytes.Clone(hostData)})
	return u
}

// nextAdmitted stays below 2^31, which a C host may keep in an int.
func (g *GNB) nextAdmitted() uint32 {
	for {
		g.lastAdmitted++
		if id := prim.FirstAdmittedUE + g.lastAdmitted%prim.FirstAdmittedUE; g.ues[id] == nil {
			return id
		}
	}
}

// admission passes the host's answer on to whoever asked.
func (g *GNB) admission(u *ue, event prim.Message) {
	if u.state != admitting {
		return
	}
	in := u.incoming
	if event.Kind == prim.Refused || in.refused || len(event.Data) > maxXnPayload || !g.takeKey(u) {
		if in.via == viaXn {
			g.toXn(in.xn, &wire.Container{XnStep: wire.XnFailure})
		} else {
			g.toAMF(u, prim.Message{Kind: prim.NGHandoverFailure}, nil)
		}
		g.forget(u)
		return
	}
	g.enter(u, awaiting)
	if in.via == viaXn {
		u.amf = event.Peer
		g.toXn(in.xn, &wire.Container{XnStep: wire.XnAcknowledge, Defences: g.config.Policy.Offer(), XnPayload: event.Data, XnTunnels: in.tunnels})
	} else {
		g.toAMF(u, prim.Message{Kind: prim.NGHandoverRequestAck, Data: bytes.Clone(event.Data)}, nil)
	}
}

// takeKey refuses a retry from a source of the first release, which repeats its
// K_gNB*: a recording of the first try would fetch the token.
func (g *GNB) takeKey(u *ue) bool {
	unused := g.usedKeys.Take(u.current.key)
	if !unused {
		g.notice(u.id, prim.NoticeDropped, "the incoming handover has a key that has been used")
	}
	return unused
}

// arrival is the UE's RRC Reconfiguration Complete, which proved the new key.
func (g *GNB) arrival(u *ue, from *wire.Container) {
	if u.state != awaiting {
		return
	}
	u.noteChallenge(from)
	g.inflowArrival(u, from)
	if u.incoming.via == viaXn {
		g.switchPath(u, from)
		return
	}
	g.releaseToken(u)
	g.toAMF(u, prim.Message{Kind: prim.NGHandoverNotify}, nil)
	g.handoverDone(u, prim.NoticeHandoverN2)
}

func (g *GNB) handoverDone(u *ue, notice string) {
	g.endIncoming(u)
	g.notice(u.id, notice, "the UE is in %v with NCC %d", u.cell, u.current.ncc)
	g.enter(u, active)
}

func (g *GNB) endIncoming(u *ue) {
	if u.incoming != nil {
		delete(g.xnIn, u.incoming.xn)
		u.incoming = nil
	}
}
