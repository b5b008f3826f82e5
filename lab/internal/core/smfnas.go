package core

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"net/http"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/nas/nasType"

	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
)

func readSessionMessage(n1 []byte) (*nas.GsmMessage, error) {
	var m nas.Message
	if err := m.GsmMessageDecode(&n1); err != nil {
		return nil, refuse(http.StatusForbidden, "N1_SM_ERROR", "decoding the 5GSM message: %v", err)
	}
	return m.GsmMessage, nil
}

// readEstablishmentRequest returns the request's procedure transaction identity.
func readEstablishmentRequest(n1 []byte) (uint8, error) {
	m, err := readSessionMessage(n1)
	if err != nil {
		return 0, err
	}
	request := m.PDUSessionEstablishmentRequest
	if request == nil {
		return 0, refuse(http.StatusForbidden, "N1_SM_ERROR", "not a PDU Session Establishment Request")
	}
	if request.PDUSessionType != nil {
		if kind := request.GetPDUSessionTypeValue(); kind != nasMessage.PDUSessionTypeIPv4 && kind != nasMessage.PDUSessionTypeIPv4IPv6 {
			return 0, refuse(http.StatusForbidden, "PDUTYPE_NOT_SUPPORTED", "the only PDU session type is IPv4")
		}
	}
	return request.GetPTI(), nil
}

// establishmentAccept follows TS 24.501 §8.3.2.
func establishmentAccept(s session, transaction uint8) ([]byte, error) {
	const sscMode1, lowestPrecedence = 1, 255
	rules, err := (&nasType.QoSRules{{
		Identifier: 1,
		Operation:  nasType.OperationCodeCreateNewQoSRule,
		DQR:        true,
		Precedence: lowestPrecedence,
		QFI:        transfer.QFI,
		PacketFilterList: nasType.PacketFilterList{{
			Identifier: 1,
			Direction:  nasType.PacketFilterDirectionBidirectional,
			Components: nasType.PacketFilterComponentList{&nasType.PacketFilterMatchAll{}},
		}},
	}}).MarshalBinary()
	if err != nil {
		return nil, fmt.Errorf("encoding the default QoS rule: %w", err)
	}
	sd, err := hex.DecodeString(s.slice.Sd)
	if err != nil {
		return nil, err
	}
	var m nasMessage.PDUSessionEstablishmentAccept
	m.SetExtendedProtocolDiscriminator(nasMessage.Epd5GSSessionManagementMessage)
	m.SetMessageType(nas.MsgTypePDUSessionEstablishmentAccept)
	m.SetPDUSessionID(s.id)
	m.SetPTI(transaction)
	m.SetSSCMode(sscMode1)
	m.SetPDUSessionType(nasMessage.PDUSessionTypeIPv4)
	m.AuthorizedQosRules = nasType.AuthorizedQosRules{Len: uint16(len(rules)), Buffer: rules}
	m.SessionAMBR = s.ambr()

	m.PDUAddress = &nasType.PDUAddress{Iei: nasMessage.PDUSessionEstablishmentAcceptPDUAddressType, Len: 5}
	copy(m.PDUAddress.Octet[:], append([]byte{nasMessage.PDUSessionTypeIPv4}, s.address.AsSlice()...))
	m.SNSSAI = &nasType.SNSSAI{Iei: nasMessage.PDUSessionEstablishmentAcceptSNSSAIType, Len: 4}
	m.SetSST(uint8(s.slice.Sst))
	m.SetSD([3]byte(sd))
	m.DNN = nasType.NewDNN(nasMessage.PDUSessionEstablishmentAcceptDNNType)
	m.SetDNN(dnn)

	var b bytes.Buffer
	err = m.EncodePDUSessionEstablishmentAccept(&b)
	return b.Bytes(), err
}

// releaseCommand follows TS 24.501 §8.3.14.
func releaseCommand(sessionID, transaction uint8) ([]byte, error) {
	var m nasMessage.PDUSessionReleaseCommand
	m.SetExtendedProtocolDiscriminator(nasMessage.Epd5GSSessionManagementMessage)
	m.SetMessageType(nas.MsgTypePDUSessionReleaseCommand)
	m.SetPDUSessionID(sessionID)
	m.SetPTI(transaction)
	m.SetCauseValue(nasMessage.Cause5GSMRegularDeactivation)
	var b bytes.Buffer
	err := m.EncodePDUSessionReleaseCommand(&b)
	return b.Bytes(), err
}

func (s *session) ambr() nasType.SessionAMBR {
	const unit = nasMessage.SessionAMBRUnit1Mbps
	high, low := byte(s.rateMbs>>8), byte(s.rateMbs)
	return nasType.SessionAMBR{Len: 6, Octet: [6]byte{unit, high, low, unit, high, low}}
}

// modificationCommand follows TS 24.501 §8.3.9.
func modificationCommand(s session, transaction uint8) ([]byte, error) {
	var m nasMessage.PDUSessionModificationCommand
	m.SetExtendedProtocolDiscriminator(nasMessage.Epd5GSSessionManagementMessage)
	m.SetMessageType(nas.MsgTypePDUSessionModificationCommand)
	m.SetPDUSessionID(s.id)
	m.SetPTI(transaction)
	m.SessionAMBR = new(s.ambr())
	m.SessionAMBR.Iei = nasMessage.PDUSessionModificationCommandSessionAMBRType
	var b bytes.Buffer
	err := m.EncodePDUSessionModificationCommand(&b)
	return b.Bytes(), err
}

// modificationReject follows TS 24.501 §8.3.8.
func modificationReject(sessionID, transaction uint8) ([]byte, error) {
	var m nasMessage.PDUSessionModificationReject
	m.SetExtendedProtocolDiscriminator(nasMessage.Epd5GSSessionManagementMessage)
	m.SetMessageType(nas.MsgTypePDUSessionModificationReject)
	m.SetPDUSessionID(sessionID)
	m.SetPTI(transaction)
	m.SetCauseValue(nasMessage.Cause5GSMRequestRejectedUnspecified)
	var b bytes.Buffer
	err := m.EncodePDUSessionModificationReject(&b)
	return b.Bytes(), err
}
