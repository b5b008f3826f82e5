package amftest

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
)

// No message without the UE's MAC touches a defended context.

// What an unknown UE is told, as phone.receive describes it.
const (
	identityRequest       = "plain 0x5b"
	authenticationRequest = "plain 0x56"
	serviceReject         = "plain 0x4d rejected 10"
	registrationReject    = "plain 0x44 rejected 10"
	release               = "UEContextReleaseCommand"
)

// overheard is what anyone on the air knows of a UE.
type overheard struct {
	name *ngapType.FiveGSTMSI
	// guti is the 5GS mobile identity with its length, and the others NAS messages.
	guti, registration, complete, service []byte
}

// victim registers a defended UE, which then goes idle, comes back and goes idle.
func victim(n *network, at *raw) (*phone, overheard) {
	var heard overheard
	p := n.newPhone().defended()
	p.withholds = func(reply []byte) bool {
		if isSecurityModeComplete(reply) {
			heard.complete = reply
		}
		return false
	}
	heard.registration = must(p.Register(false))
	p.initial(at, heard.registration, nil, nil)
	p.openSession()
	heard.service, heard.name = must(p.idle().ServiceRequest()), p.named()
	expect(n.t, "the victim", p.initial(at, heard.service, heard.name, p.sign(at, heard.service)), "service accepted")
	id, _ := p.STMSI()
	heard.guti = slices.Concat([]byte{0, 11, 0xf2}, deploy.PLMN[:], []byte{0xca}, id[:])
	return p.idle(), heard
}

func isSecurityModeComplete(message []byte) bool {
	return message[1] == nas.SecurityHeaderTypeIntegrityProtectedAndCipheredWithNew5gNasSecurityContext
}

// unharmed reports whether a UE is served as if nothing had happened.
func (p *phone) unharmed(at *raw) bool {
	seen := p.requestService(at)
	return has(seen, "service accepted") && !has(seen, "plain") && ie[ngapType.PDUSessionResourceSetupListCxtReq](p.setup) != nil
}

func withHeader(kind uint8, plain []byte) []byte {
	return append([]byte{0x7e, kind, 0, 0, 0, 0, 9}, plain...)
}

// An attack is by a stranger, whose USIM fails any challenge. It returns what the
// stranger was told.
type attack struct {
	run  func(stranger *phone, at *raw, heard overheard) []string
	told string
	// harms is set if it costs a UE its context on the stock AMF.
	harms bool
}

func first(message func(overheard) []byte, named bool) func(*phone, *raw, overheard) []string {
	return func(stranger *phone, at *raw, heard overheard) []string {
		if !named {
			heard.name = nil
		}
		return stranger.initial(at, message(heard), heard.name, nil)
	}
}

func deregistration(h overheard) []byte { return append([]byte{0x7e, 0, 0x45, 0x09}, h.guti...) }

func registration(kind byte) func(overheard) []byte {
	return func(h overheard) []byte {
		return slices.Concat([]byte{0x7e, 0, 0x41, kind}, h.guti, []byte{0x2e, 2, 0xe0, 0xe0})
	}
}

var attacks = map[string]attack{
	"a plain deregistration":             {first(deregistration, true), release, true},
	"one with a false MAC":               {first(func(h overheard) []byte { return withHeader(1, deregistration(h)) }, true), release, true},
	"one that claims a cipher":           {first(func(h overheard) []byte { return withHeader(2, deregistration(h)) }, true), release, true},
	"one with a command's header":        {first(func(h overheard) []byte { return withHeader(3, deregistration(h)) }, true), release, true},
	"a recorded Security Mode Complete":  {first(func(h overheard) []byte { return h.complete }, true), release, true},
	"a plain initial registration":       {first(registration(nasMessage.RegistrationType5GSInitialRegistration), true), identityRequest, true},
	"a plain mobility registration":      {first(registration(nasMessage.RegistrationType5GSMobilityRegistrationUpdating), true), registrationReject, true},
	"a recorded SUCI":                    {first(func(h overheard) []byte { return h.registration }, false), authenticationRequest, true},
	"a Service Request with a false MAC": {first(func(h overheard) []byte { return withHeader(1, h.service[7:]) }, true), serviceReject, false},
	"a recorded SUCI in an Identity Response": {func(stranger *phone, at *raw, h overheard) []string {
		stranger.withholds = func(reply []byte) bool { return reply[2] == nas.MsgTypeIdentityResponse }
		stranger.initial(at, registration(nasMessage.RegistrationType5GSInitialRegistration)(h), nil, nil)
		suci := h.registration[4:][:2+binary.BigEndian.Uint16(h.registration[4:])]
		return stranger.ask(append([]byte{0x7e, 0, nas.MsgTypeIdentityResponse}, suci...))
	}, authenticationRequest, false},
}

func TestAStrangerIsAnUnknownUEAndLeavesTheContextAlone(t *testing.T) {
	modes(t, "stock prefer require", func(t *testing.T, n *network) {
		for name, attack := range attacks {
			n.run(name, func(t *testing.T, n *network) {
				home := n.defendingGNB(0)
				p, heard := victim(n, home)
				for _, at := range []*raw{n.defendingGNB(1), n.a} {
					if at == nil {
						continue
					}
					if told := attack.run(n.newPhone(), at, heard); !n.stock {
						expect(t, "the stranger", told, attack.told)
					}
					n.used.subscribers--
				}
				if unharmed := p.unharmed(home); n.stock && attack.harms && unharmed || !n.stock && !unharmed {
					t.Errorf("the UE is unharmed: %t", unharmed)
				}
			})
		}
		if forged := must(n.amf().Status()).Events["forged"]; forged != 0 {
			t.Errorf("a UE was named in %d events", forged)
		}
	})
}

