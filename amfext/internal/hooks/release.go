package hooks

import (
	"time"

	"github.com/free5gc/aper"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/amfext/internal/n2server"
	amfcontext "github.com/free5gc/amf/internal/context"
	ngapmessage "github.com/free5gc/amf/internal/ngap/message"
)

// releaseAtOnce tells the gNB to release a connection, and does not wait for
// the answer. The caller has the UE's turn, if there is a UE.
func (h *Hooks) releaseAtOnce(ranUe *amfcontext.RanUe, cause aper.Enumerated) {
	ngapmessage.SendUEContextReleaseCommand(ranUe, amfcontext.UeContextN2NormalRelease, ngapType.CausePresentRadioNetwork, cause)
	h.forget(ranUe)
}

// forget removes a connection that has been told to release. Left to the AMF,
// removing a handover's target panics, or detaches the UE from its source, and
// each old source stays reachable from the next.
func (h *Hooks) forget(ranUe *amfcontext.RanUe) {
	amfcontext.DetachSourceUeTargetUe(ranUe)
	if amfUe := ranUe.AmfUe; amfUe != nil && amfUe.RanUe[access] != ranUe {
		ranUe.DetachAmfUe()
	}
	h.ues.unlink(ranUe)
	if amfcontext.GetSelf().RanUeFindByAmfUeNgapID(ranUe.AmfUeNgapId) != ranUe {
		return
	}
	if err := ranUe.Remove(); err != nil {
		ranUe.Log.Errorf("Removing the connection: %v", err)
	}
}

// supersede removes the context of a UE that has since registered afresh. The
// AMF only loses sight of it, and would keep its connection and its timers.
func (h *Hooks) supersede(old *ue) {
	defer n2server.Survive("an old UE context")
	old.turn.Lock()
	defer old.turn.Unlock()
	if current, _ := amfcontext.GetSelf().AmfUeFindBySupi(old.amfUe.Supi); current == old.amfUe || h.ues.withAmfUe(old.amfUe) != old {
		return
	}
	if h.takeOver(old); len(old.amfUe.RanUe) == 0 {
		h.discard(old)
	}
}

// guardSetup releases a connection whose Initial Context Setup gets no answer.
// The UE would otherwise stay connected with no downlink. The caller holds mu.
func (h *Hooks) guardSetup(c connection) {
	if c.ue.setupGuard != nil {
		return
	}
	c.ue.setupGuard = time.AfterFunc(h.setupLimit, func() {
		defer n2server.Survive("an Initial Context Setup")
		c.ue.turn.Lock()
		defer c.ue.turn.Unlock()
		if c.ue.endSetup() && h.stillHeld(c) {
			h.takeOver(c.ue)
		}
	})
}

// endSetup stops the guard, and reports whether there was one.
func (u *ue) endSetup() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	guard := u.setupGuard
	if u.setupGuard = nil; guard != nil {
		guard.Stop()
	}
	return guard != nil
}

// connectionLost handles one UE of a gNB that has gone.
func (h *Hooks) connectionLost(lost *association, ranUe *amfcontext.RanUe) {
	c, known := h.ues.connection(ranUe.AmfUeNgapId)
	if !known || c.ranUe != ranUe {
		return
	}
	c.ue.turn.Lock()
	defer c.ue.turn.Unlock()
	if ranUe.Ran.Conn != lost {
		return // a path switch took it meanwhile
	}
	h.abortHandover(c.ue)
	h.forget(ranUe)
	h.dropIfGone(c.ue)
}
