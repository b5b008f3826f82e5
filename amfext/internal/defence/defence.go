// Package defence is the AMF's part in each defence, in the papers' words: it
// takes containers and returns containers. It knows nothing of free5GC or NGAP.
//
// References: Lotto, "BARON", chapter 4, for tokens and recovery; Miller et al.,
// "Systematic Improvement of Access-Stratum Security in Mobile Networks", §4, for
// the nonces T1 and T2.
package defence

import (
	"fmt"
	"io"
	"sync/atomic"

	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/issuer"
	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

// AMF is one AMF as the closest trusted entity (CTE) of its UEs.
type AMF struct {
	issuer *issuer.Issuer
	events *events.Recorder
	random io.Reader
	stance atomic.Pointer[stance]
}

// stance is what the settings say. It is replaced whole, and never changed.
type stance struct {
	policy policy.Policy
	// chosen are the defences that run with a UE that offers them all.
	chosen policy.Defences
	// generation counts the changes.
	generation uint16
}

// New returns an AMF with every defence off.
func New(gnbs *issuer.Issuer, recorder *events.Recorder, random io.Reader) *AMF {
	a := &AMF{issuer: gnbs, events: recorder, random: random}
	a.stance.Store(&stance{})
	return a
}

// Reload takes a new policy, for the UEs already registered too. Calls must not overlap.
func (a *AMF) Reload(s settings.Defences) {
	if now := a.stance.Load(); now.policy != s.Policy() || now.chosen != s.Chosen() {
		a.stance.Store(&stance{s.Policy(), s.Chosen(), now.generation + 1})
	}
}

// Chosen returns the defences that run with a UE that offers them all.
func (a *AMF) Chosen() policy.Defences { return a.stance.Load().chosen }

// Lacks reports that a UE negotiated less than policy now requires, which only a
// new registration can mend.
func (a *AMF) Lacks(u *UE) bool {
	_, refuse := a.lacking(u)
	return refuse
}

// AdmitUE is the opposite of [AMF.Lacks], and records a refusal.
func (a *AMF) AdmitUE(u *UE, at *issuer.GNB) bool {
	missing, refuse := a.lacking(u)
	return !refuse || a.tolerates(at, u.name(), "the UE's registration", missing, refuse)
}

func (a *AMF) lacking(u *UE) (missing policy.Defences, refuse bool) {
	now := a.stance.Load()
	return now.policy.Lacking(now.chosen, u.Negotiated())
}

// toleratesUE is tolerates for what a procedure lacks of the defences in scope
// that the UE negotiated.
func (a *AMF) toleratesUE(u *UE, at *issuer.GNB, what string, scope, got policy.Defences) bool {
	if !a.AdmitUE(u, at) {
		return false
	}
	u.mu.Lock()
	missing, refuse := a.policyFor(u).Shortfall(u.defences&scope, got)
	supi := u.supi
	u.mu.Unlock()
	return a.tolerates(at, supi, what, missing, refuse)
}

// tolerates reports a shortfall, if there is one, and whether to go on.
func (a *AMF) tolerates(at fmt.Stringer, supi, what string, missing policy.Defences, refuse bool) bool {
	switch {
	case refuse:
		a.events.Record(events.DowngradeRefused, at, supi, "%s lacks %v", what, missing)
	case missing != 0:
		a.events.Record(events.DowngradeServed, at, supi, "%s lacks %v", what, missing)
	}
	return !refuse
}
