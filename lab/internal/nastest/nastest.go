// Package nastest is the network's end of NAS for tests. It writes its messages
// octet by octet from TS 24.501, so that it shares no encoder with the UE.
package nastest

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/security"

	"github.com/free5gc/amf/cellproof/lab/internal/naskey"
)

// Plain builds a 5GMM message.
func Plain(messageType byte, ies ...[]byte) []byte {
	return append([]byte{0x7e, 0, messageType}, slices.Concat(ies...)...)
}

// AuthenticationRequest has ngKSI 0 and ABBA 0000.
func AuthenticationRequest(rand, autn []byte) []byte {
	return Plain(nas.MsgTypeAuthenticationRequest, []byte{0, 2, 0, 0, 0x21}, rand, []byte{0x20, 16}, autn)
}

// RegistrationAccept assigns a GUTI of AMF cafe00 in network 208-93.
func RegistrationAccept(tmsi byte) []byte {
	return Plain(nas.MsgTypeRegistrationAccept, []byte{1, 1, 0x77, 0, 11, 0xf2, 0x02, 0xf8, 0x39, 0xca, 0xfe, 0, 0, 0, 0, tmsi})
}

// DownlinkTransport carries a 5GSM message.
func DownlinkTransport(n1 []byte) []byte {
	return Plain(nas.MsgTypeDLNASTransport, binary.BigEndian.AppendUint16([]byte{1}, uint16(len(n1))), n1)
}

// Decode reads a plain message.
func Decode(t testing.TB, plain []byte) *nas.Message {
	t.Helper()
	var m nas.Message
	if err := m.PlainNasDecode(&plain); err != nil {
		t.Fatalf("decoding %x: %v", plain, err)
	}
	return &m
}

// Context is an AMF's security context, with NIA2.
type Context struct {
	T                testing.TB
	KAMF             [32]byte
	Ciphering        uint8
	Uplink, Downlink uint32 // the next COUNTs
}

// SecurityModeCommand replays capabilities and asks for the IMEISV.
func (c *Context) SecurityModeCommand(capabilities []byte) []byte {
	return c.seal(nas.SecurityHeaderTypeIntegrityProtectedWithNew5gNasSecurityContext, Plain(nas.MsgTypeSecurityModeCommand,
		[]byte{c.Ciphering<<4 | security.AlgIntegrity128NIA2, 0, byte(len(capabilities))}, capabilities, []byte{0xe1}))
}

// Protect ciphers and signs a downlink message.
func (c *Context) Protect(plain []byte) []byte {
	return c.seal(nas.SecurityHeaderTypeIntegrityProtectedAndCiphered, c.Cipher(c.Downlink, security.DirectionDownlink, plain))
}

// Open verifies the next uplink message, which must have the given header type.
func (c *Context) Open(headerType byte, pdu []byte) *nas.Message {
	c.T.Helper()
	if pdu[1] != headerType || !bytes.Equal(pdu[2:6], c.mac(c.Uplink, security.DirectionUplink, pdu[6:])) {
		c.T.Fatalf("%x does not verify with header type %d and COUNT %d", pdu, headerType, c.Uplink)
	}
	plain := pdu[7:]
	if headerType != nas.SecurityHeaderTypeIntegrityProtected {
		plain = c.Cipher(c.Uplink, security.DirectionUplink, plain)
	}
	c.Uplink++
	return Decode(c.T, plain)
}

// Cipher ciphers or deciphers.
func (c *Context) Cipher(count uint32, direction uint8, in []byte) []byte {
	out := bytes.Clone(in)
	key := naskey.Ciphering(c.KAMF, c.Ciphering)
	if err := security.NASEncrypt(c.Ciphering, key, count, security.Bearer3GPP, direction, out); err != nil {
		c.T.Fatal(err)
	}
	return out
}

func (c *Context) seal(headerType byte, body []byte) []byte {
	covered := append([]byte{byte(c.Downlink)}, body...)
	mac := c.mac(c.Downlink, security.DirectionDownlink, covered)
	c.Downlink++
	return slices.Concat([]byte{0x7e, headerType}, mac, covered)
}

func (c *Context) mac(count uint32, direction uint8, covered []byte) []byte {
	const nia2 = security.AlgIntegrity128NIA2
	mac, err := security.NASMacCalculate(nia2, naskey.Integrity(c.KAMF, nia2), count, security.Bearer3GPP, direction, covered)
	if err != nil {
		c.T.Fatal(err)
	}
	return mac
}
