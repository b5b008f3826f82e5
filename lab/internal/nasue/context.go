package nasue

import (
	"bytes"
	"crypto/subtle"
	"errors"
	"fmt"
	"slices"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/security"

	"github.com/free5gc/amf/cellproof/lab/internal/naskey"
)

// A protected message is discriminator, header type, MAC, sequence number and
// the plain message (TS 24.501 §9.1.1).
const (
	macOffset      = 2
	sequenceOffset = 6
	messageOffset  = 7

	maxCount           = 1<<24 - 1
	integrityAlgorithm = security.AlgIntegrity128NIA2
)

var errCountExhausted = errors.New("the NAS COUNT is used up: authenticate again")

// securityContext is a full native 5G NAS security context (TS 24.501 §4.4.2).
type securityContext struct {
	ksi, bearer                uint8
	cipheringAlgorithm         uint8
	cipheringKey, integrityKey [16]byte
	nextUplink, nextDownlink   uint32
}

func newSecurityContext(kamf [32]byte, ksi, cipheringAlgorithm uint8) *securityContext {
	return &securityContext{
		ksi:                ksi,
		bearer:             Bearer,
		cipheringAlgorithm: cipheringAlgorithm,
		cipheringKey:       naskey.Ciphering(kamf, cipheringAlgorithm),
		integrityKey:       naskey.Integrity(kamf, integrityAlgorithm),
	}
}

// seal protects an uplink message as headerType says.
func (c *securityContext) seal(headerType uint8, plain []byte) ([]byte, error) {
	if c.nextUplink > maxCount {
		return nil, errCountExhausted
	}
	body := plain
	if headerType != nas.SecurityHeaderTypeIntegrityProtected {
		var err error
		if body, err = c.cipher(c.nextUplink, security.DirectionUplink, plain); err != nil {
			return nil, err
		}
	}
	covered := slices.Concat([]byte{byte(c.nextUplink)}, body)
	mac, err := c.mac(c.nextUplink, security.DirectionUplink, covered)
	if err != nil {
		return nil, err
	}
	c.nextUplink++
	return slices.Concat([]byte{epdMobility, headerType}, mac, covered), nil
}

// open verifies and deciphers a downlink message.
func (c *securityContext) open(pdu []byte) ([]byte, error) {
	count, err := c.verify(pdu)
	if err != nil {
		return nil, err
	}
	return c.cipher(count, security.DirectionDownlink, pdu[messageOffset:])
}

// verify takes the lowest unused COUNT that ends in the message's sequence
// number (§4.4.3.1), so a replay is checked under another COUNT and fails.
func (c *securityContext) verify(pdu []byte) (count uint32, err error) {
	if len(pdu) <= messageOffset {
		return 0, fmt.Errorf("%w: it is truncated", ErrIntegrity)
	}
	count = c.nextDownlink + uint32(pdu[sequenceOffset]-byte(c.nextDownlink))
	if count > maxCount {
		return 0, errCountExhausted
	}
	mac, err := c.mac(count, security.DirectionDownlink, pdu[sequenceOffset:])
	if err != nil {
		return 0, err
	}
	if subtle.ConstantTimeCompare(mac, pdu[macOffset:sequenceOffset]) != 1 {
		return 0, ErrIntegrity
	}
	c.nextDownlink = count + 1
	return count, nil
}

func (c *securityContext) mac(count uint32, direction uint8, covered []byte) ([]byte, error) {
	return security.NASMacCalculate(integrityAlgorithm, c.integrityKey, count, c.bearer, direction, covered)
}

func (c *securityContext) cipher(count uint32, direction uint8, in []byte) ([]byte, error) {
	out := bytes.Clone(in)
	return out, security.NASEncrypt(c.cipheringAlgorithm, c.cipheringKey, count, c.bearer, direction, out)
}
