package gnbext

import (
	"crypto/ed25519"
	"slices"

	"github.com/free5gc/amf/cellproof/internal/n2private"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// amf is one N2 association on which NG Setup succeeded.
type amf struct {
	peer uint64
	// defences is what the AMF announced. With none, it gets no container.
	defences policy.Defences
	// challenge and sequence keep key requests from being replayed.
	challenge baron.Token
	sequence  uint32
}

func (g *GNB) amf(peer uint64) *amf {
	for _, a := range g.amfs {
		if a.peer == peer {
			return a
		}
	}
	return nil
}

func (g *GNB) n2Up(peer uint64) {
	g.n2Down(peer)
	request := prim.Message{Kind: prim.NGSetupRequest, Peer: peer}
	if offer := g.config.Policy.Offer(); offer != 0 {
		request.Container = (&wire.Container{Defences: offer, Features: wire.GNBProof | wire.HeadStart}).Marshal()
	}
	g.out.Add(request)
}

func (g *GNB) ngSetupResponse(peer uint64, answer *wire.Container) {
	if g.amf(peer) != nil {
		return
	}
	missing, refuse := g.config.Policy.Lacking(g.config.Policy.Offer(), answer.Defences)
	if !g.tolerates(0, "the AMF", missing, refuse) {
		return
	}
	a := &amf{peer: peer}
	g.amfs = append(g.amfs, a)
	g.announced(a, answer)
}

// private takes a head start, the answer to a key request, or the word of an AMF
// whose policy has changed since NG Setup.
func (g *GNB) private(peer uint64, message *wire.Container) {
	switch a, kind := g.amf(peer), n2private.KindOf(message); {
	case kind == n2private.HeadStart:
		g.takeHeadStart(peer, message)
	case kind == n2private.Announcement && a != nil:
		g.dropRound(peer)
		g.announced(a, message)
	default:
		g.keyAnswer(peer, message)
	}
}

func (g *GNB) announced(a *amf, answer *wire.Container) {
	a.defences, a.challenge, a.sequence = answer.Defences, answer.Challenge, 0
	g.refresh.restart()
	g.maintainKeys()
	// An AMF with an enrolment list gives tokens and nonces only to a gNB that has
	// signed its challenge. A key request does that; if none is due, an empty one.
	if a.sequence == 0 && answer.Features.Has(wire.GNBProof) && len(g.config.Credential) == ed25519.PrivateKeySize {
		g.sendKeyRequest(a, nil)
	}
}

// n2Down keeps the cell keys: they hold whether or not their issuer is there.
func (g *GNB) n2Down(peer uint64) {
	g.amfs = slices.DeleteFunc(g.amfs, func(a *amf) bool { return a.peer == peer })
	g.dropRound(peer)
	for _, u := range g.ues {
		if u.amf == peer {
			g.releaseCommand(u)
		}
	}
}

func (g *GNB) dropRound(peer uint64) {
	if g.refresh.round != nil && g.refresh.round.peer == peer {
		g.refresh.round = nil
	}
}

// toAMF sends an NGAP message about u, with container if its AMF reads them.
func (g *GNB) toAMF(u *ue, message prim.Message, container []byte) {
	message.UE = u.id
	if a := g.amf(u.amf); a != nil && a.defences != 0 {
		message.Container = container
	}
	g.out.Add(message)
}
