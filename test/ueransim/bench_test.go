package ueransim

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/testtool"
	"github.com/free5gc/amf/cellproof/internal/testtool/invariant"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

// tokenTimer is short. One that fires because the machine is slow is one more
// fault, and the invariants must survive that too.
const tokenTimer = 300 * time.Millisecond

// reportPeriod is the UE's. A gNB obeys an order at the next report.
const reportPeriod = 200 * time.Millisecond

// inactivity is the gNBs' timer. The UE's traffic keeps it from running out.
const inactivity = 2 * time.Second

// aside is near the Middle, where a lurking rogue is weaker than its victim.
var aside = network.Position{-1, -8, 0}

// bench is one UE with traffic running, and three gNBs that hand over only when
// told to. Whatever is done to them, the invariants of package invariant must hold,
// and three more that need a real core:
//
//  1. A UE that has service again holds the same keys as its gNB and AMF.
//  2. No nonce or token repeats.
//  3. No state is left behind.
type bench struct {
	t       *testing.T
	n       *network.Network
	gnbs    []*network.GNB
	ue      *network.UE
	rogue   *network.GNB
	traffic *network.Chatter

	mu       sync.Mutex
	fresh    testtool.Freshness
	repeated error
	watch    invariant.Watch
	// amfRejected is set if the AMF has sent a reject in this case.
	amfRejected bool
	trace       []string
}

func benchOptions(set ...string) options {
	return options{Tapped: true, Set: append(set, "baron.timeout="+tokenTimer.String())}
}

func quickly(section keys) build {
	section["baron"] = keys{"policy": "require", "timeout": tokenTimer.String(), "barTime": tokenTimer.String()}
	return build{Section: section}
}

var (
	obedient  = quickly(keys{"handover": keys{"hysteresis": 127}, "inactivityTimer": inactivity.String()})
	impatient = quickly(keys{"position": aside, "test": keys{"quickNasTimers": true}, "sib1": verifying(keys{"clockTolerance": "30s"})})
)

func newBench(t *testing.T, n *network.Network) *bench {
	b := &bench{t: t, n: n, fresh: testtool.Freshness{}}
	n.Tap.Observe(b.observe)
	t.Cleanup(func() {
		if t.Failed() {
			b.mu.Lock()
			defer b.mu.Unlock()
			t.Log("the last case:\n", strings.Join(b.trace, "\n"))
		}
	})
	b.gnbs = n.StartGNBs(obedient, obedient, obedient)
	reports := n.Tap.Record(func(m message) bool { return m.Name == network.MeasurementReport })
	b.ue = n.StartUE(0, impatient)
	b.traffic = n.StartChatter(40 * time.Millisecond)
	n.Await("the gNB to have a report, before which it takes no order", func() bool { return len(reports()) > 1 })
	return b
}

func (b *bench) note(format string, args ...any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.trace) < 100 {
		b.trace = append(b.trace, time.Now().Format("05.000 ")+fmt.Sprintf(format, args...))
	}
}

// begin starts the story that a failure tells.
func (b *bench) begin(title string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.trace, b.amfRejected = []string{title}, false
}

func (b *bench) observe(m message) {
	if !isBackground(m) {
		b.note("%s", describe(m))
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case m.Name == network.UserPacket:
		const alike = 4 // bytes at the start of ping's IP header
		b.watch.Sent(m.Uplink, m.Bearer, m.Data, alike)
	case m.Link == network.N2:
		b.amfRejected = b.amfRejected || invariant.IsReject(nasIn(m.Data))
		b.repeated = errors.Join(b.repeated, b.fresh.Container(m.Name, ngapie.Find(m.Data, ngapie.ID)))
	case m.Link == network.Xn:
		b.repeated = errors.Join(b.repeated, b.fresh.Container(m.Name, m.Data))
	}
}

// isBackground reports whether a message goes on whether or not a procedure does.
func isBackground(m message) bool {
	return slices.Contains([]string{"MIB", network.SIB1, network.MeasurementReport, network.UserPacket}, m.Name)
}

func describe(m message) string {
	way := "to"
	if m.Link == network.Xn || m.Uplink == (m.Link == network.N2) {
		way = "from"
	}
	return fmt.Sprintf("%s %s gNB %c", m.Name, way, 'A'+m.Site)
}

// atRest returns the UE's gNB, if that has the UE's key, nobody holds anything
// else, and no transmitter is barred.
func (b *bench) atRest() *network.GNB {
	if amf := b.n.AMF(); amf.Connections != 1 || amf.Handovers != 0 {
		return nil
	}
	ue := b.ue.Protection()
	if ue.State != "connected" || slices.ContainsFunc(ue.Transmitters, func(t network.Transmitter) bool { return t.Barred }) {
		return nil
	}
	var serving *network.GNB
	for _, gnb := range b.gnbs {
		switch p := gnb.Protection(); {
		case p.InProgress != 0:
			return nil
		case gnb.NCI == ue.NCI && p.Contexts == 1 && slices.Equal(gnb.KeyChecks(), []string{ue.KeyCheck}):
			serving = gnb
		case p.Contexts != 0 || len(gnb.UEs()) != 0:
			return nil
		}
	}
	return serving
}

