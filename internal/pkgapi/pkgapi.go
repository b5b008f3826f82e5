// Package pkgapi is the service-based interface between an AMF and the core PKG,
// as docs/pkg.openapi.yaml describes it.
//
// An AMF fetches a challenge, then signs a key request over it. A challenge is
// good only at the process that made it, so a recorded request is useless at
// another replica or after a restart, although replicas share no state.
package pkgapi

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// The resources below the API root (TS 29.501 §4.4.1). Both take POST.
const (
	ChallengesPath = "/npkg-keys/v1/challenges"
	AMFKeysPath    = "/npkg-keys/v1/amf-keys"
)

// Lengths in bytes.
const (
	ChallengeSize   = 32
	MaxRequestSize  = 4 << 10
	MaxResponseSize = 64 << 10
)

// The causes in problem details, beside those of TS 29.500 §5.2.7.2.
const (
	CauseNotEnrolled  = "AMF_NOT_ENROLLED"
	CauseRevoked      = "AMF_REVOKED"
	CauseBadSignature = "SIGNATURE_INVALID"
	CauseStale        = "CHALLENGE_STALE"
	CauseReplayed     = "REQUEST_REPLAYED"
	CauseNoRoot       = "ROOT_UNAVAILABLE"
)

const labelKeyRequest = "cellproof/v1 pkg amf key request"

// Challenge is opaque to the AMF.
type Challenge struct {
	Challenge []byte `json:"challenge"`
}

// KeyRequest is a [Claim] and the AMF's signature on it, as JSON has them.
type KeyRequest struct {
	PLMN      models.PlmnId `json:"plmnId"`
	AMF       yamlfile.Hex  `json:"amfId"`
	Challenge []byte        `json:"challenge"`
	Share     []byte        `json:"share"`
	Signature []byte        `json:"signature"`
}

// Claim is what an AMF signs to get a key.
type Claim struct {
	PLMN      ident.PLMN
	AMF       ident.AMF
	Challenge [ChallengeSize]byte
	Share     hibs.Point
}

func (c Claim) signedBytes() []byte {
	return slices.Concat([]byte(labelKeyRequest), []byte{0}, c.PLMN[:], c.AMF[:], c.Challenge[:], c.Share[:])
}

// Sign returns the request for this claim.
func (c Claim) Sign(key ed25519.PrivateKey) KeyRequest {
	plmn := models.PlmnId{Mcc: c.PLMN.MCC(), Mnc: c.PLMN.MNC()}
	return KeyRequest{plmn, c.AMF[:], c.Challenge[:], c.Share[:], ed25519.Sign(key, c.signedBytes())}
}

// SignedBy reports whether signature is key's on this claim.
func (c Claim) SignedBy(key ed25519.PublicKey, signature []byte) bool {
	return ed25519.Verify(key, c.signedBytes(), signature)
}

// Claim checks the request's form, not its signature.
func (r KeyRequest) Claim() (Claim, error) {
	plmn, err := ident.NewPLMN(r.PLMN.Mcc, r.PLMN.Mnc)
	if err != nil {
		return Claim{}, errors.New("plmnId needs an mcc of 3 digits and an mnc of 2 or 3")
	}
	for _, field := range []struct {
		name      string
		got, want int
	}{
		{"amfId", len(r.AMF), len(ident.AMF{})},
		{"challenge", len(r.Challenge), ChallengeSize},
		{"share", len(r.Share), len(hibs.Point{})},
		{"signature", len(r.Signature), ed25519.SignatureSize},
	} {
		if field.got != field.want {
			return Claim{}, fmt.Errorf("%s has %d bytes, not %d", field.name, field.got, field.want)
		}
	}
	return Claim{plmn, ident.AMF(r.AMF), [ChallengeSize]byte(r.Challenge), hibs.Point(r.Share)}, nil
}

// KeyResponse is an [Answer] with each part in its wire form.
type KeyResponse struct {
	Root         []byte   `json:"root"`
	Grant        []byte   `json:"grant"`
	Endorsements [][]byte `json:"endorsements,omitempty"`
}

// Answer is what the PKG grants. None of it is secret.
type Answer struct {
	Root         hibs.Root
	Grant        hibs.Grant
	Endorsements []hibs.Endorsement
}

// Response returns the answer's JSON form.
func (a Answer) Response() KeyResponse {
	r := KeyResponse{Root: a.Root.Append(nil), Grant: a.Grant.Append(nil)}
	for _, e := range a.Endorsements {
		r.Endorsements = append(r.Endorsements, e.Append(nil))
	}
	return r
}

// Answer parses the response.
func (r KeyResponse) Answer() (a Answer, err error) {
	if a.Root, err = hibs.ParseRoot(r.Root); err != nil {
		return Answer{}, fmt.Errorf("root: %w", err)
	}
	if a.Grant, err = hibs.ParseGrant(r.Grant); err != nil {
		return Answer{}, fmt.Errorf("grant: %w", err)
	}
	for _, b := range r.Endorsements {
		e, err := hibs.ParseEndorsement(b)
		if err != nil {
			return Answer{}, fmt.Errorf("endorsement: %w", err)
		}
		a.Endorsements = append(a.Endorsements, e)
	}
	return a, nil
}

// IsLoopback reports whether both ends may go without TLS to reach host.
func IsLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}
