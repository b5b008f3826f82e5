package amfext

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"sync/atomic"
	"time"

	"github.com/free5gc/amf/cellproof/amfext/internal/hooks"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/internal/status"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

var (
	errStarting     = errors.New("the AMF is starting")
	errUnregistered = errors.New("the NRF has not registered the AMF")
	errStopping     = errors.New("the AMF is stopping")
)

// control is what a supervisor sees of the AMF, and can ask of it.
type control struct {
	// hooks is nil without settings, and while they are read.
	hooks atomic.Pointer[hooks.Hooks]
	// phase holds what keeps the AMF from serving, or nil.
	phase      atomic.Pointer[error]
	lastReload atomic.Pointer[reload]
}

type reload struct {
	count   uint64
	refusal string
}

func newControl() *control {
	c := &control{}
	c.enter(errStarting)
	c.lastReload.Store(&reload{})
	return c
}

func (c *control) enter(phase error) { c.phase.Store(&phase) }

// awaitSBI ends the start once the SBI takes connections. free5GC opens it in the
// background, and only logs a failure.
func (c *control) awaitSBI(ctx context.Context, address string) {
	for wait := time.Millisecond; ctx.Err() == nil; wait = min(2*wait, time.Second) {
		conn, err := net.DialTimeout("tcp", address, time.Second)
		if err == nil {
			c.enter(conn.Close())
			return
		}
		c.enter(fmt.Errorf("the SBI is not listening: %w", err))
		time.Sleep(wait)
	}
}

func (c *control) ready() error {
	var keyless error
	if h := c.hooks.Load(); h != nil && h.Settings().SIB1.Policy != policy.Off {
		keyless = status.KeyHeld(h.KeyExpiry(), time.Now())
	}
	return cmp.Or(*c.phase.Load(), keyless)
}

// report needs hooks. The count is read first, so that all else is at least as new.
func (c *control) report() status.Report {
	last, h := c.lastReload.Load(), c.hooks.Load()
	report, s := h.Report(), h.Settings()
	report.Policy = fmt.Sprintf("sib1 %v, baron %v, xn %v", s.SIB1.Policy, s.Baron.Policy, s.Xn.Policy)
	report.Reloads, report.ReloadError = last.count, last.refusal
	if err := c.ready(); err != nil {
		report.Unready = err.Error()
	}
	return report
}

// follow reads the settings at path again at each signal. It needs hooks.
func (c *control) follow(ctx context.Context, signals <-chan os.Signal, path string) {
	for count := uint64(1); ; count++ {
		select {
		case <-ctx.Done():
			return
		case <-signals:
		}
		s, err := settings.LoadAMF(path)
		if err == nil {
			err = c.hooks.Load().Reload(s)
		}
		outcome := &reload{count: count}
		if err != nil {
			outcome.refusal = err.Error()
			stock.Log.Errorf("SIGHUP: the old settings stay in force: %q", err)
		}
		c.lastReload.Store(outcome)
	}
}