// settle waits until the UE has service and the network is at rest.
func (b *bench) settle() (at *network.GNB) {
	b.t.Helper()
	settled := func() bool {
		if b.ue.Ping(tokenTimer) {
			at = b.atRest()
		}
		return at != nil
	}
	// The AMF takes this long to find a connection that no gNB will release.
	const twoSearches = 2 * 40 * tokenTimer
	if !within(twoSearches, settled) {
		b.n.Await("service, with agreed keys and no state left over", settled)
	}
	return at
}

// tryHop orders one handover, and returns where the UE comes to rest.
func (b *bench) tryHop(from *network.GNB, via string, to *network.GNB) *network.GNB {
	b.t.Helper()
	outcomes := func() int {
		return b.ue.Count("handover-done") + b.ue.Count("[RRC-IDLE]") + from.Count("handover-failed")
	}
	before := outcomes()
	if _, err := from.Send(handoverCommand(via, to)); err == nil {
		within(10*tokenTimer, func() bool { return outcomes() > before })
	}
	return b.settle()
}

// hop tries again after a clean failure.
func (b *bench) hop(from *network.GNB, via string, to *network.GNB) {
	b.t.Helper()
	for tries := 0; from != to; tries++ {
		if tries == 5 {
			b.t.Fatalf("five %s handovers in a row failed", via)
		}
		from = b.tryHop(from, via, to)
	}
}

// within polls done for at most limit, and reports whether it came true.
func within(limit time.Duration, done func() bool) bool {
	for deadline := time.Now().Add(limit); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

func (b *bench) wrongKeys() int {
	count := b.ue.Count(pdcp.ErrIntegrity.Error())
	for _, gnb := range b.gnbs {
		count += gnb.Count(pdcp.ErrIntegrity.Error())
	}
	return count
}

// hold checks the invariants, and leaves the UE at the first site. The AMF's keys
// show only in the handovers that follow, where a split chain fails an integrity
// check. Nobody can notice an NH that was altered on a wire before it is used. It
// makes Xn handovers fail cleanly, until one over N2 replaces it.
func (b *bench) hold(alteredOnWire bool) {
	b.t.Helper()
	at, stopover := b.settle(), b.gnbs[siteB]
	if at == stopover {
		stopover = b.gnbs[siteC]
	}
	before := b.wrongKeys()
	if alteredOnWire {
		at = b.tryHop(at, "xn", stopover)
		b.hop(at, "n2", stopover)
	} else {
		b.hop(at, "xn", stopover)
	}
	b.hop(stopover, "n2", b.gnbs[siteA])
	if b.wrongKeys() > before && !alteredOnWire {
		b.t.Fatal("the key chain had split")
	}
	b.conclude()
}

// record counts what a UE that keeps its context and meets no rogue never does again.
type record struct{ authentications, sessions, rejects, alarms int }

func (b *bench) record() record {
	log := b.ue.Log()
	count := func(text string) int { return strings.Count(log, text) }
	rejects := count("Service Reject received") + count(" failed [") + count("Authentication Reject received")
	return record{count("Security Mode Command received"), count("PDU Session establishment is successful"), rejects, count("rogue-detected")}
}

// judge ends a case. A spoilt message counts as an impersonation if it was altered.
func (b *bench) judge(before record, altered, mayEndContext bool) {
	b.t.Helper()
	now := b.record()
	b.mu.Lock()
	if now.rejects > before.rejects {
		b.watch.Rejected(b.amfRejected)
	}
	if now.authentications != before.authentications || now.sessions != before.sessions {
		b.watch.ContextEnded(mayEndContext)
	}
	if now.alarms > before.alarms && !altered && b.rogue == nil {
		b.watch.Reported(ident.Cell{})
	}
	b.mu.Unlock()
	b.conclude()
}

// conclude fails the test if an invariant has broken.
func (b *bench) conclude() {
	b.t.Helper()
	caught := b.rogue != nil && b.rogue.Events("caught-packet") > 0
	b.mu.Lock()
	b.watch.Trusted(!caught)
	err := errors.Join(b.repeated, b.watch.Take())
	b.mu.Unlock()
	if err != nil {
		b.t.Fatal(err)
	}
}

// revive starts the gNBs that were killed.
func (b *bench) revive() {
	for site, gnb := range b.gnbs {
		if gnb.Running() {
			continue
		}
		// Or the UE could take what it heard last of the dead one for a handover's target.
		b.n.Await("the UE to lose the old signal", func() bool { return len(b.ue.Protection().Transmitters) < len(b.gnbs) })
		b.gnbs[site] = b.n.LaunchGNB(site, obedient)
		b.gnbs[site].AwaitEvents("key-installed", 1)
		for other := range b.gnbs {
			if other != site {
				b.n.AwaitXn(b.gnbs, site, other)
			}
		}
	}
}
