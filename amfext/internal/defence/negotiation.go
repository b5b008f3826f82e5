package defence

import (
	"errors"
	"fmt"

	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/issuer"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// AdmitGNB reports whether a gNB with this offer may do NG Setup.
func (a *AMF) AdmitGNB(g fmt.Stringer, offer policy.Defences) bool {
	now := a.stance.Load()
	missing, refuse := now.policy.Shortfall(now.chosen, offer)
	return a.tolerates(g, "", "the gNB", missing, refuse)
}

// Announce records a node's NG Setup, and returns the container that tells it
// the AMF's defences.
func (a *AMF) Announce(g *issuer.GNB, setup issuer.Setup) []byte {
	chosen := a.Chosen()
	if chosen == 0 {
		setup.Defences = 0
	}
	return (&wire.Container{Defences: chosen, Features: wire.GNBProof, Challenge: a.issuer.SetUp(g, setup)}).Marshal()
}

// Negotiate checks the UE's offer under the K_AMF of a new registration, and
// reports whether policy admits the UE with the defences that will run.
func (a *AMF) Negotiate(u *UE, at *issuer.GNB, supi, hexKAMF string, offer []byte) bool {
	now := a.stance.Load()
	defences, err := u.choose(supi, hexKAMF, offer, now.chosen)
	if err != nil && !errors.Is(err, channel.ErrReplayed) {
		at.Event(events.Forged, supi, "the UE's offer: %v", err)
	}
	missing, refuse := now.policy.Shortfall(now.chosen, defences)
	return a.tolerates(at, supi, "the UE", missing, refuse)
}

func (u *UE) choose(supi, hexKAMF string, container []byte, chosen policy.Defences) (policy.Defences, error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.rekey(supi, hexKAMF)
	if len(container) == 0 {
		return u.defences, nil
	}
	offer, err := u.channel.Verify(channel.Announce, container, nil)
	if err == nil {
		u.defences = offer.Defences & chosen
		u.confirming = u.defences != 0
	}
	return u.defences, err
}

// confirmation returns the AMF's choice and the endorsed roots for the UE, or
// nil if it has both. The caller holds u.mu.
func (a *AMF) confirmation(u *UE) []byte {
	// SignedAnswers promises a reject, not only a release, to a UE that is unknown.
	confirm := wire.Container{Defences: u.defences, Features: wire.SignedAnswers}
	if latest := a.issuer.Roots(); u.lacks(latest) {
		confirm.Endorsements, u.rootsSent = latest.Encoded, latest.Version
	}
	if !u.confirming && confirm.Endorsements == nil {
		return nil
	}
	return u.channel.Sign(channel.Confirm, &confirm, nil)
}

// WithDownlink returns the container to go with a NAS message that the UE can
// check, or nil if nothing waits for it.
func (a *AMF) WithDownlink(u *UE) []byte {
	u.mu.Lock()
	defer u.mu.Unlock()
	var forUE []byte
	if u.waiting != nil && u.waiting.forUE != nil {
		forUE = u.takeWaiting().forUE
	} else {
		forUE = a.confirmation(u)
	}
	if forUE == nil {
		return nil
	}
	return (&wire.Container{ForUE: forUE}).Marshal()
}

// Confirming returns the version of the roots in the last confirmation, for
// [UE.Confirmed].
func (u *UE) Confirming() (roots uint32) {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.rootsSent
}

// Confirmed records that the UE has answered the message with a confirmation.
func (u *UE) Confirmed(roots uint32) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.confirming, u.rootsHeld = false, roots
}

// LacksRoots reports whether the UE checks SIB1, and is not known to have these.
func (u *UE) LacksRoots(latest *issuer.Roots) bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.lacks(latest)
}

func (u *UE) lacks(latest *issuer.Roots) bool {
	return u.defences.Has(policy.SignedSIB1) && u.rootsHeld != latest.Version
}
