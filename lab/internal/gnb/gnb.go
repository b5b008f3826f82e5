// Package gnb is the lab's gNB: a host for gnbext that speaks real NGAP and
// GTP-U, with the simulated radio on its other side.
package gnb

import (
	"cmp"
	"time"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/gnbext"
	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// Config describes a gNB. Only its first cell is on the air; any others just
// hold keys.
type Config struct {
	gnbext.Config
	Name     string
	TAC      uint32
	Position sim.Position
	Power    float64
	AMFs     []AMF
	Medium   *sim.Medium
	N3       *N3
	// Neighbour finds the gNB of a cell. All have Xn with each other.
	Neighbour func(ident.Cell) *GNB
}

// GNB is one gNB.
type GNB struct {
	Config
	Transmitter *sim.Transmitter

	// Via chooses the interface for a UE's next handover: prim.StartN2Handover
	// or prim.StartXnHandover.
	Via func(sim.Terminal) prim.Kind
	// Full makes the gNB refuse every incoming handover.
	Full bool
	// NoForwarding makes the gNB neither propose nor accept data forwarding.
	NoForwarding bool
	// Page, if set, broadcasts a paging message with a UE's 5G-S-TMSI.
	Page func(sTMSI []byte)
	// Claims, if set, is the PLMN that the gNB broadcasts in place of its own.
	Claims *ident.PLMN
	// Cheat, if set, may change each action before the gNB carries it out.
	Cheat func(action *prim.Message)
	// FalseCapabilities makes the gNB report no NR integrity algorithms at
	// path switch. LostCapabilities counts the answers that then had none.
	FalseCapabilities bool
	LostCapabilities  int

	machine  *gnbext.GNB
	amfs     []*association
	contexts map[uint32]*ueContext
	lastRNTI uint32
	// admitting is the request behind the Admit that is about to come.
	admitting *ueContext
	// sending describes the RRC message that is being protected.
	sending rrc.Message
}

// ueContext is the host's part of a UE's context. Its id is also the UE's RNTI
// and its RAN UE NGAP ID.
type ueContext struct {
	id       uint32
	terminal sim.Terminal
	// arriving is set while random access may still bind the terminal.
	arriving bool
	sTMSI    []byte
	failures int

	amf          *association
	amfID        int64
	capabilities ngapType.UESecurityCapabilities
	sessions     []*session
}

const (
	unknownID  = -1
	hysteresis = 3 // dB
)

// New makes a gNB that is off the air and has no AMF until [GNB.Start].
func New(config Config) (*GNB, error) {
	config.HeldPackets = cmp.Or(config.HeldPackets, outbox.HostPackets)
	g := &GNB{Config: config, contexts: map[uint32]*ueContext{}}
	cell := config.Cells[0]
	g.Transmitter = &sim.Transmitter{
		Name: config.Name, Position: config.Position, Power: config.Power,
		PCI: cell.PCI, ARFCN: cell.ARFCN, Station: g, Off: true,
	}
	for i, amf := range config.AMFs {
		g.amfs = append(g.amfs, &association{AMF: amf, number: uint64(i)})
	}
	var err error
	g.machine, err = gnbext.New(config.Config)
	return g, err
}

// Cell returns the cell that is on the air.
func (g *GNB) Cell() prim.Cell { return g.Cells[0].Cell }

// Start goes on the air, and connects to the AMFs from the next Tick on.
func (g *GNB) Start() { g.Transmitter.Off = false }

// Stop is a power cut: the gNB says nothing, and loses its UEs and its keys.
func (g *GNB) Stop() {
	g.Transmitter.Off = true
	for _, c := range g.contexts {
		g.forget(c)
	}
	for _, a := range g.amfs {
		a.close()
	}
	g.machine, _ = gnbext.New(g.Config.Config) // which New has checked
}

// Tick runs the timers.
func (g *GNB) Tick() {
	if g.Transmitter.Off {
		return
	}
	for _, a := range g.amfs {
		g.connect(a)
	}
	g.raise(prim.Message{Kind: prim.Tick})
}

// Contexts counts the UE contexts.
func (g *GNB) Contexts() int { return len(g.contexts) }

// Status returns gnbext's description of a UE's context, or for 0 of the gNB.
func (g *GNB) Status(rnti uint32) string {
	return g.machine.Handle(time.Now(), prim.Message{Kind: prim.Status, UE: rnti})[0].Text
}

// Has reports whether the gNB has this context.
func (g *GNB) Has(rnti uint32) bool { return g.contexts[rnti] != nil }

// Failures counts the handovers of a context that failed.
func (g *GNB) Failures(rnti uint32) int {
	if c := g.contexts[rnti]; c != nil {
		return c.failures
	}
	return 0
}

// Release sends a UE to idle, as inactivity would.
func (g *GNB) Release(rnti uint32) { g.raise(prim.Message{Kind: prim.Release, UE: rnti}) }

func (g *GNB) raise(event prim.Message) {
	for _, action := range g.machine.Handle(time.Now(), event) {
		if g.Cheat != nil {
			g.Cheat(&action)
		}
		g.act(action)
	}
}

func (g *GNB) act(action prim.Message) {
	switch c := g.contexts[action.UE]; {
	case action.Kind == prim.Notice:
		if c != nil && action.Name == prim.NoticeHandoverFailed {
			c.failures++
		}
		g.Medium.OnNotice(g.Name, action)
	case action.Kind == prim.NGSetupRequest || action.Kind == prim.NGPrivate:
		g.sendNonUE(action)
	case action.Kind == prim.Xn:
		g.sendXn(action)
	case action.Kind == prim.Admit:
		g.admit(action)
	case c == nil:
	case action.Kind == prim.Forget:
		g.forget(c)
	case action.Kind == prim.Transmit:
		g.transmit(c, action)
	case action.Kind == prim.Deliver:
		g.deliver(c, action)
	case action.Kind == prim.ForwardingTunnel || action.Kind == prim.Forward || action.Kind == prim.ForwardEnd:
		g.forward(c, action)
	case rrc.Is(action.Kind):
		g.sending = rrc.Message{Kind: action.Kind, Body: action.Data, Container: action.Container}
		g.raise(prim.Message{Kind: prim.Send, UE: c.id, Data: g.sending.Encode()})
	default:
		g.sendUE(c, action)
	}
}

func (g *GNB) forget(c *ueContext) {
	delete(g.contexts, c.id)
	for _, s := range c.sessions {
		g.N3.close(s.downlink, s.forwarded)
	}
}

func (g *GNB) dropped(err error) {
	g.Medium.OnNotice(g.Name, prim.Message{Kind: prim.Notice, Name: prim.NoticeDropped, Text: err.Error()})
}
