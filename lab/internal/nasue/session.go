package nasue

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/nas/nasType"
)

// The identities of PDU sessions (TS 24.007 §11.2.3.1b). SessionID is that of the
// UE's first, and of the one meant where none is named.
const (
	SessionID    = 1
	MaxSessionID = 15
)

const (
	transactionID = 1
	fullDataRate  = 0xff
)

// Slice is an S-NSSAI. The zero Slice leaves the choice to the network.
type Slice struct {
	SST uint8
	SD  [3]byte
}

// AddressOf returns a PDU session's address, or the zero Addr.
func (u *UE) AddressOf(id uint8) netip.Addr {
	if id == SessionID {
		return u.address
	}
	return u.further[id]
}

// Sessions returns the identities of the UE's PDU sessions, in order.
func (u *UE) Sessions() []uint8 {
	ids := slices.Sorted(maps.Keys(u.further))
	if u.address.IsValid() {
		ids = slices.Insert(ids, 0, SessionID)
	}
	return ids
}

func (u *UE) setAddress(id uint8, address netip.Addr) {
	switch {
	case id == SessionID:
		u.address = address
	case !address.IsValid():
		delete(u.further, id)
	case u.further == nil:
		u.further = map[uint8]netip.Addr{id: address}
	default:
		u.further[id] = address
	}
}

// EstablishSession asks for the first session, on the subscription's default slice.
func (u *UE) EstablishSession() ([]byte, error) { return u.EstablishSessionOn(SessionID, Slice{}) }

// EstablishSessionOn asks for an IPv4 session to the default data network (TS 24.501 §6.4.1).
func (u *UE) EstablishSessionOn(id uint8, slice Slice) ([]byte, error) {
	var request nasMessage.PDUSessionEstablishmentRequest
	request.SetExtendedProtocolDiscriminator(nasMessage.Epd5GSSessionManagementMessage)
	request.SetMessageType(nas.MsgTypePDUSessionEstablishmentRequest)
	request.SetPDUSessionID(id)
	request.SetPTI(transactionID)
	request.IntegrityProtectionMaximumDataRate.Octet = [2]byte{fullDataRate, fullDataRate}
	request.PDUSessionType = nasType.NewPDUSessionType(nasMessage.PDUSessionEstablishmentRequestPDUSessionTypeType)
	request.SetPDUSessionTypeValue(nasMessage.PDUSessionTypeIPv4)

	m := uplinkTransport(id, encode(request.EncodePDUSessionEstablishmentRequest))
	m.RequestType = nasType.NewRequestType(nasMessage.ULNASTransportRequestTypeType)
	m.SetRequestTypeValue(nasMessage.ULNASTransportRequestTypeInitialRequest)
	if slice != (Slice{}) {
		m.SNSSAI = &nasType.SNSSAI{Iei: nasMessage.ULNASTransportSNSSAIType, Len: 4}
		m.SetSST(slice.SST)
		m.SetSD(slice.SD)
	}
	return u.sealTransport(m)
}

// ReleaseSession asks the network to release a session (§6.4.3).
func (u *UE) ReleaseSession(id uint8) ([]byte, error) {
	return u.sendHeader(id, transactionID, nas.MsgTypePDUSessionReleaseRequest)
}

// ModifySession starts a modification that asks for no change (§6.4.2).
func (u *UE) ModifySession(id uint8) ([]byte, error) {
	return u.sendHeader(id, transactionID, nas.MsgTypePDUSessionModificationRequest)
}

// sendHeader sends a 5GSM message whose IEs are all optional (§9.1.1).
func (u *UE) sendHeader(id, transaction, messageType uint8) ([]byte, error) {
	return u.sealTransport(uplinkTransport(id, []byte{nasMessage.Epd5GSSessionManagementMessage, id, transaction, messageType}))
}

func uplinkTransport(id uint8, payload []byte) *nasMessage.ULNASTransport {
	var m nasMessage.ULNASTransport
	m.SetExtendedProtocolDiscriminator(epdMobility)
	m.SetMessageType(nas.MsgTypeULNASTransport)
	m.SetPayloadContainerType(nasMessage.PayloadContainerTypeN1SMInfo)
	m.PayloadContainer = nasType.PayloadContainer{Len: uint16(len(payload)), Buffer: payload}
	m.PduSessionID2Value = &nasType.PduSessionID2Value{Iei: nasMessage.ULNASTransportPduSessionID2ValueType, Octet: id}
	return &m
}

func (u *UE) sealTransport(m *nasMessage.ULNASTransport) ([]byte, error) {
	if !u.Registered() {
		return nil, ErrNotRegistered
	}
	return u.context.seal(nas.SecurityHeaderTypeIntegrityProtectedAndCiphered, encode(m.EncodeULNASTransport))
}

