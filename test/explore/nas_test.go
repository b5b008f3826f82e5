package explore

import (
	"bytes"
	"crypto/sha256"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/security"
	"github.com/free5gc/util/ueauth"

	"github.com/free5gc/amf/cellproof/internal/naspdu"
	"github.com/free5gc/amf/cellproof/protocol/askey"
)

// NAS messages have their real header, type and MAC, under NEA0 as in free5GC. Their
// IEs are a byte or two.
const (
	registrationRequest    = nas.MsgTypeRegistrationRequest
	registrationAccept     = nas.MsgTypeRegistrationAccept
	registrationReject     = nas.MsgTypeRegistrationReject
	serviceRequest         = nas.MsgTypeServiceRequest
	serviceAccept          = nas.MsgTypeServiceAccept
	serviceReject          = nas.MsgTypeServiceReject
	authenticationRequest  = nas.MsgTypeAuthenticationRequest
	authenticationResponse = nas.MsgTypeAuthenticationResponse
	authenticationFailure  = nas.MsgTypeAuthenticationFailure
	authenticationReject   = nas.MsgTypeAuthenticationReject
	identityRequest        = nas.MsgTypeIdentityRequest
	identityResponse       = nas.MsgTypeIdentityResponse
	securityModeCommand    = nas.MsgTypeSecurityModeCommand
	securityModeComplete   = nas.MsgTypeSecurityModeComplete
	mobilityStatus         = nas.MsgTypeStatus5GMM

	initial, suci, imei    = 1, 1, 3
	illegalUE, unknownUE   = 3, 10
	protocolError          = 111
	headerSize, sequenceAt = 7, 6
)

var nasNames = map[uint8]string{
	registrationRequest: "Registration Request", registrationAccept: "Registration Accept", registrationReject: "Registration Reject",
	serviceRequest: "Service Request", serviceAccept: "Service Accept", serviceReject: "Service Reject",
	authenticationRequest: "Authentication Request", authenticationResponse: "Authentication Response",
	authenticationFailure: "Authentication Failure", authenticationReject: "Authentication Reject",
	identityRequest: "Identity Request", identityResponse: "Identity Response", mobilityStatus: "5GMM Status",
	securityModeCommand: "NAS Security Mode Command", securityModeComplete: "NAS Security Mode Complete",
}

func plainNAS(messageType uint8, ies ...byte) []byte {
	return append([]byte{0x7e, 0, messageType}, ies...)
}

// inner returns a message without its security header.
func inner(message []byte) []byte {
	if naspdu.Header(message) != naspdu.Plain {
		return message[headerSize:]
	}
	return message
}

func nasType(message []byte) uint8 {
	if m := inner(message); len(m) > 2 {
		return m[2]
	}
	return 0
}

func nasIEs(message []byte) []byte {
	m := inner(message)
	return m[min(len(m), 3):]
}

// vector stands for 5G-AKA. The attacker lacks the USIM's key, so it has no move
// that calls this.
type vector struct {
	challenge, response []byte
	kamf                askey.KAMF
}

func vectorOf(sqn byte) vector {
	sum := sha256.Sum256([]byte{'A', sqn})
	return vector{append([]byte{sqn}, sum[:8]...), sum[8:16], sha256.Sum256([]byte{'K', sqn})}
}

// nasContext is one end's NAS security context.
type nasContext struct {
	kamf askey.KAMF
	key  [16]byte
	// next has the lowest unused COUNT of each direction.
	next [2]uint32
}

func newNASContext(kamf askey.KAMF) *nasContext {
	use, algorithm := []byte{security.NNASIntAlg}, []byte{security.AlgIntegrity128NIA2}
	key := must(ueauth.GetKDFValue(kamf[:], ueauth.FC_FOR_ALGORITHM_KEY_DERIVATION, use, ueauth.KDFLen(use), algorithm, ueauth.KDFLen(algorithm)))
	return &nasContext{kamf: kamf, key: [16]byte(key[16:])}
}

func (c *nasContext) mac(direction uint8, count uint32, covered []byte) []byte {
	return must(security.NIA2(c.key, count, security.Bearer3GPP, direction, covered))
}

func (c *nasContext) protect(direction, header uint8, plain []byte) []byte {
	count := c.next[direction]
	c.next[direction]++
	message := append([]byte{0x7e, header, 0, 0, 0, 0, byte(count)}, plain...)
	copy(message[2:], c.mac(direction, count, message[sequenceAt:]))
	return message
}

// verify takes a protected message whose COUNT is least or above.
func (c *nasContext) verify(direction uint8, message []byte, least uint32) bool {
	count := naspdu.Count(message, least)
	if !bytes.Equal(c.mac(direction, count, message[sequenceAt:]), message[2:sequenceAt]) {
		return false
	}
	c.next[direction] = count + 1
	return true
}
