package homeext

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/openapi/models"
	"github.com/sirupsen/logrus"
	logtest "github.com/sirupsen/logrus/hooks/test"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/pkgapi"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const pkgDay = 24 * time.Hour

func pkgMust[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// pkgBench is a PKG with two enrolled AMFs and a clock that the test moves.
type pkgBench struct {
	*PKG
	network *keyfile.Network
	now     time.Time
	log     *logtest.Hook
}

func newPKGBench(t testing.TB) *pkgBench {
	b := &pkgBench{now: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)}
	b.network = pkgMust(keyfile.Provision(t.TempDir(), keyfile.Plan{
		PLMN: ident.PLMN{0x02, 0xf8, 0x39}, AMFs: []ident.AMF{{1}, {2}}, Now: b.now,
	}))
	logger, hook := logtest.NewNullLogger()
	b.log, b.PKG = hook, pkgMust(NewPKG(PKGConfig{
		RootFile: b.network.RootFile(), EnrolmentFile: b.network.EnrolmentFile(),
		Now: func() time.Time { return b.now }, Log: logrus.NewEntry(logger),
	}))
	return b
}

func pkgCall(p *PKG, method, path, contentType string, body []byte) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(method, path, bytes.NewReader(body))
	r.Header.Set("Content-Type", contentType)
	p.ServeHTTP(w, r)
	return w
}

func pkgAsk(p *PKG, request pkgapi.KeyRequest) *httptest.ResponseRecorder {
	return pkgCall(p, http.MethodPost, pkgapi.AMFKeysPath, "application/json", pkgMust(json.Marshal(request)))
}

func pkgBody[T any](w *httptest.ResponseRecorder) (body T) {
	return pkgMust(body, json.Unmarshal(w.Body.Bytes(), &body))
}

func (b *pkgBench) claim(c keyfile.AMFCredential) (pkgapi.Claim, *hibs.Request) {
	challenge := pkgBody[pkgapi.Challenge](pkgCall(b.PKG, http.MethodPost, pkgapi.ChallengesPath, "", nil)).Challenge
	request := pkgMust(hibs.NewRequest(rand.Reader))
	return pkgapi.Claim{PLMN: c.PLMN, AMF: c.ID, Challenge: [32]byte(challenge), Share: request.Share()}, request
}

func (b *pkgBench) signed(c keyfile.AMFCredential) pkgapi.KeyRequest {
	claim, _ := b.claim(c)
	return claim.Sign(c.Key)
}

// key returns the first AMF's answer, once that has given a working key.
func (b *pkgBench) key() pkgapi.Answer {
	c := b.network.AMFs[0]
	claim, request := b.claim(c)
	answer := pkgMust(pkgBody[pkgapi.KeyResponse](pkgAsk(b.PKG, claim.Sign(c.Key))).Answer())
	pkgMust(request.AcceptAMFKey(b.now, answer.Root, c.ID, answer.Grant))
	return answer
}

func pkgExpect(t *testing.T, w *httptest.ResponseRecorder, status int, cause string) {
	t.Helper()
	problem := pkgBody[models.ProblemDetails](w)
	isProblem := w.Header().Get("Content-Type") == "application/problem+json" && int(problem.Status) == status
	if w.Code != status || problem.Cause != cause || isProblem == (status == http.StatusOK) {
		t.Errorf("got %d %s, want %d %s", w.Code, w.Body, status, cause)
	}
}

