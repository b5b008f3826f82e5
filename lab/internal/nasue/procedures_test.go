package nasue

import (
	"errors"
	"net/netip"
	"testing"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/nas/security"

	"github.com/free5gc/amf/cellproof/lab/internal/nastest"
)

func TestProceduresNeedARegistration(t *testing.T) {
	u := newUE(t, nil)
	mobility := func() ([]byte, error) { return u.MobilityRegister(true) }
	for _, start := range []func() ([]byte, error){mobility, u.ServiceRequest, u.EstablishSession, u.Deregister} {
		if _, err := start(); !errors.Is(err, ErrNotRegistered) {
			t.Errorf("got %v, want ErrNotRegistered", err)
		}
	}
}

func TestRequestsFromIdleHideTheUplinkDataStatus(t *testing.T) {
	u, amf := registered(t)
	u.address = netip.MustParseAddr("10.60.0.1")
	inner := func(container []byte) *nas.Message {
		return nastest.Decode(t, amf.Cipher(u.UplinkCount(), security.DirectionUplink, container))
	}

	pdu, err := u.ServiceRequest()
	check(t, err)
	service := amf.Open(nas.SecurityHeaderTypeIntegrityProtected, pdu).ServiceRequest
	whole := inner(service.NASMessageContainer.Buffer).ServiceRequest
	if service.UplinkDataStatus != nil || whole.UplinkDataStatus.GetPSI1() != 1 || whole.GetServiceTypeValue() != nasMessage.ServiceTypeData {
		t.Errorf("Service Request is %x", pdu)
	}

	pdu, err = u.MobilityRegister(false)
	check(t, err)
	mobility := amf.Open(nas.SecurityHeaderTypeIntegrityProtected, pdu).RegistrationRequest
	if mobility.UplinkDataStatus != nil || inner(mobility.NASMessageContainer.Buffer).RegistrationRequest.UplinkDataStatus.GetPSI1() != 1 {
		t.Errorf("Registration Request is %x", pdu)
	}

	receive(t, u, amf.Protect(nastest.Plain(nas.MsgTypeServiceAccept, []byte{0x50, 2, 0, 0})), ServiceAccepted)
	if _, up := u.Address(); up {
		t.Error("the UE kept a session that the network does not have")
	}
}

func TestNewGUTIIsAdoptedAndAcknowledged(t *testing.T) {
	u, amf := registered(t)
	pdu, err := u.MobilityRegister(true)
	check(t, err)
	if kind := amf.Open(ciphered, pdu).GetRegistrationType5GS(); kind != nasMessage.RegistrationType5GSMobilityRegistrationUpdating {
		t.Errorf("registration type is %d", kind)
	}
	complete := amf.Open(ciphered, receive(t, u, amf.Protect(nastest.RegistrationAccept(2)), Registered).Replies[0])
	if stmsi, _ := u.STMSI(); stmsi[5] != 2 || complete.RegistrationComplete == nil {
		t.Errorf("after Registration Accept the 5G-S-TMSI is %x", stmsi)
	}
	guti := nastest.RegistrationAccept(3)[5:]
	update := nastest.Plain(nas.MsgTypeConfigurationUpdateCommand, []byte{0xd1}, guti)
	complete = amf.Open(ciphered, receive(t, u, amf.Protect(update), None).Replies[0])
	if stmsi, _ := u.STMSI(); stmsi[5] != 3 || complete.ConfigurationUpdateComplete == nil {
		t.Errorf("after Configuration Update Command the 5G-S-TMSI is %x", stmsi)
	}
}

func TestRegisteringAgainWhileConnectedChangesTheKey(t *testing.T) {
	u, old := registered(t)
	pdu, err := u.Register(true)
	check(t, err)
	if old.Open(ciphered, pdu).GetFOR() != nasMessage.FollowOnRequestPending {
		t.Error("the request has no follow-on request")
	}
	amf := authenticate(t, u)
	if got := receive(t, u, amf.SecurityModeCommand(securityCapabilities), None).KAMF; *got == old.KAMF || u.UplinkCount() != 0 {
		t.Errorf("the key is the old one, or the uplink COUNT is %d", u.UplinkCount())
	}
}

func TestDeregistrationDeletesTheContext(t *testing.T) {
	u, amf := registered(t)
	pdu, err := u.Deregister()
	check(t, err)
	if amf.Open(ciphered, pdu).DeregistrationRequestUEOriginatingDeregistration == nil {
		t.Errorf("the request is %x", pdu)
	}
	receive(t, u, amf.Protect(nastest.Plain(nas.MsgTypeDeregistrationAcceptUEOriginatingDeregistration)), Deregistered)

	told, amf := registered(t)
	request := nastest.Plain(nas.MsgTypeDeregistrationRequestUETerminatedDeregistration, []byte{1})
	amf.Open(ciphered, receive(t, told, amf.Protect(request), Deregistered).Replies[0])
	if u.Registered() || told.Registered() {
		t.Error("a UE is still registered")
	}
}
