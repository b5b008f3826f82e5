package nasue

import (
	"bytes"
	"errors"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/nas/nasType"
)

// Register starts an initial registration under a fresh SUCI (TS 24.501
// §5.5.1.2) and deletes the GUTI, the keys and the PDU session. If the UE is
// connected, the request is still protected with the old keys; free5GC drops
// them on reading it, and authenticates in the clear.
func (u *UE) Register(connected bool) ([]byte, error) {
	identity, err := u.suci()
	if err != nil {
		return nil, err
	}
	cleartext := u.registrationRequest(nasMessage.RegistrationType5GSInitialRegistration,
		uint8(nasMessage.NasKeySetIdentifierNoKeyIsAvailable), identity)
	whole := encode(withCapability(cleartext).EncodeRegistrationRequest)
	pdu := encode(cleartext.EncodeRegistrationRequest)
	if connected && u.context != nil {
		if pdu, err = u.context.seal(nas.SecurityHeaderTypeIntegrityProtectedAndCiphered, whole); err != nil {
			return nil, err
		}
	}
	u.Reset()
	u.initial = whole
	return pdu, nil
}

// MobilityRegister starts a mobility registration update (§5.5.1.3). From idle
// it also asks for the PDU session's user plane.
func (u *UE) MobilityRegister(connected bool) ([]byte, error) {
	if !u.Registered() {
		return nil, ErrNotRegistered
	}
	cleartext := u.registrationRequest(nasMessage.RegistrationType5GSMobilityRegistrationUpdating, u.context.ksi, u.guti)
	m := withCapability(cleartext)
	m.PDUSessionStatus = u.sessionStatus()
	if connected {
		u.initial = encode(m.EncodeRegistrationRequest)
		return u.context.seal(nas.SecurityHeaderTypeIntegrityProtectedAndCiphered, u.initial)
	}
	m.UplinkDataStatus = u.uplinkDataStatus()
	return u.sealInitial(encode(m.EncodeRegistrationRequest), func(whole *nasType.NASMessageContainer) []byte {
		cleartext.NASMessageContainer = whole
		return encode(cleartext.EncodeRegistrationRequest)
	})
}

// registrationRequest has the cleartext IEs only (§4.4.6).
func (u *UE) registrationRequest(kind, ksi uint8, identity []byte) nasMessage.RegistrationRequest {
	var m nasMessage.RegistrationRequest
	m.SetExtendedProtocolDiscriminator(epdMobility)
	m.SetMessageType(nas.MsgTypeRegistrationRequest)
	m.SetRegistrationType5GS(kind)
	m.SetFOR(nasMessage.FollowOnRequestPending) // or the AMF releases the connection
	m.NgksiAndRegistrationType5GS.SetNasKeySetIdentifiler(ksi)
	m.MobileIdentity5GS = mobileIdentity(identity)
	m.UESecurityCapability = &nasType.UESecurityCapability{
		Iei: nasMessage.RegistrationRequestUESecurityCapabilityType,
		Len: uint8(len(u.capabilities)), Buffer: u.capabilities,
	}
	return m
}

func withCapability(m nasMessage.RegistrationRequest) *nasMessage.RegistrationRequest {
	m.Capability5GMM = &nasType.Capability5GMM{Iei: nasMessage.RegistrationRequestCapability5GMMType, Len: 1}
	return &m
}

func mobileIdentity(contents []byte) nasType.MobileIdentity5GS {
	return nasType.MobileIdentity5GS{Len: uint16(len(contents)), Buffer: contents}
}

func (u *UE) registrationAccept(accept *nasMessage.RegistrationAccept) (Result, error) {
	u.adoptSessionStatus(accept.PDUSessionStatus)
	if accept.GUTI5G == nil {
		if u.guti == nil {
			return Result{}, errors.New("the Registration Accept assigns no GUTI")
		}
		return Result{Event: Registered}, nil
	}
	u.guti = bytes.Clone(accept.GUTI5G.Octet[:])
	var m nasMessage.RegistrationComplete
	m.SetExtendedProtocolDiscriminator(epdMobility)
	m.SetMessageType(nas.MsgTypeRegistrationComplete)
	return u.reply(Registered, encode(m.EncodeRegistrationComplete))
}

// configurationUpdate follows §5.4.4.
func (u *UE) configurationUpdate(command *nasMessage.ConfigurationUpdateCommand) (Result, error) {
	if command.GUTI5G != nil {
		u.guti = bytes.Clone(command.GUTI5G.Octet[:])
	}
	if command.ConfigurationUpdateIndication == nil || command.GetACK() == 0 {
		return Result{}, nil
	}
	var m nasMessage.ConfigurationUpdateComplete
	m.SetExtendedProtocolDiscriminator(epdMobility)
	m.SetMessageType(nas.MsgTypeConfigurationUpdateComplete)
	return u.reply(None, encode(m.EncodeConfigurationUpdateComplete))
}

// Deregister starts a normal deregistration over the existing connection (§5.5.2.2).
func (u *UE) Deregister() ([]byte, error) {
	if !u.Registered() {
		return nil, ErrNotRegistered
	}
	var m nasMessage.DeregistrationRequestUEOriginatingDeregistration
	m.SetExtendedProtocolDiscriminator(epdMobility)
	m.SetMessageType(nas.MsgTypeDeregistrationRequestUEOriginatingDeregistration)
	m.SetAccessType(nasMessage.AccessType3GPP)
	m.SetNasKeySetIdentifiler(u.context.ksi)
	m.MobileIdentity5GS = mobileIdentity(u.guti)
	u.deregistering = true
	return u.context.seal(nas.SecurityHeaderTypeIntegrityProtectedAndCiphered,
		encode(m.EncodeDeregistrationRequestUEOriginatingDeregistration))
}

func (u *UE) deregistrationAccept() (Result, error) {
	if !u.deregistering { // it may come unprotected, so anyone could have sent it
		return Result{}, errors.New("a Deregistration Accept answers no request")
	}
	u.Reset()
	return Result{Event: Deregistered}, nil
}

// deregistrationRequest is the network's own (§5.5.2.3).
func (u *UE) deregistrationRequest() (Result, error) {
	defer u.Reset()
	var m nasMessage.DeregistrationAcceptUETerminatedDeregistration
	m.SetExtendedProtocolDiscriminator(epdMobility)
	m.SetMessageType(nas.MsgTypeDeregistrationAcceptUETerminatedDeregistration)
	return u.reply(Deregistered, encode(m.EncodeDeregistrationAcceptUETerminatedDeregistration))
}
