package nasue

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/nas/nasType"
	"github.com/free5gc/nas/security"
)

// securityCapabilities offers NEA0, NEA2 and NIA2 (TS 24.501 §9.11.3.54).
var securityCapabilities = []byte{
	0x80>>security.AlgCiphering128NEA0 | 0x80>>security.AlgCiphering128NEA2,
	0x80 >> integrityAlgorithm,
}

// securityModeCommand takes the partial context into use (TS 24.501 §5.4.2).
func (u *UE) securityModeCommand(pdu []byte) (Result, error) {
	if len(pdu) <= messageOffset {
		return Result{}, fmt.Errorf("%w: it is truncated", ErrIntegrity)
	}
	message, err := decodeMobility(pdu[messageOffset:])
	if err != nil {
		return Result{}, err
	}
	m := message.SecurityModeCommand
	if m == nil {
		return Result{}, errors.New("only a Security Mode Command may bring a new security context")
	}
	if u.partial == nil || u.partial.ksi != m.GetNasKeySetIdentifiler() {
		return Result{}, fmt.Errorf("%w: no authentication gave its key", ErrIntegrity)
	}
	ciphering := m.SelectedNASSecurityAlgorithms.GetTypeOfCipheringAlgorithm()
	if m.SelectedNASSecurityAlgorithms.GetTypeOfIntegrityProtectionAlgorithm() != integrityAlgorithm ||
		(ciphering != security.AlgCiphering128NEA0 && ciphering != security.AlgCiphering128NEA2) {
		return u.rejectSecurityMode(nasMessage.Cause5GMMSecurityModeRejectedUnspecified)
	}
	kamf := u.partial.kamf
	context := newSecurityContext(kamf, u.partial.ksi, ciphering)
	if _, err := context.verify(pdu); err != nil {
		return Result{}, err
	}
	if u.context != nil && u.context.integrityKey == context.integrityKey {
		context.nextUplink = u.context.nextUplink
	}
	if !bytes.Equal(m.ReplayedUESecurityCapabilities.Buffer, u.capabilities) { // bidding down
		return u.rejectSecurityMode(nasMessage.Cause5GMMUESecurityCapabilitiesMismatch)
	}
	complete, err := context.seal(nas.SecurityHeaderTypeIntegrityProtectedAndCipheredWithNew5gNasSecurityContext,
		u.securityModeComplete(m.IMEISVRequest))
	if err != nil {
		return Result{}, err
	}
	u.context, u.secured = context, true
	if u.partial = nil; u.config.Lax {
		u.partial = &partialContext{ksi: context.ksi, kamf: kamf}
	}
	return Result{Replies: [][]byte{complete}, KAMF: &kamf, Protected: true}, nil
}

func (u *UE) securityModeComplete(imeisv *nasType.IMEISVRequest) []byte {
	var m nasMessage.SecurityModeComplete
	m.SetExtendedProtocolDiscriminator(epdMobility)
	m.SetMessageType(nas.MsgTypeSecurityModeComplete)
	if imeisv != nil && imeisv.GetIMEISVRequestValue() == nasMessage.IMEISVRequested {
		identity := u.equipmentIdentity(nasMessage.MobileIdentity5GSTypeImeisv)
		m.IMEISV = &nasType.IMEISV{Iei: nasMessage.SecurityModeCompleteIMEISVType, Len: uint16(len(identity)), Octet: [9]byte(identity)}
	}
	if u.initial != nil {
		m.NASMessageContainer = container(u.initial)
	}
	return encode(m.EncodeSecurityModeComplete)
}

func (u *UE) rejectSecurityMode(cause uint8) (Result, error) {
	var m nasMessage.SecurityModeReject
	m.SetExtendedProtocolDiscriminator(epdMobility)
	m.SetMessageType(nas.MsgTypeSecurityModeReject)
	m.SetCauseValue(cause)
	return u.reply(None, encode(m.EncodeSecurityModeReject))
}

// container builds a NAS message container, whose IEI is the same in every message.
func container(contents []byte) *nasType.NASMessageContainer {
	return &nasType.NASMessageContainer{
		Iei: nasMessage.RegistrationRequestNASMessageContainerType, Len: uint16(len(contents)), Buffer: contents,
	}
}

// sealInitial protects the first message of a connection (TS 24.501 §4.4.6):
// cleartext builds its cleartext IEs around the whole message, ciphered.
func (u *UE) sealInitial(whole []byte, cleartext func(*nasType.NASMessageContainer) []byte) ([]byte, error) {
	ciphered, err := u.context.cipher(u.context.nextUplink, security.DirectionUplink, whole)
	if err != nil {
		return nil, err
	}
	u.secured, u.initial = false, whole
	return u.context.seal(nas.SecurityHeaderTypeIntegrityProtected, cleartext(container(ciphered)))
}
