package nasue

import (
	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/nas/nasType"
	"github.com/free5gc/nas/security"
)

// This file has what TS 24.501 lets a phone do, and the lab's own UE never does.

// Bearer is that of each security context made from now on (TS 33.501 §6.4.3.1).
// Only a test that runs alone may change it, to register over non-3GPP access.
var Bearer = security.Bearer3GPP

// PowerOn starts an initial registration with the stored GUTI and security context
// (§5.5.1.2.2).
func (u *UE) PowerOn() ([]byte, error) {
	if !u.Registered() {
		return nil, ErrNotRegistered
	}
	cleartext := u.registrationRequest(nasMessage.RegistrationType5GSInitialRegistration, u.context.ksi, u.guti)
	return u.sealInitial(encode(withCapability(cleartext).EncodeRegistrationRequest), func(whole *nasType.NASMessageContainer) []byte {
		cleartext.NASMessageContainer = whole
		return encode(cleartext.EncodeRegistrationRequest)
	})
}

// ConnectedServiceRequest asks for the user plane over the existing connection
// (§5.6.1.1, case e).
func (u *UE) ConnectedServiceRequest() ([]byte, error) {
	if !u.Registered() {
		return nil, ErrNotRegistered
	}
	var m nasMessage.ServiceRequest
	m.SetExtendedProtocolDiscriminator(epdMobility)
	m.SetMessageType(nas.MsgTypeServiceRequest)
	m.SetNasKeySetIdentifiler(u.context.ksi)
	m.SetServiceTypeValue(nasMessage.ServiceTypeData)
	stmsi := append([]byte{0xf0 | nasMessage.MobileIdentity5GSType5gSTmsi}, u.guti[stmsiOffset:]...)
	m.TMSI5GS = nasType.TMSI5GS{Len: uint16(len(stmsi)), Octet: [7]byte(stmsi)}
	m.UplinkDataStatus, m.PDUSessionStatus = u.uplinkDataStatus(), u.sessionStatus()
	return u.context.seal(nas.SecurityHeaderTypeIntegrityProtectedAndCiphered, encode(m.EncodeServiceRequest))
}
