package gnbext

import (
	"bytes"

	"github.com/free5gc/amf/cellproof/internal/naspdu"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// connect opens a context at RRC Setup Complete.
func (g *GNB) connect(event prim.Message, offer *wire.Container) {
	if old := g.ues[event.UE]; old != nil {
		g.remove(old)
	}
	u := &ue{id: event.UE, amf: event.Peer, cell: event.Cell, stock: len(event.Container) == 0, downlink: g.newQueue()}
	g.ues[u.id] = u
	u.noteChallenge(offer)
	u.transcript.Add(event.Container, event.Data)

	// Anyone could have written this offer. The one that counts comes from
	// the AMF in Initial Context Setup; this only spares a hopeless attempt.
	missing, refuse := g.config.Policy.Lacking(g.config.Policy.Offer(), offer.Defences)
	if refuse {
		g.tolerates(u.id, "the UE", missing, refuse)
		g.close(u)
		return
	}
	// Half the bound, so that strangers on the air leave room for handovers.
	if g.amf(u.amf) == nil || len(g.timed) >= maxInProgress/2 {
		g.notice(u.id, prim.NoticeDropped, "no AMF can take the UE, or too many are connecting")
		g.close(u)
		return
	}
	g.enter(u, unsecured)
	g.toAMF(u, prim.Message{Kind: prim.NGInitialUE, Data: bytes.Clone(event.Data)}, forAMF(event, offer))
}

// forAMF returns the UE's container if it is under the MAC of K_AMF.
func forAMF(event prim.Message, container *wire.Container) []byte {
	if container.MAC == ([16]byte{}) {
		return nil
	}
	return bytes.Clone(event.Container)
}

func (g *GNB) contextSetup(u *ue, event prim.Message, setup *wire.Container) {
	if u.state == releasing {
		return
	}
	if u.headStart != nil && !g.catchUp(u, event.Key) {
		return
	}
	if u.state == unsecured {
		if !g.admitsUE(u, setup) {
			return
		}
		u.stock = u.stock && u.defences == 0
		if u.stock {
			g.enter(u, active)
		} else if !g.startSecurity(u, event.Key) {
			return
		}
	}
	// A context that has its keys keeps them: the stock AMF repeats this
	// request after an N2 handover, with a K_gNB that is long out of use.
	if u.state != securing {
		g.toAMF(u, prim.Message{Kind: prim.NGContextSetupResponse}, nil)
	}
	event.Kind = prim.NGDownlinkNAS
	g.downlinkNAS(u, event, setup)
}

// admitsUE takes the AMF's word of what the UE has negotiated, and its token.
func (g *GNB) admitsUE(u *ue, setup *wire.Container) bool {
	missing, refuse := g.config.Policy.Lacking(g.config.Policy.Offer(), setup.Defences)
	if !g.tolerates(u.id, "the UE", missing, refuse) {
		g.abandon(u)
		return false
	}
	u.defences, u.token = setup.Defences, setup.Token
	return true
}

// startSecurity refuses a K_gNB that it has had before. The stock AMF derives one
// again for a replayed NAS message.
func (g *GNB) startSecurity(u *ue, key askey.KGNB) bool {
	if !g.usedKeys.Take(key) {
		g.notice(u.id, prim.NoticeDropped, "the AMF gave a K_gNB that has been used")
		g.abandon(u)
		return false
	}
	u.features, u.challenge = 0, baron.Token{}
	u.useKey(key)
	g.enter(u, securing)
	var container []byte
	if features := g.features(u); features != 0 {
		container = (&wire.Container{Features: features}).Marshal()
	}
	g.toUE(u, prim.RRCSecurityModeCommand, nil, container)
	return true
}

func (g *GNB) securityModeComplete(u *ue, from *wire.Container) {
	if u.state != securing {
		return
	}
	u.noteChallenge(from)
	g.releaseToken(u)
	if u.headStart != nil {
		g.enter(u, secured)
		return
	}
	g.toAMF(u, prim.Message{Kind: prim.NGContextSetupResponse}, nil)
	g.enter(u, active)
}

// releaseToken is called only on a message under the UE's new key. Any sooner,
// and a rogue could fetch the token by posing as the UE.
func (g *GNB) releaseToken(u *ue) {
	if !u.token.IsZero() {
		g.toUE(u, prim.RRCInformation, nil, (&wire.Container{Token: u.token, Features: g.features(u)}).Marshal())
		u.token = baron.Token{}
	}
}

func (g *GNB) uplinkInformation(u *ue, event prim.Message, from *wire.Container) {
	if u.state == switching {
		u.held.Hold(event) // the AMF does not know this gNB has the UE yet
		return
	}
	if u.state == unsecured {
		u.transcript.Add(event.Container, event.Data)
	}
	u.noteChallenge(from)
	if !from.Proof.IsZero() {
		g.recoverUE(u, from)
	} else if from.Features.Has(wire.Fallback) {
		g.fallBack(u)
	}
	if len(event.Data) > 0 {
		g.noteActivity(u)
		g.toAMF(u, prim.Message{Kind: prim.NGUplinkNAS, Data: bytes.Clone(event.Data)}, forAMF(event, from))
	}
}

func (g *GNB) downlinkNAS(u *ue, event prim.Message, from *wire.Container) {
	switch u.state {
	case securing, commanded, admitting, awaiting, switching:
		u.held.Hold(event)
		return
	case confirming:
		if !u.defences.Has(policy.T1InRegistration) {
			u.held.Hold(event)
			return
		}
	}
	container := bytes.Clone(from.ForUE)
	if naspdu.IsPlain(event.Data) && len(container) == 0 {
		container = g.signedAnswer(u, 0, event.Data)
	} else if len(event.Data) > 0 && u.state == unsecured {
		u.transcript.With(0, event.Data)
	}
	if len(event.Data) > 0 || len(container) > 0 {
		g.noteActivity(u)
		g.toUE(u, prim.RRCInformation, bytes.Clone(event.Data), container)
	}
}
