package ueransim

import (
	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

// flow is a procedure that starts with the UE served at the first site.
type flow struct {
	name string
	// set has the core's settings.
	set []string
	// prepare, if there is one, comes before and is left alone.
	prepare func(*bench)
	start   func(*bench)
	// handsOver is a flow that starts at a measurement report.
	handsOver bool
	// losesSource is one in which the source hears no more after its command.
	losesSource bool
	// endsContext is one in which the UE's user asks for a new one.
	endsContext bool
	// last is a message without which the flow did not take its course.
	last string
}

func handoverFlow(via, last string) flow {
	return flow{name: via, handsOver: true, last: last, start: func(b *bench) {
		_, _ = b.gnbs[siteA].Send(handoverCommand(via, b.gnbs[siteB])) // if it refuses, the flow is tried again
	}}
}

// otherwise runs the same handover with the other mechanism and the other way for
// T1, and after a path switch, so that over Xn its derivation is vertical.
func (f flow) otherwise() flow {
	f.name, f.set = f.name+"-mechanism-2", []string{"baron.mechanism=2", "xn.t1=registration"}
	f.prepare = func(b *bench) {
		b.hop(b.gnbs[siteA], "n2", b.gnbs[siteB])
		b.hop(b.gnbs[siteB], "xn", b.gnbs[siteA])
	}
	return f
}

// lured runs the same handover with the UE at a place where a rogue outshines the target.
func (f flow) lured(name string, place network.Position, last string) flow {
	f.name, f.last = f.name+"-"+name, last
	f.prepare = func(b *bench) {
		if b.rogue == nil {
			b.rogue = relay(b.n, b.ue, b.gnbs[siteB], keys{})
		}
		b.ue.Move(place)
	}
	return f
}

func (f flow) backToTheSource(last string) flow {
	return f.lured("recovery-at-the-source", network.Middle, last)
}

func (f flow) elsewhere() flow {
	f.losesSource = true
	return f.lured("recovery-elsewhere", network.Position{10, 62, 0}, "InitialContextSetupResponse from gNB C")
}

// goIdle stops the traffic until the flow has started.
func goIdle(b *bench) {
	b.traffic.Paused.Store(true)
	release(b.n, b.ue, b.gnbs[siteA])
}

var (
	n2Flow = handoverFlow("n2", "HandoverNotify from gNB B")
	xnFlow = handoverFlow("xn", "PathSwitchRequestAcknowledge to gNB B")

	flows = []flow{
		n2Flow, xnFlow, n2Flow.otherwise(), xnFlow.otherwise(),
		n2Flow.backToTheSource("HandoverCancelAcknowledge to gNB A"), xnFlow.backToTheSource("XnCancelled from gNB B"),
		n2Flow.elsewhere(), xnFlow.elsewhere(),
		{
			name: "release", last: "UEContextReleaseComplete from gNB A",
			start: func(b *bench) { b.gnbs[siteA].CLI("ue-release %d", b.gnbs[siteA].UEs()[0]) },
		},
		{
			name: "service-request", last: "InitialContextSetupResponse from gNB A",
			prepare: goIdle, start: func(*bench) {},
		},
		{
			name: "mobility-registration", last: "InitialContextSetupResponse from gNB A",
			prepare: goIdle, start: func(b *bench) { b.ue.CLI("register") },
		},
		{
			name: "re-authentication", endsContext: true, last: "PDUSessionResourceSetupResponse from gNB A",
			start: func(b *bench) { b.ue.CLI("reauthenticate") },
		},
	}
)
