package stock

import (
	"github.com/free5gc/nas"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
)

// HasUplinkNAS reports a PDU on a connection whose NAS message the AMF takes for the
// UE's, as it does even one that the gNB returns as undelivered.
func (in *Inbound) HasUplinkNAS() bool {
	return in.Message == ngapie.UplinkNASTransport || in.Message == ngapie.NASNonDelivery
}

// NASHeader returns the security header type of the NAS message in a PDU.
func NASHeader(pdu []byte) uint8 {
	if message := ngapie.FindOctets(pdu, IDNAS); len(message) > 1 {
		return message[1] & 0x0f
	}
	return nas.SecurityHeaderTypePlainNas
}

// IsPlainNAS reports that the PDU's NAS message has no MAC.
func IsPlainNAS(pdu []byte) bool { return NASHeader(pdu) == nas.SecurityHeaderTypePlainNas }

// IsSecuredNAS reports that the PDU's NAS message is protected in full, under
// the security context in use.
func IsSecuredNAS(pdu []byte) bool {
	return NASHeader(pdu) == nas.SecurityHeaderTypeIntegrityProtectedAndCiphered
}

// IsSecurityModeComplete knows it by its header, which no other message has
// (TS 24.501 §9.3.1).
func IsSecurityModeComplete(pdu []byte) bool {
	return NASHeader(pdu) == nas.SecurityHeaderTypeIntegrityProtectedAndCipheredWithNew5gNasSecurityContext
}
