package hooks

import (
	"encoding/binary"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	amfcontext "github.com/free5gc/amf/internal/context"
)

// identity is who a UE that comes from idle says it is.
type identity struct {
	// guami is as a 5G-GUTI starts, or only the AMF set and pointer of that.
	guami string
	tmsi  int32
	// registers is set for a Registration Request.
	registers bool
}

// identityIn reads the cleartext IEs of a protected first NAS message (TS 24.501
// §4.4.6): a registration's 5G-GUTI, or a Service Request's 5G-S-TMSI.
func identityIn(pdu []byte) (identity, bool) {
	const (
		messageType = 7 + 2           // after the security header and the plain one
		mobileID    = messageType + 4 // after the key set and a length
	)
	message := ngapie.FindOctets(pdu, idNAS)
	if nasHeader(pdu) != nas.SecurityHeaderTypeIntegrityProtected || len(message) <= mobileID {
		return identity{}, false
	}
	switch kind, id := message[mobileID]&0x07, message[mobileID+1:]; {
	case message[messageType] == nas.MsgTypeRegistrationRequest && kind == nasMessage.MobileIdentity5GSType5gGuti && len(id) >= 10:
		plmn := ident.PLMN(id)
		return identity{plmn.MCC() + plmn.MNC() + hex.EncodeToString(id[3:6]), int32(binary.BigEndian.Uint32(id[6:])), true}, true
	case message[messageType] == nas.MsgTypeServiceRequest && kind == nasMessage.MobileIdentity5GSType5gSTmsi && len(id) >= 6:
		return identity{hex.EncodeToString(id[:2]), int32(binary.BigEndian.Uint32(id[2:])), false}, true
	}
	return identity{}, false
}

func (i identity) isOurs() bool {
	return slices.ContainsFunc(amfcontext.GetSelf().ServedGuamiList, func(g models.Guami) bool { return strings.HasSuffix(namf.GUAMI(g), i.guami) })
}

// sTMSIOf encodes a UE's 5G-S-TMSI IE (TS 38.413 §9.3.3.20): two bits of preamble,
// the AMF set and pointer, padding, and the 5G-TMSI.
func sTMSIOf(amfUe *amfcontext.AmfUe) []byte {
	const digits = 12
	sTMSI, _ := hex.DecodeString(amfUe.Guti[len(amfUe.Guti)-digits:]) // the AMF encoded it
	return append([]byte{sTMSI[0] >> 2, sTMSI[0]<<6 | sTMSI[1]>>2, sTMSI[1] << 6}, sTMSI[2:]...)
}
