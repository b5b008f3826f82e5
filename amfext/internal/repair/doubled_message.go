package repair

import (
	"bytes"

	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	amfcontext "github.com/free5gc/amf/internal/context"
)

// The AMF answers a wrong ID by removing the connection (TS 38.413 §10.6), with
// which one doubled or late message could cut a UE off. A UE without defences is
// left to that rule.

// IsDoubledFirst reports that an Initial UE Message has opened its connection
// already. The AMF would replace that with one of which the gNB knows nothing.
// It needs no turn.
func IsDoubledFirst(in *stock.Inbound) bool {
	ran, id, ok := in.Origin()
	if !ok {
		return false
	}
	opened := ran.RanUeFindByRanUeNgapID(id)
	return opened != nil && bytes.Contains(opened.InitialUEMessage, in.NAS())
}

// IsMisdirected reports that a PDU does not come from its connection's gNB, with
// its RAN UE NGAP ID. A handover's target gives that ID in its first answer.
func IsMisdirected(in *stock.Inbound, c stock.Connection) bool {
	id, given := ngapie.FindID(in.PDU, stock.IDRAN)
	switch same := c.IsAt(in.From) && id == c.RanUe.RanUeNgapId; {
	case in.Message == ngapie.PathSwitchRequest:
		_, _, known := in.Origin()
		return !known || same || !c.IsServing()
	case !c.IsAt(in.From):
		return true
	case in.Message == ngapie.HandoverAcknowledge || in.Message == ngapie.HandoverFailure:
		return c.RanUe.RanUeNgapId != amfcontext.RanUeNgapIdUnspecified
	case !given:
		return in.Message != ngapie.ErrorIndication
	default:
		return !same
	}
}
