package nasue

import (
	"fmt"
	"strings"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/nas/nasType"
)

// identityRequest follows TS 24.501 §5.4.3.
func (u *UE) identityRequest(request *nasMessage.IdentityRequest) (Result, error) {
	var identity []byte
	switch kind := request.GetTypeOfIdentity(); kind {
	case nasMessage.MobileIdentity5GSTypeSuci:
		var err error
		if identity, err = u.suci(); err != nil {
			return Result{}, err
		}
	case nasMessage.MobileIdentity5GSTypeImei, nasMessage.MobileIdentity5GSTypeImeisv:
		identity = u.equipmentIdentity(kind)
	case nasMessage.MobileIdentity5GSType5gGuti:
		identity = u.guti
	}
	if identity == nil {
		identity = []byte{nasMessage.MobileIdentity5GSTypeNoIdentity}
	}
	var m nasMessage.IdentityResponse
	m.SetExtendedProtocolDiscriminator(epdMobility)
	m.SetMessageType(nas.MsgTypeIdentityResponse)
	m.MobileIdentity = nasType.MobileIdentity{Len: uint16(len(identity)), Buffer: identity}
	return u.reply(None, encode(m.EncodeIdentityResponse))
}

// equipmentIdentity makes up an IMEI or IMEISV (TS 23.003 §6.2) from the last
// 14 digits of the IMSI, so that each lab UE has its own.
func (u *UE) equipmentIdentity(kind uint8) []byte {
	const odd, filler = 0x8, 0xf
	imsi := fmt.Sprintf("%015s", strings.TrimPrefix(u.config.SUPI, "imsi-"))
	halves := []byte{kind}
	for _, digit := range []byte(imsi[1:]) {
		halves = append(halves, digit-'0')
	}
	if kind == nasMessage.MobileIdentity5GSTypeImei {
		halves[0] |= odd
		halves = append(halves, luhn(halves[1:]))
	} else {
		halves = append(halves, 0, 1, filler) // software version 01
	}
	identity := make([]byte, len(halves)/2)
	for i := range identity {
		identity[i] = halves[2*i+1]<<4 | halves[2*i]
	}
	return identity
}

// luhn returns the check digit of an IMEI (TS 23.003 Annex B), which free5GC verifies.
func luhn(digits []byte) byte {
	var sum byte
	for i, digit := range digits {
		digit <<= i % 2
		sum += digit/10 + digit%10
	}
	return (10 - sum%10) % 10
}
