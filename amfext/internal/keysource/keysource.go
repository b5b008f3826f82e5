// Package keysource keeps an AMF supplied with its key from the core PKG. The key
// lives in memory only: a restarted AMF asks for a new one.
package keysource

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"io"
	mathrand "math/rand/v2"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
)

const (
	// A long-lived key is renewed as if it lasted this long. New roots and
	// partners then arrive within the hour, and an outage of the PKG finds the
	// AMF with nearly a whole lifetime in hand.
	refreshHorizon = 80 * time.Minute
	minWait        = 100 * time.Millisecond
	maxBackoff     = 30 * time.Second
	// Without a key, each second of waiting is one in which no cell is believed.
	maxKeylessBackoff = 3 * time.Second
	// Timers ignore steps of the wall clock, which expiry follows.
	clockCheck = time.Second
)

// Config sets up a Source. URLs and Credential must be given.
type Config struct {
	// URLs are the API roots of the PKG's replicas. http:// is HTTP/2 in the
	// clear, and for loopback only.
	URLs       []string
	Credential keyfile.AMFCredential
	TLS        *tls.Config
	Log        *logrus.Entry
	// OnEndorsements is called from Run when the set changes, before Key returns
	// the key that came with it.
	OnEndorsements func([]hibs.Endorsement)
	Now            func() time.Time
	Random         io.Reader
}

// Source holds the AMF's current key. Its methods are safe for concurrent use.
type Source struct {
	config       Config
	client       *http.Client
	key          atomic.Pointer[hibs.AMFKey]
	endorsements atomic.Pointer[[]hibs.Endorsement]
	ready        chan struct{}

	// Only Run touches these.
	replica   int // the one that answered last
	fetchedAt time.Time
	failures  int
}

// New checks the configuration. It does not contact the PKG.
func New(config Config) (*Source, error) {
	if len(config.Credential.Key) != ed25519.PrivateKeySize {
		return nil, errors.New("the AMF has no credential to show the PKG")
	}
	var err error
	if config.URLs, err = apiRoots(config.URLs, config.TLS != nil); err != nil {
		return nil, err
	}
	config.Log = cmp.Or(config.Log, logrus.NewEntry(logrus.StandardLogger()))
	config.Random = cmp.Or(config.Random, rand.Reader)
	if config.Now == nil {
		config.Now = time.Now
	}
	s := &Source{config: config, client: newClient(config.TLS), ready: make(chan struct{})}
	s.endorsements.Store(new([]hibs.Endorsement))
	return s, nil
}

// Key returns the newest key, or nil before the first. After a long outage of
// the PKG that key has expired, and its Issue method says so.
func (s *Source) Key() *hibs.AMFKey { return s.key.Load() }

// Endorsements returns the set that came with the key. Callers must not change it.
func (s *Source) Endorsements() []hibs.Endorsement { return *s.endorsements.Load() }

// Ready is closed once there is a key.
func (s *Source) Ready() <-chan struct{} { return s.ready }

// Run fetches and renews the key until ctx ends. Call it once.
func (s *Source) Run(ctx context.Context) {
	for ctx.Err() == nil {
		s.sleep(ctx, s.refresh(ctx))
	}
}

// sleep ends when either the timer or the wall clock says so.
func (s *Source) sleep(ctx context.Context, wait time.Duration) {
	due := s.config.Now().Round(0).Add(wait)
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	for tick := time.Tick(clockCheck); ctx.Err() == nil && s.config.Now().Before(due); {
		select {
		case <-ctx.Done():
		case <-tick:
		}
	}
}

// refresh tries each replica once, and returns the time until the next attempt.
func (s *Source) refresh(ctx context.Context) time.Duration {
	defer s.client.CloseIdleConnections()
	for range s.config.URLs {
		url := s.config.URLs[s.replica]
		key, endorsements, err := s.fetch(ctx, url, s.patience())
		if ctx.Err() != nil {
			return 0
		}
		if err == nil {
			s.install(url, key, endorsements)
			return max(jitter(min(s.remaining(), refreshHorizon), 0.5, 0.7), minWait)
		}
		s.config.Log.WithField("pkg", url).WithError(err).Warn("No AMF key from this PKG")
		s.replica = (s.replica + 1) % len(s.config.URLs)
	}
	s.reportOutage()
	backoff := min(2*minWait<<min(s.failures, 16), maxBackoff)
	s.failures++
	if left := s.remaining(); left > 0 {
		backoff = min(backoff, left/4) // several more tries before the key ends
	} else {
		backoff = min(backoff, maxKeylessBackoff)
	}
	return max(jitter(backoff, 0.5, 1), minWait)
}

// patience leaves time for the other replicas if one hangs as the key runs out.
func (s *Source) patience() time.Duration {
	if left := s.remaining(); left > 0 {
		return min(max(left/time.Duration(len(s.config.URLs)+1), minTimeout), maxTimeout)
	}
	return maxTimeout
}

func (s *Source) remaining() time.Duration {
	if key := s.Key(); key != nil {
		return key.Issuer().Expiry.Time().Sub(s.config.Now())
	}
	return 0
}

func (s *Source) install(url string, key *hibs.AMFKey, endorsements []hibs.Endorsement) {
	s.fetchedAt, s.failures = s.config.Now(), 0
	if old := s.endorsements.Swap(&endorsements); !slices.Equal(*old, endorsements) && s.config.OnEndorsements != nil {
		s.config.OnEndorsements(endorsements)
	}
	if s.key.Swap(key) == nil {
		close(s.ready)
	}
	issuer := key.Issuer()
	s.config.Log.WithFields(logrus.Fields{
		"pkg": url, "root": issuer.Root.Serial, "expires": issuer.Expiry.Time().Format(time.RFC3339),
	}).Info("New AMF key")
}

// reportOutage warns from the first failed renewal on, and raises that to an
// error in the last quarter of the key's life.
func (s *Source) reportOutage() {
	if s.Key() == nil {
		s.config.Log.Error("The AMF has no key yet, so cells get none")
		return
	}
	end, left := s.Key().Issuer().Expiry.Time(), s.remaining()
	event := s.config.Log.WithFields(logrus.Fields{"expires": end.Format(time.RFC3339), "left": max(left, 0).Round(time.Second).String()})
	switch {
	case left <= 0:
		event.Error("The AMF key has expired, so cells get none")
	case left < end.Sub(s.fetchedAt)/4:
		event.Error("The AMF key ends soon, and no PKG renews it")
	default:
		event.Warn("No PKG renews the AMF key; issuing under the old one")
	}
}

// jitter keeps AMFs that started together from asking together.
func jitter(d time.Duration, from, to float64) time.Duration {
	return time.Duration(float64(d) * (from + (to-from)*mathrand.Float64()))
}