func TestPKGKeyLastsADayAndEndsWithItsRoot(t *testing.T) {
	b := newPKGBench(t)
	if a := b.key(); a.Root != b.network.Root || a.Grant.Expiry != hibs.ExpiryAt(b.now.Add(pkgDay)) || len(b.log.Entries) != 1 {
		t.Errorf("got %+v, with %d log lines", a, len(b.log.Entries))
	}
	b.now = b.network.Root.Expiry.Time().Add(-time.Hour)
	if a := b.key(); a.Grant.Expiry != a.Root.Expiry || !strings.Contains(b.log.Entries[1].Message, "no successor") {
		t.Errorf("near the root's end: got %+v, logged %q", a, b.log.Entries[1].Message)
	}
	before := b.Ready()
	b.now = b.now.Add(time.Hour)
	pkgExpect(t, pkgAsk(b.PKG, b.signed(b.network.AMFs[0])), 503, pkgapi.CauseNoRoot)
	if before != nil || b.Ready() == nil {
		t.Errorf("readiness: %v before the root's end, and %v after", before, b.Ready())
	}
}

func TestPKGFollowsARotationAndOutlastsABrokenFile(t *testing.T) {
	b := newPKGBench(t)
	pkgMust(0, b.network.Rotate(rand.Reader, b.now, pkgDay, 365*pkgDay))
	b.roots.Reload()
	before := b.key()
	pkgMust(0, os.WriteFile(b.network.RootFile(), []byte("roots: ["), 0o600))
	b.roots.Reload()
	if entry := b.log.LastEntry(); entry.Level != logrus.ErrorLevel {
		t.Errorf("the broken file was logged as %q", entry.Message)
	}
	b.now = b.now.Add(pkgDay)
	if after := b.key(); before.Root != b.network.Root || len(before.Endorsements) != 1 || after.Root != before.Endorsements[0].Root {
		t.Errorf("before %+v, after %+v", before, after)
	}
}

func TestPKGServesOnlyTheHolderOfAnEnrolledCredential(t *testing.T) {
	b := newPKGBench(t)
	amf, other := b.network.AMFs[0], b.network.AMFs[1]
	stranger := pkgMust(keyfile.NewAMFCredential(rand.Reader, amf.PLMN, ident.AMF{3}))
	pkgExpect(t, pkgAsk(b.PKG, b.signed(stranger)), 403, pkgapi.CauseNotEnrolled)
	pkgExpect(t, pkgAsk(b.PKG, b.signed(keyfile.AMFCredential{ID: amf.ID, Key: amf.Key})), 403, pkgapi.CauseNotEnrolled)

	genuine := b.signed(amf)
	swapped, renewed := genuine, genuine
	swapped.Share, renewed.Challenge = b.signed(other).Share, b.signed(other).Challenge
	for _, forged := range []pkgapi.KeyRequest{swapped, renewed, b.signed(keyfile.AMFCredential{PLMN: amf.PLMN, ID: amf.ID, Key: other.Key})} {
		pkgExpect(t, pkgAsk(b.PKG, forged), 403, pkgapi.CauseBadSignature)
	}
	if len(b.challenges.spent) != 0 {
		t.Error("a refused request took memory")
	}
	pkgExpect(t, pkgAsk(b.PKG, genuine), 200, "")

	pkgMust(0, keyfile.UpdateEnrolment(b.network.EnrolmentFile(), func(e *keyfile.Enrolment) error {
		pkgMust(0, e.RevokeAMF(amf.ID))
		return e.EnrolAMF(stranger.ID, stranger.Public())
	}))
	b.enrolment.Reload()
	pkgExpect(t, pkgAsk(b.PKG, b.signed(amf)), 403, pkgapi.CauseRevoked)
	pkgExpect(t, pkgAsk(b.PKG, b.signed(stranger)), 200, "")
}

func TestPKGRequestWorksOnceAndAtOneReplica(t *testing.T) {
	b := newPKGBench(t)
	replica, slower, request := pkgMust(NewPKG(b.config)), b.signed(b.network.AMFs[1]), b.signed(b.network.AMFs[0])
	pkgExpect(t, pkgAsk(b.PKG, request), 200, "")
	pkgExpect(t, pkgAsk(b.PKG, slower), 200, "")
	pkgExpect(t, pkgAsk(b.PKG, request), 403, pkgapi.CauseReplayed)
	pkgExpect(t, pkgAsk(replica, request), 403, pkgapi.CauseStale)

	// Without the counter, or with a key that replicas share, the replay succeeds.
	clear(b.challenges.spent)
	pkgExpect(t, pkgAsk(b.PKG, request), 200, "")
	replica.challenges.key = b.challenges.key
	pkgExpect(t, pkgAsk(replica, request), 200, "")
}

