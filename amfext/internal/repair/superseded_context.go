package repair

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/n2server"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/internal/sbi/consumer"
)

// When a UE registers afresh in a new context, the AMF only loses sight of the old
// one, and keeps its connection and its timers (TS 24.501 §5.5.1.2.8).

// Supersede ends what the old context has over the access type of c, on which the
// new one has just been accepted. It needs only the new one's turn.
func Supersede(old *stock.UE, c stock.Connection) {
	access := c.RanUe.Ran.AnType
	// A defended context is never reused, which is how the AMF would end its sessions.
	if old.IsDefended() {
		for session := range old.Sessions {
			if session.AccessType() != access {
				continue
			}
			if problem, err := consumer.GetConsumer().SendReleaseSmContextRequest(c.UE.Context, session, nil, "", nil); problem != nil || err != nil {
				c.RanUe.Log.Infof("Releasing the old PDU session %d: %+v %v", session.PduSessionID(), problem, err)
			}
		}
	}
	go func() { // as two turns are never held at once
		defer n2server.Survive("an old UE context")
		old.Turn.Lock()
		defer old.Turn.Unlock()
		if old.IsCurrent() || !old.IsFollowed() {
			return
		}
		if access == stock.Access {
			AbortHandover(old)
		}
		if releaseOver(old, access); old.IsUnconnected() {
			old.Discard()
		}
	}()
}
