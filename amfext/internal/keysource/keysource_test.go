package keysource

import (
	"context"
	"crypto/rand"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
)

func TestRunGetsAKeyAndEndsWithItsContext(t *testing.T) {
	b := newBench(t)
	url, _ := b.replica(0, nil)
	s, ended := b.source(nil, url+"/"), make(chan struct{})
	if s.Key() != nil || s.Endorsements() != nil {
		t.Error("a key before any request")
	}
	ctx, cancel := context.WithCancel(t.Context())
	go func() { s.Run(ctx); close(ended) }()
	<-s.Ready()
	cancel()
	<-ended
	if issuer := s.Key().Issuer(); issuer.Root != b.network.Root || issuer.AMF != b.network.AMFs[0].ID {
		t.Errorf("got %+v", issuer)
	}
}

func TestAClockStepPastTheKeysEndBringsANewKey(t *testing.T) {
	b := newBench(t)
	url, _ := b.replica(0, nil)
	s, ended := b.source(nil, url), make(chan struct{})
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	go func() { s.Run(ctx); close(ended) }()
	<-s.Ready()
	// The step is repeated, as the first may come before Run has set its alarm.
	for first := s.Key(); s.Key() == first && ctx.Err() == nil; time.Sleep(2 * clockCheck) {
		b.advance(25 * time.Hour)
	}
	if ctx.Err() != nil {
		t.Error("the AMF waits for its timer, with a key that has ended")
	}
	cancel()
	<-ended
}

func TestAfterAClockStepBackTheKeyIsStillRenewed(t *testing.T) {
	b := newBench(t)
	url, _ := b.replica(0, nil)
	s := b.source(nil, url)
	b.advance(48 * time.Hour)
	s.refresh(t.Context())
	b.advance(-47 * time.Hour)
	if s.refresh(t.Context()); s.remaining() > 24*time.Hour+time.Second || s.failures > 0 {
		t.Errorf("the key has %v left, after %d failures", s.remaining(), s.failures)
	}
}

func TestKeyIsRenewedEarlyAndWithJitter(t *testing.T) {
	for _, lifetime := range []time.Duration{2 * time.Second, time.Hour, 24 * time.Hour} {
		b := newBench(t)
		url, _ := b.replica(lifetime, nil)
		s, shares := b.source(nil, url), map[float64]bool{}
		for range 8 {
			old := s.Key()
			wait := s.refresh(t.Context())
			share := float64(wait) / float64(min(s.remaining(), refreshHorizon))
			if s.Key() == old || share < 0.499 || share > 0.7 {
				t.Errorf("%v: renews after %v of %v", lifetime, wait, s.remaining())
			}
			shares[share] = true
			b.advance(wait)
		}
		if len(shares) < 4 {
			t.Errorf("%v: the waits are %v", lifetime, shares)
		}
	}
}

func TestSecondReplicaTakesOver(t *testing.T) {
	b := newBench(t)
	first, stop := b.replica(0, nil)
	second, _ := b.replica(0, nil)
	alone := b.source(nil, first)
	s := b.source(nil, first, second)
	stop()
	alone.refresh(t.Context())
	s.refresh(t.Context())
	if s.Key() == nil || alone.Key() != nil {
		t.Fatalf("with a second replica: %v; without: %v", s.Key(), alone.Key())
	}
	b.logged()
	if s.refresh(t.Context()); strings.Contains(b.logged(), "warning") {
		t.Error("the dead replica is tried first again")
	}
}

func TestOutageKeepsTheKeyAndGrowsLouder(t *testing.T) {
	b := newBench(t)
	url, stop := b.replica(4*time.Minute, nil)
	s := b.source(nil, url)
	b.advance(s.refresh(t.Context()))
	key := s.Key()
	stop()
	var messages []string
	var waits []time.Duration
	for s.remaining() > -time.Minute {
		wait := s.refresh(t.Context())
		if left := s.remaining(); s.Key() != key || wait > maxBackoff || left > time.Second && wait > left/4 || left <= 0 && wait > maxKeylessBackoff {
			t.Fatalf("with %v left: waits %v, holds %v", left, wait, s.Key())
		}
		messages, waits = append(messages, b.log.LastEntry().Level.String()+": "+b.log.LastEntry().Message), append(waits, wait)
		b.advance(wait)
	}
	if got := slices.Compact(messages); !slices.Equal(got, []string{
		"warning: No PKG renews the AMF key; issuing under the old one",
		"error: The AMF key ends soon, and no PKG renews it",
		"error: The AMF key has expired, so cells get none",
	}) || waits[5] < 8*waits[0] {
		t.Errorf("logged %q, waited %v", got, waits)
	}
	s.config.URLs[0], _ = b.replica(0, nil)
	if s.refresh(t.Context()); s.remaining() < 23*time.Hour || s.failures != 0 {
		t.Error("no recovery once the PKG is back")
	}
}

func TestEndorsementsAreAnnouncedOnceAndBeforeTheirKey(t *testing.T) {
	b := newBench(t)
	must(0, b.network.Rotate(rand.Reader, b.now(), 0, 400*24*time.Hour))
	url, _ := b.replica(0, nil)
	s := b.source(nil, url)
	var sizes []int
	s.config.OnEndorsements = func(e []hibs.Endorsement) {
		if sizes = append(sizes, len(e)); len(e) > 0 && s.Key() != nil {
			t.Error("the key came first")
		}
	}
	s.refresh(t.Context())
	s.refresh(t.Context())
	if e := s.Endorsements(); len(e) != 1 || e[0].Root != s.Key().Issuer().Root {
		t.Errorf("got %v", e)
	}
	b.advance(365 * 24 * time.Hour)
	if s.refresh(t.Context()); !slices.Equal(sizes, []int{1, 0}) {
		t.Errorf("announced sets of %v", sizes)
	}
}