func (u *UE) downlinkTransport(m *nasMessage.DLNASTransport) (Result, error) {
	if kind := m.GetPayloadContainerType(); kind != nasMessage.PayloadContainerTypeN1SMInfo {
		return Result{}, fmt.Errorf("payload container type %d is not supported", kind)
	}
	if m.Cause5GMM != nil { // the AMF returns what it could not forward (§5.4.5.3)
		result := Result{Event: SessionRejected, Cause: m.GetCauseValue()}
		if m.PduSessionID2Value != nil {
			result.Session = m.PduSessionID2Value.Octet
		}
		return result, nil
	}
	var sm nas.Message
	if err := sm.GsmMessageDecode(&m.PayloadContainer.Buffer); err != nil {
		return Result{}, fmt.Errorf("decoding a 5GSM message: %w", err)
	}
	id, transaction := sm.GsmHeader.Octet[1], sm.GsmHeader.Octet[2]
	if id < SessionID || id > MaxSessionID {
		return Result{}, fmt.Errorf("%d is not a PDU session identity", id)
	}
	complete := func(event Event, messageType uint8) (Result, error) {
		reply, err := u.sendHeader(id, transaction, messageType)
		return Result{Event: event, Session: id, Replies: [][]byte{reply}}, err
	}
	switch kind := sm.GsmHeader.GetMessageType(); kind {
	case nas.MsgTypePDUSessionEstablishmentAccept:
		accept := sm.PDUSessionEstablishmentAccept
		if accept.PDUAddress == nil || accept.GetPDUSessionTypeValue() != nasMessage.PDUSessionTypeIPv4 {
			return Result{}, errors.New("the accepted PDU session is not the IPv4 session that the UE asked for")
		}
		u.setAddress(id, netip.AddrFrom4([4]byte(accept.PDUAddress.Octet[1:])))
		return Result{Event: SessionUp, Session: id, Address: u.AddressOf(id)}, nil
	case nas.MsgTypePDUSessionEstablishmentReject:
		return Result{Event: SessionRejected, Session: id, Cause: sm.PDUSessionEstablishmentReject.GetCauseValue()}, nil
	case nas.MsgTypePDUSessionModificationReject:
		return Result{Event: SessionRejected, Session: id, Cause: sm.PDUSessionModificationReject.GetCauseValue()}, nil
	case nas.MsgTypePDUSessionModificationCommand:
		return complete(SessionModified, nas.MsgTypePDUSessionModificationComplete)
	case nas.MsgTypePDUSessionReleaseCommand:
		u.setAddress(id, netip.Addr{})
		return complete(SessionReleased, nas.MsgTypePDUSessionReleaseComplete)
	default:
		return Result{}, fmt.Errorf("5GSM message type %#x is not supported", kind)
	}
}

// ServiceRequest leaves idle mode (§5.6.1), with the user plane of every PDU session.
func (u *UE) ServiceRequest() ([]byte, error) {
	if len(u.Sessions()) == 0 {
		return u.serviceRequest(nasMessage.ServiceTypeSignalling)
	}
	return u.serviceRequest(nasMessage.ServiceTypeData)
}

// AnswerPaging is ServiceRequest for a UE that the network has called (§5.6.2.2).
func (u *UE) AnswerPaging() ([]byte, error) {
	return u.serviceRequest(nasMessage.ServiceTypeMobileTerminatedServices)
}

func (u *UE) serviceRequest(serviceType uint8) ([]byte, error) {
	if !u.Registered() {
		return nil, ErrNotRegistered
	}
	var cleartext nasMessage.ServiceRequest
	cleartext.SetExtendedProtocolDiscriminator(epdMobility)
	cleartext.SetMessageType(nas.MsgTypeServiceRequest)
	cleartext.SetNasKeySetIdentifiler(u.context.ksi)
	cleartext.SetServiceTypeValue(serviceType)
	stmsi := append([]byte{0xf0 | nasMessage.MobileIdentity5GSType5gSTmsi}, u.guti[stmsiOffset:]...)
	cleartext.TMSI5GS = nasType.TMSI5GS{Len: uint16(len(stmsi)), Octet: [7]byte(stmsi)}

	m := cleartext
	m.UplinkDataStatus, m.PDUSessionStatus = u.uplinkDataStatus(), u.sessionStatus()
	return u.sealInitial(encode(m.EncodeServiceRequest), func(whole *nasType.NASMessageContainer) []byte {
		cleartext.NASMessageContainer = whole
		return encode(cleartext.EncodeServiceRequest)
	})
}

// sessionBits has one bit for each session (§9.11.3.44).
func (u *UE) sessionBits() []byte {
	bits := make([]byte, 2)
	for _, id := range u.Sessions() {
		bits[id/8] |= 1 << (id % 8)
	}
	return bits
}

// The next two IEs have the same IEI in Registration and Service Request.

func (u *UE) sessionStatus() *nasType.PDUSessionStatus {
	return &nasType.PDUSessionStatus{Iei: nasMessage.ServiceRequestPDUSessionStatusType, Len: 2, Buffer: u.sessionBits()}
}

func (u *UE) uplinkDataStatus() *nasType.UplinkDataStatus {
	if len(u.Sessions()) == 0 {
		return nil
	}
	return &nasType.UplinkDataStatus{Iei: nasMessage.ServiceRequestUplinkDataStatusType, Len: 2, Buffer: u.sessionBits()}
}

// adoptSessionStatus releases locally the sessions that the network no longer has.
func (u *UE) adoptSessionStatus(status *nasType.PDUSessionStatus) {
	for _, id := range u.Sessions() {
		if status != nil && len(status.Buffer) > int(id/8) && status.Buffer[id/8]&(1<<(id%8)) == 0 {
			u.setAddress(id, netip.Addr{})
		}
	}
}
