package dissect

import (
	"bytes"
	"fmt"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"

	"github.com/free5gc/amf/cellproof/internal/naspdu"
)

// The offsets of TS 24.501 §9.1.1.
const innerAt, mobilityTypeAt, sessionTypeAt = 7, 2, 3

// nas reads a ciphered message too if the cipher is NEA0, as it is in the lab and
// in free5GC's own configuration. It shows no identity and no part of a challenge.
func (d *Message) nas(pdu []byte) {
	if len(pdu) == 0 {
		return
	}
	add := func(name, value, about string) { d.add(Field{"NAS", name, value, about, false}) }
	plain, protection := pdu, "none"
	if header := naspdu.Header(pdu); header != naspdu.Plain {
		plain, protection = pdu[innerAt:], "under a key from K_AMF"
	}
	messageType, firstIE := naspdu.Read(plain)
	known, readable := nasMessages[messageType]
	switch {
	case readable:
	case messageType == 0 && len(plain) < len(pdu):
		known = nasKind{"ciphered NAS", "Only the UE and the AMF can read it."}
	default:
		known = nasKind{fmt.Sprintf("NAS message %#02x", messageType), "It is of a type that the lab does not use."}
	}
	add("Message", known.name, known.about)
	add("Protection", protection, "A message without it could have come from anyone, the gNB included.")
	switch messageType {
	case nas.MsgTypeRegistrationReject, nas.MsgTypeServiceReject, nas.MsgTypeAuthenticationFailure, nas.MsgTypeSecurityModeReject, nas.MsgTypeStatus5GMM:
		add("Cause", nasMessage.Cause5GMMToString(firstIE), "The sender's reason (TS 24.501 §9.11.3.2).")
	case nas.MsgTypeULNASTransport, nas.MsgTypeDLNASTransport:
		if inner, ok := sessionMessage(plain); ok {
			known = inner
			add("It carries", inner.name, inner.about)
		}
	}
	if d.NAS != "" {
		d.NAS += ", "
	}
	d.NAS += known.name
}

// sessionMessage looks into a NAS Transport, where the payload follows its type
// and two octets of length (§8.2.10, §8.2.11).
func sessionMessage(transport []byte) (kind nasKind, ok bool) {
	const payloadAt = mobilityTypeAt + 4
	payload := transport[min(payloadAt, len(transport)):]
	if len(payload) > sessionTypeAt && bytes.HasPrefix(payload, []byte{nasMessage.Epd5GSSessionManagementMessage}) {
		kind, ok = nasMessages[payload[sessionTypeAt]]
	}
	return kind, ok
}

type nasKind struct{ name, about string }

var nasMessages = map[uint8]nasKind{
	nas.MsgTypeRegistrationRequest:                              {"Registration Request", "The UE asks to join the network, or says that it has moved."},
	nas.MsgTypeRegistrationAccept:                               {"Registration Accept", "The AMF accepts the UE, and gives it a temporary identity."},
	nas.MsgTypeRegistrationComplete:                             {"Registration Complete", "The UE confirms its new temporary identity."},
	nas.MsgTypeRegistrationReject:                               {"Registration Reject", "The network turns the UE away."},
	nas.MsgTypeDeregistrationRequestUEOriginatingDeregistration: {"Deregistration Request", "The UE leaves the network."},
	nas.MsgTypeDeregistrationAcceptUEOriginatingDeregistration:  {"Deregistration Accept", "The AMF confirms that the UE has left."},
	nas.MsgTypeDeregistrationRequestUETerminatedDeregistration:  {"Deregistration Request", "The network tells the UE to leave."},
	nas.MsgTypeDeregistrationAcceptUETerminatedDeregistration:   {"Deregistration Accept", "The UE confirms that it has left."},
	nas.MsgTypeServiceRequest:                                   {"Service Request", "An idle UE asks for its connection and its sessions back."},
	nas.MsgTypeServiceAccept:                                    {"Service Accept", "The AMF gives the UE its connection back."},
	nas.MsgTypeServiceReject:                                    {"Service Reject", "The network refuses. Some causes make a standard UE stop trying."},
	nas.MsgTypeConfigurationUpdateCommand:                       {"Configuration Update Command", "The AMF gives the UE a new identity or the network's name."},
	nas.MsgTypeConfigurationUpdateComplete:                      {"Configuration Update Complete", "The UE confirms the update."},
	nas.MsgTypeAuthenticationRequest:                            {"Authentication Request", "The home network's challenge to the SIM."},
	nas.MsgTypeAuthenticationResponse:                           {"Authentication Response", "The SIM has accepted the challenge, and answers it."},
	nas.MsgTypeAuthenticationReject:                             {"Authentication Reject", "The network does not accept the SIM's answer."},
	nas.MsgTypeAuthenticationFailure:                            {"Authentication Failure", "The SIM does not accept the challenge."},
	nas.MsgTypeIdentityRequest:                                  {"Identity Request", "The AMF asks who the UE is."},
	nas.MsgTypeIdentityResponse:                                 {"Identity Response", "The UE gives its identity."},
	nas.MsgTypeSecurityModeCommand:                              {"Security Mode Command", "The AMF starts to protect NAS, under the new K_AMF."},
	nas.MsgTypeSecurityModeComplete:                             {"Security Mode Complete", "The UE shows that it has the same K_AMF."},
	nas.MsgTypeSecurityModeReject:                               {"Security Mode Reject", "The UE refuses the AMF's choice of protection."},
	nas.MsgTypeStatus5GMM:                                       {"5GMM Status", "The sender reports an error in a message that it got."},
	nas.MsgTypeULNASTransport:                                   {"UL NAS Transport", "It carries a message about a session, through the AMF."},
	nas.MsgTypeDLNASTransport:                                   {"DL NAS Transport", "It carries a message about a session, through the AMF."},

	nas.MsgTypePDUSessionEstablishmentRequest: {"PDU Session Establishment Request", "The UE asks for a path to the data network."},
	nas.MsgTypePDUSessionEstablishmentAccept:  {"PDU Session Establishment Accept", "The session is open, and the UE has an address."},
	nas.MsgTypePDUSessionEstablishmentReject:  {"PDU Session Establishment Reject", "The network refuses the session."},
	nas.MsgTypePDUSessionModificationRequest:  {"PDU Session Modification Request", "The UE asks for a change to a session."},
	nas.MsgTypePDUSessionModificationReject:   {"PDU Session Modification Reject", "The network refuses the change."},
	nas.MsgTypePDUSessionModificationCommand:  {"PDU Session Modification Command", "The network changes a session."},
	nas.MsgTypePDUSessionModificationComplete: {"PDU Session Modification Complete", "The UE confirms the change."},
	nas.MsgTypePDUSessionReleaseRequest:       {"PDU Session Release Request", "The UE asks to close a session."},
	nas.MsgTypePDUSessionReleaseCommand:       {"PDU Session Release Command", "The network closes a session."},
	nas.MsgTypePDUSessionReleaseComplete:      {"PDU Session Release Complete", "The UE confirms that it is closed."},
}
