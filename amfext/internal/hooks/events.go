package hooks

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/internal/logger"
)

// maxLinesPerSecond, for each kind of event, keeps a flood from filling the
// disk. The counters miss nothing.
const maxLinesPerSecond = 200

var log = logger.MainLog.WithField("CAT", "Cellproof")

// event is a kind of security event.
type event int

const (
	eventToken event = iota
	eventNonces
	eventKeyIssued
	eventRelocated

	eventKeyRefused
	eventKeyDeferred
	eventRecovery
	eventDowngradeServed
	eventDowngradeRefused
	eventCapabilities
	eventChainBroken
	eventForged
	eventMalformed
	eventWrongUE
	eventUnresolved

	eventKinds
)

// eventNames are stable: they are metric labels and log fields. The first
// four are routine, and are counted but not logged.
var eventNames = [eventKinds]string{
	"token-issued", "nonces-carried", "key-issued", "ue-relocated",
	"key-refused", "key-deferred", "recovery", "downgrade-served", "downgrade-refused",
	"capabilities-mismatch", "chain-restarted", "forged", "malformed", "wrong-ue", "cte-unresolved",
}

type events struct {
	counts [eventKinds]atomic.Uint64
	// lines has the second in its upper half, and the lines of it in the lower.
	lines [eventKinds]atomic.Uint64
	// hookTime and hookCalls are the hooks' own work on handovers.
	hookTime, hookCalls atomic.Int64
}

func (e *events) count(kind event) { e.counts[kind].Add(1) }

func (e *events) spent(d time.Duration) {
	e.hookTime.Add(int64(d))
	e.hookCalls.Add(1)
}

func (e *events) spentSince(start time.Time) { e.spent(time.Since(start)) }

func (e *events) mayLog(kind event) bool {
	second := uint64(time.Now().Unix()) << 32
	if old := e.lines[kind].Load(); old>>32<<32 != second {
		e.lines[kind].CompareAndSwap(old, second)
	}
	return uint32(e.lines[kind].Add(1)) <= maxLinesPerSecond
}

// event counts a security event, and logs it as one line of key=value pairs.
// u may be nil.
func (a *association) event(kind event, u *ue, format string, args ...any) {
	a.hooks.events.count(kind)
	if !a.hooks.events.mayLog(kind) {
		return
	}
	gnb, supi := a.RemoteAddr().String(), "-"
	if id := a.gnb.Load().id; id.Bits != 0 {
		gnb = id.String()
	}
	if u != nil {
		supi = u.amfUe.Supi
	}
	log.Warnf("event=%s gnb=%q ue=%q detail=%q", eventNames[kind], gnb, supi, fmt.Sprintf(format, args...))
}

// toleratesUE is tolerates for what a procedure lacks of the defences in scope
// that the UE negotiated.
func (a *association) toleratesUE(u *ue, who string, scope, got policy.Defences) bool {
	u.mu.Lock()
	missing, refuse := u.session.policy.Shortfall(u.session.defences&scope, got)
	u.mu.Unlock()
	return a.tolerates(u, who, missing, refuse)
}

// tolerates reports a shortfall, if there is one, and whether to go on.
func (a *association) tolerates(u *ue, who string, missing policy.Defences, refuse bool) bool {
	switch {
	case refuse:
		a.event(eventDowngradeRefused, u, "%s lacks %v", who, missing)
	case missing != 0:
		a.event(eventDowngradeServed, u, "%s lacks %v", who, missing)
	}
	return !refuse
}
