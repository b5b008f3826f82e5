package ueext

import (
	"time"

	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// announcement goes with the Security Mode Complete, the first message that
// K_AMF can sign.
func (u *UE) announcement() []byte {
	if u.core.settled() {
		return nil
	}
	u.core.announced = true
	return u.core.channel.Sign(channel.Announce, &wire.Container{Defences: u.config.Policy.Offer()}, nil)
}

// confirmation takes the AMF's choice of defences, and any new roots.
func (u *UE) confirmation(encoded []byte) {
	if u.core == nil {
		return
	}
	confirm, err := u.core.channel.Verify(channel.Confirm, encoded, nil)
	if err != nil {
		u.notice(prim.NoticeDropped, "the AMF's confirmation: %v", err)
		return
	}
	u.core.features, u.access.confirmed = confirm.Features, true
	if defences := confirm.Defences & u.config.Policy.Offer(); defences != u.core.defences {
		u.core.defences, u.wary = defences, defences.Has(policy.Tokens)
		u.notice(prim.NoticeNegotiated, "%v", defences)
	}
	u.learnRoots(confirm.Endorsements)
	if u.settle() {
		u.checkAccess()
	}
}

// settle judges the answer to the UE's offer, and reports whether the UE stays.
func (u *UE) settle() bool {
	c := u.core
	if c == nil || !c.announced {
		return true
	}
	c.announced, c.answerDue = false, time.Time{}
	missing, refuse := u.config.Policy.Lacking(policy.Tokens|policy.Nonces, c.defences)
	if !u.tolerates("the network", missing, refuse) {
		u.bar(u.serving.peer, false)
		u.reauthenticate()
		return false
	}
	return true
}

func (u *UE) learnRoots(field []byte) {
	endorsements, err := wire.ParseEndorsements(field)
	if err != nil {
		u.notice(prim.NoticeRootRefused, "%v", err)
	}
	changed := false
	for _, e := range endorsements {
		switch isNew, err := u.verifier.Learn(u.now, e); {
		case err != nil:
			u.notice(prim.NoticeRootRefused, "root %d of %v: %v", e.Root.Serial, e.Root.PLMN, err)
		case isNew:
			u.notice(prim.NoticeRootLearnt, "root %d of %v", e.Root.Serial, e.Root.PLMN)
			changed = true
		}
	}
	if changed {
		u.out.Add(prim.Message{Kind: prim.TrustChanged})
	}
}
