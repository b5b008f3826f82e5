package stock

import (
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
)

// The IEs that hooks read or replace.
const (
	IDAMF          = uint16(ngapType.ProtocolIEIDAMFUENGAPID)
	IDRAN          = uint16(ngapType.ProtocolIEIDRANUENGAPID)
	IDNAS          = uint16(ngapType.ProtocolIEIDNASPDU)
	IDSTMSI        = uint16(ngapType.ProtocolIEIDFiveGSTMSI)
	IDSecurityKey  = uint16(ngapType.ProtocolIEIDSecurityKey)
	IDCapabilities = uint16(ngapType.ProtocolIEIDUESecurityCapabilities)
)

// Overwrite returns pdu with another value for an IE, or as it is if it is malformed.
func Overwrite(pdu []byte, id uint16, value []byte) []byte {
	if changed, err := ngapie.Put(pdu, id, value); err == nil {
		return changed
	}
	return pdu
}
