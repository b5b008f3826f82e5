package namf

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// secret stands for what a call carries.
const secret = "imsi-208930000000001"

// network is two enrolled AMFs, without OAuth.
type network struct {
	*keyfile.Network
	list *keyfile.WatchedEnrolment
}

func newNetwork(t *testing.T) network {
	keys := must(keyfile.Provision(t.TempDir(), keyfile.Plan{PLMN: ident.PLMN{0x02, 0xf8, 0x39}, AMFs: []ident.AMF{{1}, {2}}}))
	return network{keys, must(keyfile.WatchEnrolment(keys.EnrolmentFile(), nil))}
}

func (n network) amf(i int) *Trust { return n.holding(n.AMFs[i]) }

func (n network) holding(credential keyfile.AMFCredential) *Trust {
	trust := unproved(false)
	if err := trust.Prove(credential, n.list); err != nil {
		panic(err)
	}
	return trust
}

func (n network) revoke(i int) {
	if err := keyfile.UpdateEnrolment(n.EnrolmentFile(), func(e *keyfile.Enrolment) error { return e.RevokeAMF(n.AMFs[i].ID) }); err != nil {
		panic(err)
	}
	n.list.Reload()
}

func unproved(admit bool) *Trust { return admitting(NewTrust(func(bool, string) {}), admit) }

func admitting(trust *Trust, admit bool) *Trust {
	trust.AdmitUnproved(admit)
	return trust
}

// counted is releases, for calls that come at any time.
type counted struct {
	Operations
	calls atomic.Int32
}

func (c *counted) ReleaseUEContext(context.Context, string, *ReleaseRequest, Parts) (*struct{}, Parts, error) {
	c.calls.Add(1)
	return &struct{}{}, nil, nil
}

// callee is a port, and all that it has read from the wire.
type callee struct {
	net.Listener
	counted
	trust *Trust

	mu    sync.Mutex
	heard bytes.Buffer
}

type tapped struct {
	net.Conn
	at *callee
}

func (c *callee) Accept() (net.Conn, error) {
	conn, err := c.Listener.Accept()
	return tapped{conn, c}, err
}

func (t tapped) Read(b []byte) (int, error) {
	n, err := t.Conn.Read(b)
	t.at.mu.Lock()
	defer t.at.mu.Unlock()
	t.at.heard.Write(b[:n])
	return n, err
}

func (c *callee) recording() []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	return bytes.Clone(c.heard.Bytes())
}

func serving(t *testing.T, trust *Trust, sbi *tls.Config) *callee {
	c := &callee{Listener: must(net.Listen("tcp", "127.0.0.1:0")), trust: trust}
	server := newServer(c, sbi, trust, &c.counted)
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	return c
}

func (c *callee) callFrom(caller *Trust) error { return c.callBy("http", caller) }

func (c *callee) callBy(scheme string, caller *Trust) error {
	peer := Peer{root: scheme + "://" + c.Addr().String(), features: c.trust.features(), trust: caller}
	return peer.Release("imsi-1", &ReleaseRequest{Cellproof: Handover{ID: secret}})
}

func TestEachEndIsBelievedOnlyForItsEnrolledCredential(t *testing.T) {
	n, elsewhere := newNetwork(t), newNetwork(t)
	unlisted, withoutKey := elsewhere.AMFs[0], n.amf(1)
	unlisted.ID = ident.AMF{9}
	withoutKey.self.Load().certificate.PrivateKey = unlisted.Key
	for name, other := range map[string]struct {
		trust            *Trust
		strict, admitted bool
	}{
		"enrolled":                       {n.amf(1), true, true},
		"no credential":                  {unproved(true), false, true},
		"an ID that is not in the list":  {n.holding(unlisted), false, true},
		"an enrolled ID and another key": {n.holding(elsewhere.AMFs[1]), false, true},
		"a copied certificate":           {withoutKey, false, false},
	} {
		for admit, want := range map[bool]bool{false: other.strict, true: other.admitted} {
			ours := admitting(n.amf(0), admit)
			for role, ends := range map[string][2]*Trust{"caller": {other.trust, ours}, "callee": {ours, other.trust}} {
				port := serving(t, ends[1], nil)
				if err := port.callFrom(ends[0]); (err == nil) != want || (port.calls.Load() > 0) != want {
					t.Errorf("a %s with %s, admitUnprovedAmfs %t: %d calls got through, with %v", role, name, admit, port.calls.Load(), err)
				}
			}
		}
	}
}

