package stock

import (
	"encoding/binary"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	amfcontext "github.com/free5gc/amf/internal/context"
)

// Identity is who a UE that comes from idle says it is.
type Identity struct {
	// GUAMI is as a 5G-GUTI starts, or only the AMF set and pointer of that.
	GUAMI string
	TMSI  int32
	// Registers is set for a Registration Request.
	Registers bool
}

// IdentityIn reads the cleartext IEs of a protected first NAS message (TS 24.501
// §4.4.6): the 5G-GUTI of a registration or a deregistration, or a Service
// Request's 5G-S-TMSI.
func IdentityIn(pdu []byte) (Identity, bool) {
	const (
		messageType = 7 + 2           // after the security header and the plain one
		mobileID    = messageType + 4 // after the key set and a length
	)
	message := ngapie.FindOctets(pdu, IDNAS)
	if NASHeader(pdu) != nas.SecurityHeaderTypeIntegrityProtected || len(message) <= mobileID {
		return Identity{}, false
	}
	registers := message[messageType] == nas.MsgTypeRegistrationRequest
	hasGUTI := registers || message[messageType] == nas.MsgTypeDeregistrationRequestUEOriginatingDeregistration
	switch kind, id := message[mobileID]&0x07, message[mobileID+1:]; {
	case hasGUTI && kind == nasMessage.MobileIdentity5GSType5gGuti && len(id) >= 10:
		plmn := ident.PLMN(id)
		return Identity{plmn.MCC() + plmn.MNC() + hex.EncodeToString(id[3:6]), int32(binary.BigEndian.Uint32(id[6:])), registers}, true
	case message[messageType] == nas.MsgTypeServiceRequest && kind == nasMessage.MobileIdentity5GSType5gSTmsi && len(id) >= 6:
		return Identity{hex.EncodeToString(id[:2]), int32(binary.BigEndian.Uint32(id[2:])), false}, true
	}
	return Identity{}, false
}

// IsOurs reports whether this AMF gave the identity out.
func (i Identity) IsOurs() bool {
	return slices.ContainsFunc(amfcontext.GetSelf().ServedGuamiList, func(g models.Guami) bool {
		return strings.HasSuffix(g.PlmnId.Mcc+g.PlmnId.Mnc+strings.ToLower(g.AmfId), i.GUAMI)
	})
}

// STMSIOf encodes a UE's 5G-S-TMSI IE (TS 38.413 §9.3.3.20): two bits of preamble,
// the AMF set and pointer, padding, and the 5G-TMSI.
func STMSIOf(amfUe *amfcontext.AmfUe) []byte {
	const digits = 12
	sTMSI, _ := hex.DecodeString(amfUe.Guti[len(amfUe.Guti)-digits:]) // the AMF encoded it
	return append([]byte{sTMSI[0] >> 2, sTMSI[0]<<6 | sTMSI[1]>>2, sTMSI[1] << 6}, sTMSI[2:]...)
}