func TestPKGRequestCannotBeHeldBack(t *testing.T) {
	b := newPKGBench(t)
	request := b.signed(b.network.AMFs[0])
	b.now = b.now.Add(pkgChallengeLifetime + time.Millisecond)
	pkgExpect(t, pkgAsk(b.PKG, request), 403, pkgapi.CauseStale)
	b.now = b.now.Add(-time.Millisecond)
	pkgExpect(t, pkgAsk(b.PKG, request), 200, "")
}

func TestPKGNamesWhatIsWrongWithARequest(t *testing.T) {
	b := newPKGBench(t)
	post := func(body string) *httptest.ResponseRecorder {
		return pkgCall(b.PKG, http.MethodPost, pkgapi.AMFKeysPath, "application/json; charset=utf-8", []byte(body))
	}
	pkgExpect(t, pkgCall(b.PKG, http.MethodPost, "/npkg-keys/v2/amf-keys", "", nil), 404, "RESOURCE_URI_STRUCTURE_NOT_FOUND")
	pkgExpect(t, pkgCall(b.PKG, http.MethodGet, pkgapi.AMFKeysPath, "", nil), 405, "")
	pkgExpect(t, pkgCall(b.PKG, http.MethodPost, pkgapi.AMFKeysPath, "text/plain", nil), 415, "UNSUPPORTED_MEDIA_TYPE")
	pkgExpect(t, post(strings.Repeat(" ", pkgapi.MaxRequestSize+1)), 413, "PAYLOAD_TOO_LARGE")
	pkgExpect(t, post("{"), 400, "INVALID_MSG_FORMAT")
	pkgExpect(t, post(`{"plmnId": {"mcc": "208", "mnc": "93"}}`), 400, "MANDATORY_IE_INCORRECT")

	claim, _ := b.claim(b.network.AMFs[0])
	claim.Share = hibs.Point{1}
	w := pkgAsk(b.PKG, claim.Sign(b.network.AMFs[0].Key))
	if pkgExpect(t, w, 400, "MANDATORY_IE_INCORRECT"); !strings.Contains(w.Body.String(), "small order") {
		t.Errorf("the identity as a share: %s", w.Body)
	}
}

// pkgPublicListener is on loopback, and says that it is not.
type pkgPublicListener struct{ net.Listener }

func (pkgPublicListener) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4zero} }

func TestPKGGoesWithoutTLSOnLoopbackOnly(t *testing.T) {
	b := newPKGBench(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	listen := func() net.Listener { return pkgMust(net.Listen("tcp", "127.0.0.1:0")) }
	if local, public := b.Serve(ctx, listen(), nil), b.Serve(ctx, pkgPublicListener{listen()}, nil); local != nil || public == nil {
		t.Errorf("on loopback: %v; elsewhere: %v", local, public)
	}
}

func FuzzPKGGrantsNothingUnsigned(f *testing.F) {
	b := newPKGBench(f)
	forged := b.signed(b.network.AMFs[0])
	clear(forged.Signature)
	f.Add(pkgMust(json.Marshal(forged)))
	f.Fuzz(func(t *testing.T, body []byte) {
		b.log.Reset()
		w := pkgCall(b.PKG, http.MethodPost, pkgapi.AMFKeysPath, "application/json", body)
		if w.Code/100 != 4 || pkgBody[models.ProblemDetails](w).Cause == "" {
			t.Errorf("got %d %s", w.Code, w.Body)
		}
	})
}
