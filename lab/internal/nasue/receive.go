package nasue

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
)

// Event is what a downlink message brought about.
type Event string

// The events. A reject changes no state: whether to believe one, above all an
// unprotected one, is for the caller, who can then call [UE.Reset].
const (
	None            Event = ""
	Registered      Event = "registered"
	SessionUp       Event = "session up"
	SessionRejected Event = "session rejected"
	SessionModified Event = "session modified"
	SessionReleased Event = "session released"
	ServiceAccepted Event = "service accepted"
	Rejected        Event = "rejected" // Registration, Service or Authentication Reject
	MACFailure      Event = "MAC failure sent"
	Resynchronised  Event = "synch failure sent"
	Deregistered    Event = "deregistered"
)

// Result is the outcome of one downlink message.
type Result struct {
	Event     Event
	Replies   [][]byte   // to send, in order
	KAMF      *[32]byte  // set when a Security Mode Command was just accepted
	Session   uint8      // with the events of a session
	Address   netip.Addr // with SessionUp
	Cause     uint8      // of a reject; Authentication Reject has none
	Protected bool       // the message passed the integrity check
}

var (
	// ErrIntegrity reports a forged or replayed message.
	ErrIntegrity = errors.New("the NAS message fails its integrity check")
	// ErrUnprotected reports a plain message that should have been protected.
	ErrUnprotected = errors.New("the NAS message is not integrity protected")
)

const (
	epdMobility = nasMessage.Epd5GSMobilityManagementMessage

	causeNotAuthorizedForCAG = 76
)

// Receive handles a downlink NAS PDU. On an error the PDU is to be discarded.
func (u *UE) Receive(pdu []byte) (Result, error) {
	if len(pdu) < 3 || pdu[0] != epdMobility {
		return Result{}, errors.New("not a 5GMM message")
	}
	plain, protected := pdu, false
	switch headerType := pdu[1] & 0xf; headerType {
	case nas.SecurityHeaderTypePlainNas:
	case nas.SecurityHeaderTypeIntegrityProtectedWithNew5gNasSecurityContext:
		return u.securityModeCommand(pdu)
	case nas.SecurityHeaderTypeIntegrityProtectedAndCiphered:
		if u.context == nil {
			return Result{}, fmt.Errorf("%w: the UE has no security context", ErrIntegrity)
		}
		var err error
		if plain, err = u.context.open(pdu); err != nil {
			return Result{}, err
		}
		protected, u.secured = true, true
	default: // only the Security Mode Command comes protected but unciphered (§4.4.5)
		return Result{}, fmt.Errorf("security header type %d is not used downlink", headerType)
	}
	message, err := decodeMobility(plain)
	if err != nil {
		return Result{}, err
	}
	if !protected && (u.secured || !allowedUnprotected(message)) {
		return Result{}, fmt.Errorf("%w: message type %#x", ErrUnprotected, message.GetMessageType())
	}
	result, err := u.handle(message)
	result.Protected = protected
	return result, err
}

func decodeMobility(plain []byte) (*nas.GmmMessage, error) {
	var message nas.Message
	if err := message.GmmMessageDecode(new(bytes.Clone(plain))); err != nil {
		return nil, fmt.Errorf("decoding a 5GMM message: %w", err)
	}
	return message.GmmMessage, nil
}

// allowedUnprotected lists what a UE processes before the secure exchange of
// messages is established (TS 24.501 §4.4.4.2).
func allowedUnprotected(m *nas.GmmMessage) bool {
	switch m.GetMessageType() {
	case nas.MsgTypeAuthenticationRequest, nas.MsgTypeAuthenticationReject,
		nas.MsgTypeDeregistrationAcceptUEOriginatingDeregistration:
		return true
	case nas.MsgTypeIdentityRequest:
		return m.IdentityRequest.GetTypeOfIdentity() == nasMessage.MobileIdentity5GSTypeSuci
	case nas.MsgTypeRegistrationReject:
		return m.RegistrationReject.GetCauseValue() != causeNotAuthorizedForCAG
	case nas.MsgTypeServiceReject:
		return m.ServiceReject.GetCauseValue() != causeNotAuthorizedForCAG
	}
	return false
}

func (u *UE) handle(m *nas.GmmMessage) (Result, error) {
	switch m.GetMessageType() {
	case nas.MsgTypeIdentityRequest:
		return u.identityRequest(m.IdentityRequest)
	case nas.MsgTypeAuthenticationRequest:
		return u.authenticationRequest(m.AuthenticationRequest)
	case nas.MsgTypeRegistrationAccept:
		return u.registrationAccept(m.RegistrationAccept)
	case nas.MsgTypeConfigurationUpdateCommand:
		return u.configurationUpdate(m.ConfigurationUpdateCommand)
	case nas.MsgTypeServiceAccept:
		u.adoptSessionStatus(m.ServiceAccept.PDUSessionStatus)
		return Result{Event: ServiceAccepted}, nil
	case nas.MsgTypeDLNASTransport:
		return u.downlinkTransport(m.DLNASTransport)
	case nas.MsgTypeDeregistrationAcceptUEOriginatingDeregistration:
		return u.deregistrationAccept()
	case nas.MsgTypeDeregistrationRequestUETerminatedDeregistration:
		return u.deregistrationRequest()
	case nas.MsgTypeAuthenticationReject:
		return Result{Event: Rejected}, nil
	case nas.MsgTypeRegistrationReject:
		return Result{Event: Rejected, Cause: m.RegistrationReject.GetCauseValue()}, nil
	case nas.MsgTypeServiceReject:
		return Result{Event: Rejected, Cause: m.ServiceReject.GetCauseValue()}, nil
	case nas.MsgTypeStatus5GMM:
		return Result{Cause: m.Status5GMM.GetCauseValue()}, nil
	}
	return Result{}, fmt.Errorf("5GMM message type %#x is not supported", m.GetMessageType())
}

// send protects a message if this connection is secured.
func (u *UE) send(plain []byte) ([]byte, error) {
	if !u.secured {
		return plain, nil
	}
	return u.context.seal(nas.SecurityHeaderTypeIntegrityProtectedAndCiphered, plain)
}

func (u *UE) reply(event Event, plain []byte) (Result, error) {
	pdu, err := u.send(plain)
	if err != nil {
		return Result{}, err
	}
	return Result{Event: event, Replies: [][]byte{pdu}}, nil
}
