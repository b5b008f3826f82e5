package differential

import (
	"bytes"
	"crypto/ecdh"
	"crypto/rand"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasConvert"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/nas/security"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/core"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/suci"
)

const (
	initial  = nasMessage.RegistrationType5GSInitialRegistration
	mobility = nasMessage.RegistrationType5GSMobilityRegistrationUpdating
	periodic = nasMessage.RegistrationType5GSPeriodicRegistrationUpdating

	// A 5G-GUTI is a type octet, the PLMN and the AMF region, then the 5G-S-TMSI.
	sTMSIAt = 5
)

// phone is a UE that knows nothing of Cellproof. Unlike the lab's UE it has both
// accesses and every algorithm, and can be made to go wrong.
type phone struct {
	core.Subscriber
	world *world
	name  string
	// homeKey is nil if the phone uses the null scheme.
	homeKey      *ecdh.PublicKey
	capabilities []byte
	requested    []byte

	area        int
	on          map[access]*connection
	connections int
	registered  map[access]bool
	sessions    map[uint8]access
	guti        []byte
	// gutis has each one that the phone has been given, in hexadecimal from the AMF's ID on.
	gutis []string
	// authenticated is the K_AMF that the next Security Mode Command takes into use.
	authenticated [32]byte
	context       *nasContext
	chain         chain
	// request is the whole of the last first message, and last any last message.
	request, last []byte
	quirk         quirk

	// The rest is what the network has said of the phone.
	udmCallback, pcfCallback string
	listed                   fact
}

// quirk is one thing that the phone will do wrong, once.
type quirk string

const (
	outOfSync       quirk = "its SQN is ahead"
	wrongResponse   quirk = "its RES is wrong"
	rejectsSecurity quirk = "it rejects the security mode"
	missesAccept    quirk = "it misses the Registration Accept"
	hidesIMEISV     quirk = "it gives no IMEISV"
	deaf            quirk = "it misses the next NAS message"
)

func (p *phone) indulges(q quirk) bool {
	if p.quirk != q {
		return false
	}
	p.quirk = ""
	return true
}

func newPhone(w *world, name string, s core.Subscriber) *phone {
	p := &phone{
		Subscriber: s, world: w, name: name, area: w.IntN(areas),
		on: map[access]*connection{}, registered: map[access]bool{}, sessions: map[uint8]access{},
	}
	if w.tour != nil {
		p.area = 0
	}
	if w.IntN(2) == 0 {
		p.homeKey = must(ecdh.X25519().NewPublicKey(w.HomeKey))
	}
	// The AMF prefers any cipher to NEA0, so the phone's offer decides.
	p.capabilities = []byte{0x80 | 0x80>>pick(w, 0, 0, 1, 2, 2, 3), 0x80 >> pick(w, 1, 2, 2, 3)}
	for _, slice := range networkSlices[:w.IntN(len(networkSlices)+1)] {
		p.requested = append(p.requested, nasConvert.SnssaiToNas(slice)...)
	}
	return p
}

func (p *phone) isConnectedAtAMF() bool { return p.listed.get("state") == "CONNECTED" }

// forget is a phone's loss of all but its USIM.
func (p *phone) forget() {
	p.guti, p.context = nil, nil
	clear(p.registered)
	clear(p.sessions)
}

func (p *phone) suci() []byte {
	return must(suci.Conceal(p.SUPI, deploy.PLMN, p.world.HomeKeyID, p.homeKey, rand.Reader))
}

func (p *phone) ksi() uint8 {
	if p.context == nil {
		return uint8(nasMessage.NasKeySetIdentifierNoKeyIsAvailable)
	}
	return p.context.ksi
}

func (p *phone) sTMSI() *ngapType.FiveGSTMSI {
	if p.guti == nil {
		return nil
	}
	setAndPointer := uint64(binary.BigEndian.Uint16(p.guti[sTMSIAt:]))
	return &ngapType.FiveGSTMSI{
		AMFSetID:   ngapType.AMFSetID{Value: ngapmsg.Bits(setAndPointer>>6, 10)},
		AMFPointer: ngapType.AMFPointer{Value: ngapmsg.Bits(setAndPointer, 6)},
		FiveGTMSI:  ngapType.FiveGTMSI{Value: p.guti[sTMSIAt+2:]},
	}
}

// nameGUTI names a GUTI, or its last digits, by its place among the phone's.
func (p *phone) nameGUTI(digits string) string {
	const sTMSIDigits = 12
	i := slices.Index(p.gutis, digits[max(len(digits)-sTMSIDigits, 0):])
	switch {
	case i < 0:
		return "not " + p.name + "'s"
	case i == len(p.gutis)-1:
		return p.name + "'s latest"
	}
	return p.name + "'s earlier"
}

func sTMSIDigits(id *ngapType.FiveGSTMSI) string {
	return fmt.Sprintf("%04x%x", ngapmsg.Number(id.AMFSetID.Value)<<6|ngapmsg.Number(id.AMFPointer.Value), []byte(id.FiveGTMSI.Value))
}

func (w *world) nameSTMSI(id *ngapType.FiveGSTMSI) string {
	for _, p := range w.phones {
		if slices.Contains(p.gutis, sTMSIDigits(id)) {
			return p.nameGUTI(sTMSIDigits(id))
		}
	}
	return "nobody's"
}

