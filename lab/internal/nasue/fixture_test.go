package nasue

import (
	"encoding/hex"
	"testing"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/security"

	"github.com/free5gc/amf/cellproof/lab/internal/naskey"
	"github.com/free5gc/amf/cellproof/lab/internal/nastest"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/snaka"
)

const (
	supi     = "imsi-208930000000001"
	ciphered = nas.SecurityHeaderTypeIntegrityProtectedAndCiphered
)

var home = ident.PLMN{0x02, 0xf8, 0x39}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func unhex(t testing.TB, text string) []byte {
	b, err := hex.DecodeString(text)
	check(t, err)
	return b
}

// newUE returns the recording's subscriber.
func newUE(t testing.TB, change func(*Config)) *UE {
	config := Config{
		SUPI: supi, Home: home,
		K:   [16]byte(unhex(t, "8baf473f2f8fd09487cccbd7097c6862")),
		OPc: [16]byte(unhex(t, "8e27b6af0e692e750f32667a3b14605d")),
	}
	if change != nil {
		change(&config)
	}
	u, err := New(config)
	check(t, err)
	return u
}

func receive(t testing.TB, u *UE, pdu []byte, want Event) Result {
	t.Helper()
	result, err := u.Receive(pdu)
	check(t, err)
	if result.Event != want {
		t.Fatalf("event is %q, want %q", result.Event, want)
	}
	return result
}

func vector(t testing.TB, u *UE, sqn uint64) (snaka.Vector, []byte) {
	v, err := u.usim.credentials.NewVector(home.ServingNetworkName(), [16]byte{byte(sqn)}, sqn, [2]byte{separationBit})
	check(t, err)
	return v, nastest.AuthenticationRequest(v.RAND[:], v.AUTN[:])
}

// authenticate takes a UE that has asked to register up to the Security Mode Command.
func authenticate(t testing.TB, u *UE) *nastest.Context {
	v, request := vector(t, u, u.usim.highestSQN+1)
	receive(t, u, request, None)
	kamf := naskey.KAMF(naskey.KSEAF(v.KAUSF, home.ServingNetworkName()), supi, []byte{0, 0})
	return &nastest.Context{T: t, KAMF: kamf, Ciphering: security.AlgCiphering128NEA2}
}

// registered returns a UE, under NEA2, and the AMF's context for it.
func registered(t testing.TB) (*UE, *nastest.Context) {
	u := newUE(t, nil)
	_, err := u.Register(false)
	check(t, err)
	amf := authenticate(t, u)
	amf.Open(nas.SecurityHeaderTypeIntegrityProtectedAndCipheredWithNew5gNasSecurityContext,
		receive(t, u, amf.SecurityModeCommand(securityCapabilities), None).Replies[0])
	amf.Open(ciphered, receive(t, u, amf.Protect(nastest.RegistrationAccept(1)), Registered).Replies[0])
	return u, amf
}
