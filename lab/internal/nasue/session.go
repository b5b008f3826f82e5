package nasue

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/nas/nasType"
)

// SessionID is the identity of the UE's one PDU session.
const SessionID = 1

const (
	transactionID = 1
	fullDataRate  = 0xff
)

// EstablishSession asks for an IPv4 session on the subscription's default
// slice and data network (TS 24.501 §6.4.1).
func (u *UE) EstablishSession() ([]byte, error) {
	if !u.Registered() {
		return nil, ErrNotRegistered
	}
	var request nasMessage.PDUSessionEstablishmentRequest
	request.SetExtendedProtocolDiscriminator(nasMessage.Epd5GSSessionManagementMessage)
	request.SetMessageType(nas.MsgTypePDUSessionEstablishmentRequest)
	request.SetPDUSessionID(SessionID)
	request.SetPTI(transactionID)
	request.IntegrityProtectionMaximumDataRate.Octet = [2]byte{fullDataRate, fullDataRate}
	request.PDUSessionType = nasType.NewPDUSessionType(nasMessage.PDUSessionEstablishmentRequestPDUSessionTypeType)
	request.SetPDUSessionTypeValue(nasMessage.PDUSessionTypeIPv4)
	payload := encode(request.EncodePDUSessionEstablishmentRequest)

	var m nasMessage.ULNASTransport
	m.SetExtendedProtocolDiscriminator(epdMobility)
	m.SetMessageType(nas.MsgTypeULNASTransport)
	m.SetPayloadContainerType(nasMessage.PayloadContainerTypeN1SMInfo)
	m.PayloadContainer = nasType.PayloadContainer{Len: uint16(len(payload)), Buffer: payload}
	m.PduSessionID2Value = &nasType.PduSessionID2Value{Iei: nasMessage.ULNASTransportPduSessionID2ValueType, Octet: SessionID}
	m.RequestType = nasType.NewRequestType(nasMessage.ULNASTransportRequestTypeType)
	m.SetRequestTypeValue(nasMessage.ULNASTransportRequestTypeInitialRequest)
	return u.context.seal(nas.SecurityHeaderTypeIntegrityProtectedAndCiphered, encode(m.EncodeULNASTransport))
}

func (u *UE) downlinkTransport(m *nasMessage.DLNASTransport) (Result, error) {
	if kind := m.GetPayloadContainerType(); kind != nasMessage.PayloadContainerTypeN1SMInfo {
		return Result{}, fmt.Errorf("payload container type %d is not supported", kind)
	}
	if m.Cause5GMM != nil { // the AMF returns what it could not forward (§5.4.5.3)
		return Result{Event: SessionRejected, Cause: m.GetCauseValue()}, nil
	}
	var sm nas.Message
	if err := sm.GsmMessageDecode(&m.PayloadContainer.Buffer); err != nil {
		return Result{}, fmt.Errorf("decoding a 5GSM message: %w", err)
	}
	switch kind := sm.GsmHeader.GetMessageType(); kind {
	case nas.MsgTypePDUSessionEstablishmentAccept:
		accept := sm.PDUSessionEstablishmentAccept
		if accept.GetPDUSessionID() != SessionID || accept.PDUAddress == nil ||
			accept.GetPDUSessionTypeValue() != nasMessage.PDUSessionTypeIPv4 {
			return Result{}, errors.New("the accepted PDU session is not the IPv4 session that the UE asked for")
		}
		u.address = netip.AddrFrom4([4]byte(accept.PDUAddress.Octet[1:]))
		return Result{Event: SessionUp, Address: u.address}, nil
	case nas.MsgTypePDUSessionEstablishmentReject:
		return Result{Event: SessionRejected, Cause: sm.PDUSessionEstablishmentReject.GetCauseValue()}, nil
	default:
		return Result{}, fmt.Errorf("5GSM message type %#x is not supported", kind)
	}
}

// ServiceRequest leaves idle mode (§5.6.1), with the user plane if there is a
// PDU session.
func (u *UE) ServiceRequest() ([]byte, error) {
	if !u.Registered() {
		return nil, ErrNotRegistered
	}
	var cleartext nasMessage.ServiceRequest
	cleartext.SetExtendedProtocolDiscriminator(epdMobility)
	cleartext.SetMessageType(nas.MsgTypeServiceRequest)
	cleartext.SetNasKeySetIdentifiler(u.context.ksi)
	cleartext.SetServiceTypeValue(nasMessage.ServiceTypeSignalling)
	if u.address.IsValid() {
		cleartext.SetServiceTypeValue(nasMessage.ServiceTypeData)
	}
	stmsi := append([]byte{0xf0 | nasMessage.MobileIdentity5GSType5gSTmsi}, u.guti[stmsiOffset:]...)
	cleartext.TMSI5GS = nasType.TMSI5GS{Len: uint16(len(stmsi)), Octet: [7]byte(stmsi)}

	m := cleartext
	m.UplinkDataStatus, m.PDUSessionStatus = u.uplinkDataStatus(), u.sessionStatus()
	return u.sealInitial(encode(m.EncodeServiceRequest), func(whole *nasType.NASMessageContainer) []byte {
		cleartext.NASMessageContainer = whole
		return encode(cleartext.EncodeServiceRequest)
	})
}

// The next two IEs have the same IEI in Registration and Service Request.

func (u *UE) sessionStatus() *nasType.PDUSessionStatus {
	status := &nasType.PDUSessionStatus{Iei: nasMessage.ServiceRequestPDUSessionStatusType, Len: 2, Buffer: []byte{0, 0}}
	if u.address.IsValid() {
		status.Buffer[0] = 1 << SessionID
	}
	return status
}

func (u *UE) uplinkDataStatus() *nasType.UplinkDataStatus {
	if !u.address.IsValid() {
		return nil
	}
	return &nasType.UplinkDataStatus{Iei: nasMessage.ServiceRequestUplinkDataStatusType, Len: 2, Buffer: []byte{1 << SessionID, 0}}
}

// adoptSessionStatus releases locally a session that the network no longer has.
func (u *UE) adoptSessionStatus(status *nasType.PDUSessionStatus) {
	if status != nil && len(status.Buffer) > 0 && status.Buffer[0]&(1<<SessionID) == 0 {
		u.address = netip.Addr{}
	}
}
