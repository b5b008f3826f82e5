// Package hooks stands between N2 and the AMF's dispatcher. On the way in it
// lifts our IE out and runs a procedure's hook round the AMF's handler. On the
// way out, the connection that the AMF writes to adds our IE to the answer. A
// hook only puts the defences, the repairs and the AMF's handler in order.
//
// The AMF shards work by NGAP ID, so the two halves of a handover can run at
// once, and its handlers take no lock. Here all PDUs of one UE take turns.
package hooks

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/free5gc/amf/cellproof/amfext/internal/defence"
	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/issuer"
	"github.com/free5gc/amf/cellproof/amfext/internal/n2server"
	"github.com/free5gc/amf/cellproof/amfext/internal/relocation"
	"github.com/free5gc/amf/cellproof/amfext/internal/repair"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/settings"
)

// Hooks is Cellproof's state in one AMF.
type Hooks struct {
	ues      *stock.Table
	events   *events.Recorder
	issuer   *issuer.Issuer
	defences *defence.AMF
	mover    *relocation.Mover

	// running ends the background work.
	running context.Context
	// reloading is held while settings is replaced.
	reloading sync.Mutex
	settings  atomic.Pointer[settings.AMF]
}

// Start reads the files that s names, and runs the background work until ctx ends.
func Start(ctx context.Context, s settings.AMF) (*Hooks, error) {
	h := &Hooks{ues: stock.NewTable(), events: &events.Recorder{Log: stock.Log}, running: ctx}
	h.issuer = issuer.New(h.events, rand.Reader, n2server.MaxAssociations)
	h.defences = defence.New(h.issuer, h.events, rand.Reader)
	h.mover = relocation.New(s.InterAMF, h.ues, h.defences, h.events)
	if err := h.apply(s); err != nil {
		return nil, err
	}
	go h.keepHouse(ctx)
	go repair.ReleaseStrays(ctx, h.ues, h.events, h.strayLimit)
	return h, nil
}

// Reload takes new settings while the AMF serves, or returns an error and changes
// nothing. A new policy holds at once, for the UEs already registered too.
func (h *Hooks) Reload(s settings.AMF) error {
	h.reloading.Lock()
	defer h.reloading.Unlock()
	switch old := h.Settings(); {
	case s.InterAMF.Enable != old.InterAMF.Enable || s.InterAMF.Port != old.InterAMF.Port:
		return errors.New("a change of interAmf.enable or interAmf.port needs a restart")
	case s.StatusSocket != old.StatusSocket:
		return errors.New("a change of statusSocket needs a restart")
	}
	return h.apply(s)
}

func (h *Hooks) apply(s settings.AMF) error {
	if err := h.issuer.Reload(h.running, s); err != nil {
		return fmt.Errorf("keys: %w", err)
	}
	h.settings.Store(&s)
	h.defences.Reload(s.Defences)
	h.mover.Reload(s)
	for peer := range stock.Peers {
		go peer.(*association).announceAgain() // which may wait for a gNB that does not read
	}
	stock.Log.Infof("Defences: %v (sib1 %v, baron %v, xn %v)", s.Chosen(), s.SIB1.Policy, s.Baron.Policy, s.Xn.Policy)
	return nil
}

// Settings returns those in force, which must not be changed.
func (h *Hooks) Settings() *settings.AMF { return h.settings.Load() }

// Mover returns this AMF's end of moves between AMFs.
func (h *Hooks) Mover() *relocation.Mover { return h.mover }

// setupLimit outlasts a gNB's own wait for the AS Security Mode Complete.
func (h *Hooks) setupLimit() time.Duration { return 5 * h.Settings().Baron.Timeout }

// strayLimit by default outlasts the AMF's five tries of a NAS message, and leaves
// a registration its time however short the token timer.
func (h *Hooks) strayLimit() time.Duration { return max(40*h.Settings().Baron.Timeout, 10*time.Second) }
