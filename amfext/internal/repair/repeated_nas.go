package repair

import "github.com/free5gc/amf/cellproof/amfext/internal/stock"

// IsRepeat knows the last NAS message by its sequence number, or a Security Mode
// Complete by the UE's state. The AMF would take either as new, against TS 24.501
// §4.4.3.2.
func IsRepeat(in *stock.Inbound, c stock.Connection) bool {
	if stock.IsSecurityModeComplete(in.PDU) {
		return !c.AwaitsSecurityMode()
	}
	const sequenceNumber = 6
	message := in.NAS()
	return stock.IsSecuredNAS(in.PDU) && len(message) > sequenceNumber && message[sequenceNumber] == c.UE.Context.ULCount.SQN()
}
