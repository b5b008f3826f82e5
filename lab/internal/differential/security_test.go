package differential

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/nas/security"
	"github.com/free5gc/ngap/ngapType"
	"github.com/free5gc/util/ueauth"

	"github.com/free5gc/amf/cellproof/lab/internal/naskey"
	"github.com/free5gc/amf/cellproof/protocol/askey"
)

// A protected message is discriminator, header type, MAC, sequence number and the
// plain message (TS 24.501 §9.1.1).
const macAt, sequenceAt, plainAt = 2, 6, 7

// nasContext is a 5G NAS security context. As in the AMF, one pair of COUNTs serves
// both accesses.
type nasContext struct {
	kamf                 [32]byte
	ksi                  uint8
	ciphering, integrity uint8
	// sent has the uplink COUNTs that have been used.
	sent []uint32
	next uint32
	// began is the COUNT of the first message of the last connection.
	began uint32
}

func (c *nasContext) cipher(a access, count uint32, direction uint8, in []byte) []byte {
	out := bytes.Clone(in)
	check(security.NASEncrypt(c.ciphering, naskey.Ciphering(c.kamf, c.ciphering), count, uint8(a), direction, out))
	return out
}

func (c *nasContext) mac(a access, count uint32, direction uint8, covered []byte) []byte {
	return must(security.NASMacCalculate(c.integrity, naskey.Integrity(c.kamf, c.integrity), count, uint8(a), direction, covered))
}

func isCiphered(header uint8) bool {
	return header == nas.SecurityHeaderTypeIntegrityProtectedAndCiphered || header == nas.SecurityHeaderTypeIntegrityProtectedAndCipheredWithNew5gNasSecurityContext
}

func (c *nasContext) seal(a access, header uint8, plain []byte) []byte {
	count := c.next
	c.sent, c.next = append(c.sent, count), count+1
	if isCiphered(header) {
		plain = c.cipher(a, count, security.DirectionUplink, plain)
	}
	covered := append([]byte{byte(count)}, plain...)
	return slices.Concat([]byte{nasMessage.Epd5GSMobilityManagementMessage, header}, c.mac(a, count, security.DirectionUplink, covered), covered)
}

// open returns nil if the MAC is wrong. No sequence has 256 downlink messages under
// one key, so the sequence number is the COUNT.
func (c *nasContext) open(a access, pdu []byte) []byte {
	count := uint32(pdu[sequenceAt])
	switch {
	case c == nil || !bytes.Equal(c.mac(a, count, security.DirectionDownlink, pdu[sequenceAt:]), pdu[macAt:sequenceAt]):
		return nil
	case isCiphered(pdu[1]):
		return c.cipher(a, count, security.DirectionDownlink, pdu[plainAt:])
	}
	return pdu[plainAt:]
}

// accessKey is K_gNB or K_N3IWF (TS 33.501 §A.9).
func (c *nasContext) accessKey(a access, count uint32) []byte {
	p0, p1 := binary.BigEndian.AppendUint32(nil, count), []byte{byte(a)}
	return must(ueauth.GetKDFValue(c.kamf[:], ueauth.FC_FOR_KGNB_KN3IWF_DERIVATION, p0, ueauth.KDFLen(p0), p1, ueauth.KDFLen(p1)))
}

// The names of keys that are as TS 33.501 §6.8.1.3 and §6.9.2 want them.
const (
	freshKey = "fresh"
	nextHop  = "the next NH"
)

// chain is the AS key chain that a gNB was last given.
type chain struct {
	kamf  askey.KAMF
	first askey.KGNB
	// hop is that of the last NH.
	hop int
}

// nameKey says how the phone would derive the key in an Initial Context Setup Request.
func (p *phone) nameKey(a access, key []byte) string {
	if p.context == nil {
		return "unknown to the phone"
	}
	for _, count := range slices.Backward(p.context.sent) {
		if !bytes.Equal(key, p.context.accessKey(a, count)) {
			continue
		}
		if first := askey.KGNB(key); a == cellular && !first.Equal(p.chain.first) {
			p.chain = chain{kamf: p.context.kamf, first: first, hop: 1}
		}
		if count < p.context.began {
			return fmt.Sprint("an earlier connection's, of COUNT ", count)
		}
		return fmt.Sprint(freshKey, ", of COUNT ", count)
	}
	return "unknown to the phone"
}

// nameNextHop says where in the chain an NH is.
func (p *phone) nameNextHop(given *ngapType.SecurityContext) string {
	const horizon = 16
	nh := p.chain.first
	for hop := 1; hop < p.chain.hop+horizon; hop++ {
		nh = p.chain.kamf.NextHop(nh)
		if !bytes.Equal(nh[:], given.NextHopNH.Value.Bytes) || int64(hop%8) != given.NextHopChainingCount.Value {
			continue
		}
		skipped := hop - p.chain.hop - 1
		if p.chain.hop = hop; skipped == 0 {
			return nextHop
		}
		return fmt.Sprintf("%d after %s", skipped, nextHop)
	}
	return "an NH that the phone cannot derive"
}
