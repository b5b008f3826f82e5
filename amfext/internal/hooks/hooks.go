// Package hooks stands between N2 and the AMF's dispatcher. On the way in it
// lifts our IE out and runs a procedure's hook round the AMF's handler. On the
// way out, the connection that the AMF writes to adds our IE to the answer.
//
// The AMF shards work by NGAP ID, so the two halves of a handover can run at
// once, and its handlers take no lock. Here all PDUs of one UE take turns.
package hooks

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/n2server"
	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

const (
	access = models.AccessType__3_GPP_ACCESS

	housekeepingPeriod = time.Second
	sweepEvery         = 30 // periods
	// firstKeyWait lets a healthy PKG answer before the first gNB asks.
	firstKeyWait = 2 * time.Second
	// minStrayLimit leaves a registration its time, however short the token timer.
	minStrayLimit = 10 * time.Second
)

// Hooks is Cellproof's state in one AMF.
type Hooks struct {
	policy policy.Policy
	// chosen are the defences that run with a UE that offers them all.
	chosen policy.Defences
	random io.Reader
	// setupLimit outlasts a gNB's own wait for the AS Security Mode Complete.
	setupLimit time.Duration
	// strayLimit by default outlasts the AMF's five tries of a NAS message.
	strayLimit time.Duration

	ues      table
	issuer   *issuer
	roots    atomic.Pointer[roots]
	events   events
	suspects suspects

	// interAMF is set if UEs may move to and from other AMFs.
	interAMF  bool
	directory namf.Directory
	// arrivals has an *arrival for each recent namf.Handover.
	arrivals sync.Map
	// forestalled counts those that were released before they came.
	forestalled atomic.Int32
}

// New reads the files that s names.
func New(s settings.AMF) (*Hooks, error) {
	h := &Hooks{policy: s.Policy(), chosen: s.Chosen(), random: rand.Reader, ues: newTable(), interAMF: s.InterAMF.Enable}
	h.setupLimit, h.strayLimit = 5*s.Baron.Timeout, max(40*s.Baron.Timeout, minStrayLimit)
	h.roots.Store(&roots{})
	if h.policy.SIB1 != policy.Off {
		var err error
		if h.issuer, err = newIssuer(h, s.Keys); err != nil {
			return nil, fmt.Errorf("keys: %w", err)
		}
	}
	log.Infof("Defences: %v (sib1 %v, baron %v, xn %v)", h.chosen, h.policy.SIB1, h.policy.Tokens, h.policy.Nonces)
	return h, nil
}

// Start runs the background work until ctx ends.
func (h *Hooks) Start(ctx context.Context) {
	go h.keepHouse(ctx)
	go h.releaseStrays(ctx)
	if h.issuer == nil {
		return
	}
	go h.issuer.source.Run(ctx)
	go h.issuer.run(ctx)
	select {
	case <-h.issuer.source.Ready():
	case <-time.After(firstKeyWait):
	case <-ctx.Done():
	}
}

func (h *Hooks) keepHouse(ctx context.Context) {
	ticker := time.NewTicker(housekeepingPeriod)
	defer ticker.Stop()
	var delivered *roots
	for period := 1; ; period++ {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		func() {
			defer n2server.Survive("housekeeping")
			if latest := h.roots.Load(); latest != delivered && h.pushRoots(latest) {
				delivered = latest
			}
			if period%sweepEvery == 0 {
				h.sweep()
			}
		}()
	}
}