func TestARevokedAMFIsRefusedOnAConnectionThatItHas(t *testing.T) {
	for _, admit := range []bool{false, true} {
		n := newNetwork(t)
		// The revoked one goes by a list that still has it.
		stale := network{n.Network, must(keyfile.WatchEnrolment(copyOf(t, n.EnrolmentFile()), nil))}
		ours, theirs := serving(t, admitting(n.amf(0), admit), nil), serving(t, stale.amf(1), nil)
		if err := errors.Join(ours.callFrom(theirs.trust), theirs.callFrom(ours.trust)); err != nil {
			t.Fatal(err)
		}
		n.revoke(1)
		for _, err := range []error{ours.callFrom(theirs.trust), theirs.callFrom(ours.trust)} {
			if err == nil || !strings.Contains(err.Error(), "revoked") {
				t.Errorf("with admitUnprovedAmfs %t: %v", admit, err)
			}
		}
		if ours.calls.Load() != 1 || theirs.calls.Load() != 1 {
			t.Errorf("%d calls from it and %d to it got through, not one each", ours.calls.Load(), theirs.calls.Load())
		}
	}
}

func copyOf(t *testing.T, path string) string {
	copied := filepath.Join(t.TempDir(), filepath.Base(path))
	if err := os.WriteFile(copied, must(os.ReadFile(path)), 0o600); err != nil {
		t.Fatal(err)
	}
	return copied
}

func TestARecordedCallCanBeNeitherReadNorRepeated(t *testing.T) {
	n := newNetwork(t)
	for proved, caller := range map[bool]*Trust{true: n.amf(1), false: unproved(true)} {
		port := serving(t, admitting(n.amf(0), true), nil)
		if err := port.callFrom(caller); err != nil {
			t.Fatal(err)
		}
		recording := port.recording()
		if bytes.Contains(recording, []byte(secret)) == proved {
			t.Errorf("proved %t, and the wire shows the call: %t", proved, !proved)
		}
		again := must(net.Dial("tcp", port.Addr().String()))
		must(again.Write(recording))
		if proved {
			_, _ = io.Copy(io.Discard, again) // until the port hangs up
		}
		want := map[bool]int32{true: 1, false: 2}[proved]
		for deadline := time.Now().Add(time.Minute); port.calls.Load() < want && time.Now().Before(deadline); {
			time.Sleep(time.Millisecond)
		}
		if _ = again.Close(); port.calls.Load() != want {
			t.Errorf("proved %t: %d calls got through, want %d", proved, port.calls.Load(), want)
		}
	}
}

func TestAPortWithTheSBIsCertificateTakesBothKindsOfCall(t *testing.T) {
	donor := httptest.NewUnstartedServer(nil)
	donor.StartTLS()
	donor.Close()
	n, sbi := newNetwork(t), &tls.Config{Certificates: donor.TLS.Certificates, NextProtos: []string{"h2"}}
	for _, admit := range []bool{false, true} {
		port := serving(t, admitting(n.amf(0), admit), sbi)
		if err := port.callBy("https", n.amf(1)); err != nil {
			t.Error(err)
		}
		if err := port.callBy("https", unproved(true)); (err == nil) != admit || !Answered(err) {
			t.Errorf("with admitUnprovedAmfs %t, an unproved call got %v", admit, err)
		}
	}
}

func TestWithNoWayToTellAnAMFThePortIsShut(t *testing.T) {
	socket := must(net.Listen("tcp", "127.0.0.1:0"))
	if err := newServer(socket, nil, unproved(false), &releases{}).Start(); !errors.Is(err, ErrShut) {
		t.Error(err)
	}
	if _, err := socket.Accept(); !errors.Is(err, net.ErrClosed) {
		t.Error(err)
	}
}
