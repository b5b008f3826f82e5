// Package events counts and logs security events, and remembers the cells that
// UEs found impersonated.
package events

import (
	"fmt"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/free5gc/amf/cellproof/internal/status"
)

// maxLinesPerSecond, for each kind of event, keeps a flood from filling the
// disk. The counters miss nothing.
const maxLinesPerSecond = 200

// Kind is a kind of security event.
type Kind int

// The first four are routine, and are counted but not logged.
const (
	TokenIssued Kind = iota
	NoncesCarried
	KeyIssued
	Relocated

	KeyRefused
	KeyDeferred
	Recovery
	DowngradeServed
	DowngradeRefused
	CapabilitiesMismatch
	ChainRestarted
	Forged
	Malformed
	WrongUE
	Unresolved
	Unproved

	kinds
)

// names are stable: they are metric labels and log fields.
var names = [kinds]string{
	"token-issued", "nonces-carried", "key-issued", "ue-relocated",
	"key-refused", "key-deferred", "recovery", "downgrade-served", "downgrade-refused",
	"capabilities-mismatch", "chain-restarted", "forged", "malformed", "wrong-ue", "cte-unresolved", "gnb-unproved",
}

// Recorder has one AMF's events.
type Recorder struct {
	// Log takes the events, and whatever else Cellproof has to say.
	Log *logrus.Entry

	counts [kinds]atomic.Uint64
	// lines has the second in its upper half, and the lines of it in the lower.
	lines [kinds]atomic.Uint64
	// hookTime and hookCalls are the hooks' own work on handovers.
	hookTime, hookCalls atomic.Int64
	suspects            suspects
}

// Count counts n events without logging them.
func (r *Recorder) Count(kind Kind, n int) { r.counts[kind].Add(uint64(n)) }

// Record counts an event, and logs it as one line of key=value pairs. supi is
// empty if no UE is known to be concerned.
func (r *Recorder) Record(kind Kind, gnb fmt.Stringer, supi, format string, args ...any) {
	r.Count(kind, 1)
	if !r.mayLog(kind) {
		return
	}
	if supi == "" {
		supi = "-"
	}
	r.Log.Warnf("event=%s gnb=%q ue=%q detail=%q", names[kind], gnb, supi, fmt.Sprintf(format, args...))
}

func (r *Recorder) mayLog(kind Kind) bool {
	second := uint64(time.Now().Unix()) << 32
	if old := r.lines[kind].Load(); old>>32<<32 != second {
		r.lines[kind].CompareAndSwap(old, second)
	}
	return uint32(r.lines[kind].Add(1)) <= maxLinesPerSecond
}

// Spent adds to the time of the hooks' own work on handovers.
func (r *Recorder) Spent(d time.Duration) {
	r.hookTime.Add(int64(d))
	r.hookCalls.Add(1)
}

// SpentSince is [Recorder.Spent] for a deferred call.
func (r *Recorder) SpentSince(start time.Time) { r.Spent(time.Since(start)) }

// Survive, when deferred, makes a panic cost only the work in hand.
func (r *Recorder) Survive(what any) {
	if p := recover(); p != nil {
		r.Log.Errorf("Dropped the work for %v after a panic: %v\n%s", what, p, debug.Stack())
	}
}

// Report starts a status report with the counters and the suspects.
func (r *Recorder) Report() status.Report {
	report := status.Report{
		Events: map[string]uint64{}, Suspects: r.suspects.list(), HookSeconds: time.Duration(r.hookTime.Load()).Seconds(),
	}
	for kind, name := range names {
		report.Events[name] = r.counts[kind].Load()
	}
	return report
}
