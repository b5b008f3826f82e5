package hooks

import (
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
	amfcontext "github.com/free5gc/amf/internal/context"
	gmmmessage "github.com/free5gc/amf/internal/gmm/message"
)

// maxPushes bounds the configuration updates of one housekeeping period.
const maxPushes = 500

// roots are the endorsed roots that UEs should know: successors and partners.
type roots struct {
	version uint32
	encoded []byte
}

func (h *Hooks) setRoots(endorsements []hibs.Endorsement) {
	if len(endorsements) > wire.MaxEndorsements {
		log.Warnf("Only the first %d of %d endorsed roots reach UEs", wire.MaxEndorsements, len(endorsements))
		endorsements = endorsements[:wire.MaxEndorsements]
	}
	latest := &roots{version: h.roots.Load().version + 1}
	for _, e := range endorsements {
		latest.encoded = e.Append(latest.encoded)
	}
	h.roots.Store(latest)
}

// pushRoots gives each connected UE that lacks them a reason to hear from the
// AMF, and reports whether none does. Idle UEs get them when they next connect.
func (h *Hooks) pushRoots(latest *roots) (done bool) {
	if latest.encoded == nil {
		return true
	}
	ues, _ := h.ues.snapshot()
	lacking, pushes := 0, 0
	for _, u := range ues {
		if !u.lacksRoots(latest) {
			continue
		}
		idle := false
		u.ifFree(func() {
			amfUe := u.amfUe
			idle = amfUe.RanUe[access] == nil
			if !idle && pushes < maxPushes && u.handover == nil && amfUe.T3555 == nil && amfUe.State[access].Is(amfcontext.Registered) {
				// Repeating its GUTI makes the UE answer (TS 24.501 §5.4.4.2).
				gmmmessage.SendConfigurationUpdateCommand(amfUe, access, &amfcontext.ConfigurationUpdateCommandFlags{NeedGUTI: true})
				pushes++
			}
		})
		if !idle {
			lacking++
		}
	}
	return lacking == 0
}

func (u *ue) lacksRoots(latest *roots) bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.session.defences.Has(policy.SignedSIB1) && u.session.rootsHeld != latest.version
}