func TestWhatTheUEDidSendIsGoodOnceAndCostsItNothing(t *testing.T) {
	modes(t, "prefer require", func(_ *testing.T, n *network) {
		n.run("a replay", testReplay)
		n.run("for another gNB", testMisdirected)
		n.run("a plain message after it", testSlippedIn)
		n.run("a recording that the gNB returns as undelivered", testReturnedRecording)
		n.run("after many that were swallowed", testSwallowed)
		n.run("after accepts that were swallowed", testAcceptsSwallowed)
		n.run("with a large radio capability", testTokenInFragments)
	})
}

func onlyReleased(t *testing.T, what string, told []string) {
	t.Helper()
	if !slices.Equal(told, []string{release}) {
		t.Errorf("%s got %v", what, told)
	}
}

func testReplay(t *testing.T, n *network) {
	home, other := n.defendingGNB(0), n.defendingGNB(1)
	p := n.newPhone().defended().attach(home).idle()
	request := must(p.ServiceRequest())
	container, stranger := p.sign(home, request), p.twin()
	if n.a != nil { // under prefer, its NAS MAC alone has the request served
		expect(t, "the request without its container", p.initial(n.a, request, p.named(), nil), "service accepted")
		onlyReleased(t, "its replay there", stranger.initial(n.b, request, p.named(), nil))
	} else {
		expect(t, "the request", p.initial(home, request, p.named(), container), "service accepted")
	}
	onlyReleased(t, "a replay without the container", stranger.initial(other, request, p.named(), nil))
	for range 2 {
		onlyReleased(t, "a replay with it", stranger.initial(home, request, p.named(), container))
	}
	expect(t, "the UE", p.ask(must(p.ConnectedServiceRequest())), "service accepted")
}

func testMisdirected(t *testing.T, n *network) {
	home := n.defendingGNB(0)
	p := n.newPhone().defended().attach(home).idle()
	request := must(p.ServiceRequest())
	onlyReleased(t, "the request", p.initial(n.defendingGNB(1), request, p.named(), p.sign(home, request)))
	if !p.unharmed(home) {
		t.Error("the UE lost its context")
	}
}

func testSlippedIn(t *testing.T, n *network) {
	home := n.defendingGNB(0)
	p, heard := victim(n, home)
	p.requestService(home)
	for _, message := range [][]byte{deregistration(heard), heard.registration, heard.complete, withHeader(1, deregistration(heard)), withHeader(4, heard.registration)} {
		if told := p.ask(message); told != nil {
			t.Errorf("%x got %v", message, told)
		}
	}
	// The MAC does not cover the header, so a copy with another must not spend the COUNT.
	request := must(p.ConnectedServiceRequest())
	if told := p.ask(slices.Concat([]byte{0x7e, nas.SecurityHeaderTypeIntegrityProtected}, request[2:])); told != nil {
		t.Errorf("the copy got %v", told)
	}
	expect(t, "the request", p.ask(request), "service accepted")
	if !p.idle().unharmed(home) {
		t.Error("the UE lost its context")
	}
}

// The AMF reads that as an uplink message, and would set its NAS COUNT back.
func testReturnedRecording(t *testing.T, n *network) {
	home := n.defendingGNB(0)
	p, heard := victim(n, home)
	p.requestService(home)
	request := must(p.ConnectedServiceRequest())
	expect(t, "the request", p.ask(request), "service accepted")
	amf, ran := p.ids()
	home.send(must(ngapmsg.Encode[ngapType.NASNonDeliveryIndication](ign, amf, ran, &ngapType.NASPDU{Value: heard.complete}, ngapmsg.Cause(0))))
	if told := p.ask(request); told != nil {
		t.Errorf("its replay got %v", told)
	}
}

func testSwallowed(t *testing.T, n *network) {
	home := n.defendingGNB(0)
	p := n.newPhone().defended().attach(home).idle()
	for range 600 {
		must(p.ServiceRequest())
	}
	if !p.unharmed(home) || p.key() != p.kamf.InitialKey(p.UplinkCount()) {
		t.Error("the AMF lost count")
	}
}

// Each accept has a new 5G-GUTI, of which the UE never hears.
func testAcceptsSwallowed(t *testing.T, n *network) {
	home := n.defendingGNB(0)
	p := n.newPhone().defended().attach(home).idle()
	for range 4 {
		request := must(p.MobilityRegister(false))
		p.open(home, request, p.named(), p.sign(home, request))
		expect(t, "the gNB", describe(home.drain()...), "InitialContextSetupRequest")
	}
}

func testTokenInFragments(t *testing.T, n *network) {
	for _, size := range []int{16_200, 16_291, 40_000} {
		p := n.newPhone().defended().attach(n.defendingGNB(0))
		p.reportRadioCapability(size)
		if !p.idle().unharmed(p.r) || fieldsOf(p.setup).Token.IsZero() {
			t.Errorf("with %d bytes the gNB got no token", size)
		}
	}
}
