package repair

import (
	"context"
	"time"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	amfcontext "github.com/free5gc/amf/internal/context"
	ngapmessage "github.com/free5gc/amf/internal/ngap/message"
)

// ReleaseStrays ends each connection that serves no UE at two looks in a row. The
// AMF keeps one for ever if its gNB gave it up before it knew the AMF's ID for
// it, or if a release was lost (TS 38.413 §8.3.3).
func ReleaseStrays(ctx context.Context, ues *stock.Table, recorder *events.Recorder, every func() time.Duration) {
	var strays map[*amfcontext.RanUe]bool
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(every()):
			strays = lookForStrays(ues, recorder, strays)
		}
	}
}

func lookForStrays(ues *stock.Table, recorder *events.Recorder, before map[*amfcontext.RanUe]bool) map[*amfcontext.RanUe]bool {
	defer recorder.Survive("a stray connection")
	strays := map[*amfcontext.RanUe]bool{}
	for id, entry := range amfcontext.GetSelf().RanUePool.Range {
		ranUe := entry.(*amfcontext.RanUe)
		c, known := ues.Connection(id.(int64))
		if !known || c.RanUe != ranUe {
			strays[ranUe] = true
			if before[ranUe] {
				releaseStranger(ues, ranUe)
			}
			continue
		}
		c.UE.IfFree(func() {
			if uses(c.UE, ranUe) {
				return
			}
			strays[ranUe] = true
			if before[ranUe] {
				c.Release(stock.CauseCoreReason)
			}
		})
	}
	return strays
}

// uses reports whether a connection is one of the UE's, or its handover's
// target. The caller has its turn.
func uses(u *stock.UE, ranUe *amfcontext.RanUe) bool {
	return u.Context.RanUe[ranUe.Ran.AnType] == ranUe || u.Handover != nil && u.Handover.Target == ranUe
}

// releaseStranger handles a connection that we do not follow.
func releaseStranger(ues *stock.Table, ranUe *amfcontext.RanUe) {
	if _, authenticated := ues.Adopt(ranUe.AmfUeNgapId); authenticated {
		return // the next look can take its UE's turn
	}
	// There is no turn to take, so the AMF's worker removes it, on the gNB's answer.
	ngapmessage.SendUEContextReleaseCommand(ranUe, amfcontext.UeContextN2NormalRelease,
		ngapType.CausePresentRadioNetwork, ngapType.CauseRadioNetworkPresentReleaseDueTo5gcGeneratedReason)
}
