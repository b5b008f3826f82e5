package repair

import (
	"bytes"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	amfcontext "github.com/free5gc/amf/internal/context"
)

// IsRepeat knows the last NAS message by its sequence number, or a Security Mode
// Complete by the UE's state. The AMF would take either as new, against TS 24.501
// §4.4.3.2.
func IsRepeat(in *stock.Inbound, c stock.Connection) bool {
	if stock.IsSecurityModeComplete(in.PDU) {
		return !c.AwaitsSecurityMode()
	}
	const sequenceNumber = 6
	message, last := in.NAS(), c.UE.Context.NasPduValue
	if !stock.IsSecuredNAS(in.PDU) || len(message) <= sequenceNumber || message[sequenceNumber] != c.UE.Context.ULCount.SQN() {
		return false
	}
	// The AMF has one COUNT for both access types, where a UE has one for each.
	return c.UE.Context.State[models.AccessType_NON_3_GPP_ACCESS].Is(amfcontext.Deregistered) || bytes.HasPrefix(last, message[:sequenceNumber])
}
