package hooks

import (
	"github.com/free5gc/aper"
	"github.com/free5gc/ngap/ngapType"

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
