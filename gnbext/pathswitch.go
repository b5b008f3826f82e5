package gnbext

import (
	"bytes"

	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// switchPath sends both nonces to the AMF, the one party that can reach the UE
// unseen by the source. It runs the nonces that the UE says it runs: the source
// may have told the UE and this gNB different things.
func (g *GNB) switchPath(u *ue, from *wire.Container) {
	in := u.incoming
	running := from.Defences & policy.Nonces & g.config.Policy.Offer()
	missing, refuse := g.config.Policy.Shortfall(in.nonces, running)
	if !g.tolerates(u.id, "the arriving UE", missing, refuse) {
		g.forget(u)
		return
	}
	in.nonces = running
	request := wire.Container{Cell: u.cell.Cell}
	if running.Has(policy.NonceRAN) {
		in.t1 = outbox.Secret(g.config.Random)
		request.T1 = in.t1
	}
	if running.Has(policy.NonceUE) {
		request.Sealed = from.Sealed
	}
	g.releaseToken(u)
	g.enter(u, switching)
	g.toAMF(u, prim.Message{Kind: prim.NGPathSwitch}, request.Marshal())
}

func (g *GNB) pathSwitched(u *ue, event prim.Message, ack *wire.Container) {
	if u.state != switching {
		return
	}
	in := u.incoming
	g.toXn(in.xn, &wire.Container{XnStep: wire.XnRelease})
	u.next = &hopKey{key: event.Key, ncc: event.NCC & 7, hop: ack.Hop}
	u.defences = ack.Defences // the AMF's word replaces the source's
	if in.nonces == 0 {
		g.handoverDone(u, prim.NoticeHandoverXn)
		return
	}
	if u.defences == 0 {
		g.notice(u.id, prim.NoticeDropped, "the AMF did not answer the nonces")
		g.abandon(u)
		return
	}

	// The AMF's word to the UE names the nonces that reached it, and only those
	// go into the UE's key. An unreadable word names none.
	used := u.defences
	if len(ack.ForUE) > 0 {
		outcome, _ := wire.Parse(ack.ForUE)
		used &= outcome.Defences
		missing, refuse := g.config.Policy.Shortfall(in.nonces, used)
		if !g.tolerates(u.id, "the path switch", missing, refuse) {
			g.abandon(u)
			return
		}
		g.toUE(u, prim.RRCInformation, nil, bytes.Clone(ack.ForUE))
	}
	var t1 askey.Nonce
	if used.Has(policy.NonceRAN) {
		t1 = in.t1
	}
	in.finalKey = u.current.key.Mix(t1, ack.T2)
	if in.finalKey.Equal(u.current.key) {
		// No nonce went in. New bearers would repeat the key stream.
		g.handoverDone(u, prim.NoticeHandoverXn)
		return
	}
	in.finalBearers = pdcp.New(in.finalKey, pdcp.GNB)
	g.enter(u, confirming)
}

// finalKeyConfirmed commits the key, on the UE's first frame under it.
func (g *GNB) finalKeyConfirmed(u *ue) {
	// The old gNB may have written a challenge under the interim key, and a wrong
	// one makes the UE take its next target for a rogue.
	u.challenge = baron.Token{}
	u.current.key, u.bearers = u.incoming.finalKey, u.incoming.finalBearers
	g.handoverDone(u, prim.NoticeHandoverXn)
}

func (g *GNB) pathSwitchFailed(u *ue) {
	if u.state == switching {
		g.notice(u.id, prim.NoticeDropped, "the AMF refused the path switch")
		g.close(u)
	}
}
