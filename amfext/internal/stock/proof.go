package stock

import (
	"crypto/subtle"
	"encoding/hex"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/security"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/defence"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	amfcontext "github.com/free5gc/amf/internal/context"
	nassecurity "github.com/free5gc/amf/internal/nas/nas_security"
)

// A protected NAS message is discriminator, header type, MAC, sequence number and
// the plain message (TS 24.501 §9.1.1).
const (
	macOffset, sequenceOffset = 2, 6
	maxCount                  = 1<<24 - 1
)

// IsDefended reports whether the UE has negotiated any defence. It needs no turn.
func (u *UE) IsDefended() bool { return u.Defence.Negotiated() != 0 }

// ProveAccess is [defence.UE.ProveAccess] for a first message through a gNB.
func (u *UE) ProveAccess(at ident.GNB, container, message []byte) (defence.Access, error) {
	return u.prove(Access, at, container, message)
}

// ProveFirst is [defence.UE.ProveAccess] for an Initial UE Message.
func (u *UE) ProveFirst(in *Inbound) (defence.Access, error) {
	return u.prove(in.AccessType(), in.GNB().Setup().ID, in.Container, in.NAS())
}

func (u *UE) prove(access models.AccessType, at ident.GNB, container, message []byte) (defence.Access, error) {
	return u.Defence.ProveAccess(at, container, message, func(signed uint32) defence.Freshness {
		// Under NIA0 anyone can write the MAC, and only a container proves anything.
		if u.Context.IntegrityAlg == security.AlgIntegrity128NIA0 && u.IsDefended() && len(container) == 0 {
			return defence.Unproved
		}
		return u.checkFirst(access, message, signed)
	})
}

// checkFirst tries the NAS COUNT that the AMF would, or a later one that the UE has
// signed, for which it then prepares the AMF.
func (u *UE) checkFirst(access models.AccessType, message []byte, signed uint32) defence.Freshness {
	amfUe := u.Context
	if state := amfUe.State[access]; !amfUe.SecurityContextAvailable || state.Is(amfcontext.SecurityMode) {
		return defence.Unkeyed
	}
	if len(message) <= sequenceOffset {
		return defence.Unproved
	}
	// With a Security Mode Complete's header the AMF would set its COUNT back.
	if header := message[1] & 0x0f; header != nas.SecurityHeaderTypeIntegrityProtected && header != nas.SecurityHeaderTypeIntegrityProtectedAndCiphered {
		return defence.Unproved
	}
	last := amfUe.ULCount.Get()
	estimate := last + uint32(message[sequenceOffset]-byte(last))
	count := estimate
	if signed > count && signed <= maxCount && byte(signed) == byte(count) {
		count = signed
	}
	switch {
	case !u.verifies(access, message, count):
		return defence.Unproved
	case count == last:
		return defence.Spent
	case count != estimate:
		amfUe.ULCount.Set(uint16((count-1)>>8), uint8(count-1))
	}
	return defence.Fresh
}

// SpendCount returns the K_gNB that the AMF will derive for a first message with this
// NAS COUNT, if it has that and is new. The COUNT is then used, whatever becomes of
// the message, so that no second gNB gets the key.
func (u *UE) SpendCount(message []byte, count uint32) (key askey.KGNB, fresh bool) {
	kamf, err := hex.DecodeString(u.Context.Kamf)
	if err != nil || len(kamf) != len(askey.KAMF{}) || len(message) <= sequenceOffset || message[sequenceOffset] != byte(count) ||
		count <= u.UplinkCount() || count > maxCount || !u.verifies(Access, message, count) {
		return key, false
	}
	u.Context.ULCount.Set(uint16(count>>8), uint8(count))
	return askey.KAMF(kamf).InitialKey(count), true
}

func (u *UE) verifies(access models.AccessType, message []byte, count uint32) bool {
	mac, err := security.NASMacCalculate(u.Context.IntegrityAlg, u.Context.KnasInt, count,
		nassecurity.GetBearerType(access), security.DirectionUplink, message[sequenceOffset:])
	return err == nil && subtle.ConstantTimeCompare(mac, message[macOffset:sequenceOffset]) == 1
}

// Completes reports whether a Security Mode Complete has the MAC of the new keys.
func (c Connection) Completes(in *Inbound) bool {
	message := in.NAS()
	return len(message) > sequenceOffset && c.UE.verifies(c.RanUe.Ran.AnType, message, uint32(message[sequenceOffset]))
}
