package defence

import (
	"fmt"

	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

// Moving is what goes with a UE to another AMF, beside K_AMF.
type Moving struct {
	Defences policy.Defences
	Policy   policy.Policy
}

// Export describes a UE for another AMF.
func (a *AMF) Export(u *UE) Moving {
	u.mu.Lock()
	defer u.mu.Unlock()
	return Moving{Defences: u.defences, Policy: a.policyFor(u)}
}

// AdmitMoving refuses another AMF's UE that lacks a defence required here.
func (a *AMF) AdmitMoving(m Moving) error {
	now := a.stance.Load()
	if missing, refuse := now.policy.Lacking(now.chosen, m.Defences); refuse {
		a.events.Count(events.DowngradeRefused, 1)
		return fmt.Errorf("the UE lacks %v, which this AMF requires", missing)
	}
	return nil
}

// Import continues another AMF's session. The move never weakens the UE's policy.
func (a *AMF) Import(u *UE, supi, hexKAMF string, m Moving) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.rekey(supi, hexKAMF)
	u.defences, u.floor, u.arrivedUnder = m.Defences, m.Policy, a.stance.Load().generation
}

// Counters returns the sequence numbers of the channel to the UE.
func (u *UE) Counters() channel.Counters {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.channel.Counters
}

// SetCounters takes them from the AMF that gives the UE up.
func (u *UE) SetCounters(c channel.Counters) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.channel.Counters = c
}
