package nasue

import (
	"bytes"
	"errors"
	"testing"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasConvert"
	"github.com/free5gc/nas/nasMessage"

	"github.com/free5gc/amf/cellproof/lab/internal/nastest"
)

var serviceAccept = nastest.Plain(nas.MsgTypeServiceAccept)

func TestRetransmittedChallengeGetsTheSameAnswer(t *testing.T) {
	u := newUE(t, nil)
	_, request := vector(t, u, 1)
	first, second := receive(t, u, request, None), receive(t, u, request, None)
	if !bytes.Equal(first.Replies[0], second.Replies[0]) {
		t.Errorf("the answers are %x and %x", first.Replies, second.Replies)
	}
	u.Reset()
	receive(t, u, request, Resynchronised)
}

func TestChallengeIsRefusedWithItsCause(t *testing.T) {
	u := newUE(t, nil)
	for cause, spoil := range map[uint8]func(autn []byte){
		nasMessage.Cause5GMMMACFailure:                      func(autn []byte) { autn[15] ^= 1 },
		nasMessage.Cause5GMMNon5GAuthenticationUnacceptable: func(autn []byte) { autn[6] = 0 },
	} {
		v, _ := vector(t, u, 1)
		spoil(v.AUTN[:])
		result, err := u.Receive(nastest.AuthenticationRequest(v.RAND[:], v.AUTN[:]))
		check(t, err)
		if failure := nastest.Decode(t, result.Replies[0]).AuthenticationFailure; failure == nil || failure.GetCauseValue() != cause {
			t.Errorf("the answer is %x, want a failure with cause %d", result.Replies[0], cause)
		}
	}
}

func TestSecurityModeCommandNeedsTheKeyAndTheOfferedCapabilities(t *testing.T) {
	u := newUE(t, nil)
	amf := authenticate(t, u)
	stranger := &nastest.Context{T: t}
	if _, err := u.Receive(stranger.SecurityModeCommand(securityCapabilities)); !errors.Is(err, ErrIntegrity) {
		t.Errorf("a command under another key gave %v", err)
	}
	bidDown := receive(t, u, amf.SecurityModeCommand([]byte{0x80, 0x20}), None)
	if bidDown.KAMF != nil || nastest.Decode(t, bidDown.Replies[0]).SecurityModeReject == nil {
		t.Error("the UE accepted capabilities that it did not offer")
	}
	command := amf.SecurityModeCommand(securityCapabilities)
	if got := receive(t, u, command, None).KAMF; got == nil || *got != amf.KAMF {
		t.Error("the UE refused the true command")
	}
	if _, err := u.Receive(command); !errors.Is(err, ErrIntegrity) {
		t.Errorf("a replayed command, which would reset the COUNTs, gave %v", err)
	}
}

func TestDownlinkCountSurvivesLossAndOverflowButNoReplay(t *testing.T) {
	u, amf := registered(t)
	for range 200 {
		amf.Protect(serviceAccept) // lost
		pdu := amf.Protect(serviceAccept)
		receive(t, u, pdu, ServiceAccepted)
		if _, err := u.Receive(pdu); !errors.Is(err, ErrIntegrity) {
			t.Fatalf("a replay of COUNT %d gave %v", amf.Downlink-1, err)
		}
	}
}

func TestUnprotectedMessagesPassOnlyBeforeSecurity(t *testing.T) {
	reject := nastest.Plain(nas.MsgTypeServiceReject, []byte{9})
	u, _ := registered(t)
	if _, err := u.Receive(reject); !errors.Is(err, ErrUnprotected) {
		t.Errorf("a plain reject on a secured connection gave %v", err)
	}
	_, err := u.ServiceRequest()
	check(t, err)
	if result := receive(t, u, reject, Rejected); result.Protected || result.Cause != 9 || !u.Registered() {
		t.Errorf("a plain reject gave %+v, registered: %v", result, u.Registered())
	}
	for name, pdu := range map[string][]byte{
		"Service Accept":      serviceAccept,
		"Registration Accept": nastest.RegistrationAccept(2),
		"request for IMEI":    nastest.Plain(nas.MsgTypeIdentityRequest, []byte{nasMessage.MobileIdentity5GSTypeImei}),
		"reject #76":          nastest.Plain(nas.MsgTypeRegistrationReject, []byte{76}),
	} {
		if _, err := u.Receive(pdu); !errors.Is(err, ErrUnprotected) {
			t.Errorf("a plain %s gave %v", name, err)
		}
	}
	if _, err := u.Receive(nastest.Plain(nas.MsgTypeDeregistrationAcceptUEOriginatingDeregistration)); err == nil || !u.Registered() {
		t.Error("an unasked Deregistration Accept deregistered the UE")
	}
}

func TestIdentitiesAreOnesThatFree5GCReads(t *testing.T) {
	u, amf := registered(t)
	ask := func(kind byte) []byte {
		result := receive(t, u, amf.Protect(nastest.Plain(nas.MsgTypeIdentityRequest, []byte{kind})), None)
		return amf.Open(ciphered, result.Replies[0]).GetMobileIdentityContents()
	}
	for kind, want := range map[byte]string{
		nasMessage.MobileIdentity5GSTypeImei:   "imei-089300000000016",
		nasMessage.MobileIdentity5GSTypeImeisv: "imeisv-0893000000000101",
	} {
		if got, err := nasConvert.PeiToStringWithError(ask(kind)); got != want {
			t.Errorf("the identity is %q (%v), want %s", got, err, want)
		}
	}
	if got, _, err := nasConvert.SuciToStringWithError(ask(nasMessage.MobileIdentity5GSTypeSuci)); got != "suci-0-208-93-0000-0-0-0000000001" {
		t.Errorf("the SUCI is %q (%v)", got, err)
	}
}

// FuzzReceive delivers each input as it is, and then as the AMF's own.
func FuzzReceive(f *testing.F) {
	pdus := recording(f)
	f.Add(nasIn(f, pdus[3]))
	f.Add(nasIn(f, pdus[5]))
	for _, i := range []int{7, 10, 12} {
		f.Add(nasIn(f, pdus[i])[messageOffset:])
	}
	f.Fuzz(func(t *testing.T, pdu []byte) {
		u, amf := registered(t)
		if result, err := u.Receive(pdu); err == nil && !result.Protected && result.Event != None {
			t.Errorf("an unprotected message on a secured connection gave %q", result.Event)
		}
		if len(pdu) > 0 {
			_, _ = u.Receive(amf.Protect(pdu))
		}
	})
}
