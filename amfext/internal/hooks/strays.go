package hooks

import (
	"context"
	"time"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/amfext/internal/n2server"
	amfcontext "github.com/free5gc/amf/internal/context"
	ngapmessage "github.com/free5gc/amf/internal/ngap/message"
)

// releaseStrays ends each connection that serves no UE at two looks in a row. The
// AMF keeps one for ever if its gNB gave it up before it knew the AMF's ID for
// it, or if a release was lost.
func (h *Hooks) releaseStrays(ctx context.Context) {
	var strays map[*amfcontext.RanUe]bool
	for tick := time.Tick(h.strayLimit); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
			strays = h.lookForStrays(strays)
		}
	}
}

func (h *Hooks) lookForStrays(before map[*amfcontext.RanUe]bool) map[*amfcontext.RanUe]bool {
	defer n2server.Survive("a stray connection")
	strays := map[*amfcontext.RanUe]bool{}
	for id, entry := range amfcontext.GetSelf().RanUePool.Range {
		ranUe := entry.(*amfcontext.RanUe)
		c, known := h.ues.connection(id.(int64))
		if !known || c.ranUe != ranUe {
			strays[ranUe] = true
			if before[ranUe] {
				h.releaseStranger(ranUe)
			}
			continue
		}
		c.ue.ifFree(func() {
			if c.ue.uses(ranUe) {
				return
			}
			strays[ranUe] = true
			if before[ranUe] {
				h.releaseAtOnce(ranUe, ngapType.CauseRadioNetworkPresentReleaseDueTo5gcGeneratedReason)
			}
		})
	}
	return strays
}

// uses reports whether a connection is one of the UE's, or its handover's
// target. The caller has its turn.
func (u *ue) uses(ranUe *amfcontext.RanUe) bool {
	return u.amfUe.RanUe[ranUe.Ran.AnType] == ranUe || u.handover != nil && u.handover.target == ranUe
}

// releaseStranger handles a connection that we do not follow.
func (h *Hooks) releaseStranger(ranUe *amfcontext.RanUe) {
	if _, authenticated := h.adopt(ranUe.AmfUeNgapId); authenticated {
		return // the next look can take its UE's turn
	}
	// There is no turn to take, so the AMF's worker removes it, on the gNB's answer.
	ngapmessage.SendUEContextReleaseCommand(ranUe, amfcontext.UeContextN2NormalRelease,
		ngapType.CausePresentRadioNetwork, ngapType.CauseRadioNetworkPresentReleaseDueTo5gcGeneratedReason)
}