// given notes a GUTI from the AMF, and says whether it is new and that AMF's own.
func (p *phone) given(guti []byte, by *deploy.AMF) string {
	digits := hex.EncodeToString(guti[sTMSIAt:])
	isNew := len(p.gutis) == 0 || p.gutis[len(p.gutis)-1] != digits
	p.gutis = append(slices.DeleteFunc(p.gutis, func(old string) bool { return old == digits }), digits)
	return fmt.Sprintf("GUTI(new %v, own %v)", isNew, bytes.Equal(guti[sTMSIAt-1:sTMSIAt+2], by.ID[:]))
}

// The phone's messages are built from their parts (TS 24.501 §8.2), so that any
// optional one can be left out.

func message(kind uint8, parts ...[]byte) []byte {
	return append([]byte{nasMessage.Epd5GSMobilityManagementMessage, nas.SecurityHeaderTypePlainNas, kind}, slices.Concat(parts...)...)
}

// tlv is an optional IE, or nothing if it has no value.
func tlv(iei uint8, value []byte) []byte {
	if value == nil {
		return nil
	}
	return append([]byte{iei, byte(len(value))}, value...)
}

func lve(value []byte) []byte {
	return append(binary.BigEndian.AppendUint16(nil, uint16(len(value))), value...)
}

func tlve(iei uint8, value []byte) []byte { return append([]byte{iei}, lve(value)...) }

// sessionMask is a PDU session status or an uplink data status, or nil of none.
func (p *phone) sessionMask(a access) []byte {
	var mask [16]bool
	for id, over := range p.sessions {
		mask[id] = over == a
	}
	if mask == [16]bool{} {
		return nil
	}
	return nasConvert.PSIToBuf(mask)
}

// protect protects a message within a connection, if the phone can.
func (p *phone) protect(a access, plain []byte) []byte {
	if p.context == nil {
		return plain
	}
	return p.context.seal(a, nas.SecurityHeaderTypeIntegrityProtectedAndCiphered, plain)
}

// begin protects a request whose IEs in rest are not cleartext (§4.4.6).
func (p *phone) begin(a access, cleartext []byte, rest ...[]byte) []byte {
	p.request = slices.Concat(cleartext, slices.Concat(rest...))
	switch {
	case p.context == nil:
		return cleartext
	case p.on[a] != nil:
		return p.protect(a, p.request)
	case len(p.request) > len(cleartext):
		// The AMF deciphers this with the bearer of 3GPP access on both accesses.
		whole := p.context.cipher(cellular, p.context.next, security.DirectionUplink, p.request)
		cleartext = append(cleartext, tlve(nasMessage.RegistrationRequestNASMessageContainerType, whole)...)
	}
	return p.context.seal(a, nas.SecurityHeaderTypeIntegrityProtected, cleartext)
}

func (p *phone) registrationRequest(kind uint8, a access, followOn bool, rest ...[]byte) []byte {
	identity, first := p.guti, p.ksi()<<4|kind
	if identity == nil {
		identity = p.suci()
	}
	if followOn {
		first |= 0x08
	}
	return p.begin(a, message(nas.MsgTypeRegistrationRequest, []byte{first}, lve(identity), tlv(nasMessage.RegistrationRequestUESecurityCapabilityType, p.capabilities)),
		tlv(nasMessage.RegistrationRequestCapability5GMMType, []byte{0}), tlv(nasMessage.RegistrationRequestRequestedNSSAIType, p.requested), slices.Concat(rest...))
}

func (p *phone) registrationUpdate(kind uint8, a access) []byte {
	var uplinkData []byte
	if p.on[a] == nil && kind == mobility {
		uplinkData = p.sessionMask(a)
	}
	return p.registrationRequest(kind, a, kind == mobility,
		tlv(nasMessage.RegistrationRequestUplinkDataStatusType, uplinkData), tlv(nasMessage.RegistrationRequestPDUSessionStatusType, p.sessionMask(a)))
}

func (p *phone) serviceRequest(kind uint8, a access) []byte {
	const sTMSIType = 0xf0 | nasMessage.MobileIdentity5GSType5gSTmsi
	cleartext := message(nas.MsgTypeServiceRequest, []byte{kind<<4 | p.ksi()}, lve(append([]byte{sTMSIType}, p.guti[sTMSIAt:]...)))
	if kind != nasMessage.ServiceTypeData {
		return p.begin(a, cleartext)
	}
	return p.begin(a, cleartext, tlv(nasMessage.ServiceRequestUplinkDataStatusType, p.sessionMask(a)), tlv(nasMessage.ServiceRequestPDUSessionStatusType, p.sessionMask(a)))
}

// transport wraps a 5GSM message for the SMF (§8.2.10).
func transport(id, kind uint8, rest ...[]byte) []byte {
	return message(nas.MsgTypeULNASTransport, []byte{nasMessage.PayloadContainerTypeN1SMInfo}, lve(sessionMessage(id, kind)),
		[]byte{nasMessage.ULNASTransportPduSessionID2ValueType, id}, slices.Concat(rest...))
}
