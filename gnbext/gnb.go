// Package gnbext is the gNB's half of Cellproof: AS security, both kinds of
// handover with their tokens and nonces, and the keys that sign SIB1.
//
// It does no I/O. A host, such as the lab's gNB or patched UERANSIM, raises
// events and carries out actions as package prim describes.
package gnbext

import (
	"fmt"
	"time"

	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/internal/usedkeys"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// rememberedKeys is how many keys back a gNB notices a repeat, which only a peer
// of the first release offers.
const rememberedKeys = 1 << 15

// GNB is the state of one gNB. It is not safe for concurrent use.
type GNB struct {
	config Config
	now    time.Time
	out    outbox.Outbox

	amfs    []*amf
	cells   map[ident.Cell]*cell
	refresh refresh
	nonces  *hibs.NoncePool

	ues      map[uint32]*ue
	usedKeys usedkeys.Set
	// timed has the UEs with a guard timer running.
	timed        map[uint32]*ue
	xnOut        map[xnHandover]*ue
	xnIn         map[xnHandover]*ue
	lastAdmitted uint32
	lastXn       uint32

	// inflows has the UEs that have arrived, and wait for end markers.
	inflows  map[uint32]*ue
	budget   outbox.Budget
	overflow overflow
	// discarded counts the user packets that waited for a UE that did not come.
	discarded int
	// markersMissing is set from a wait in vain until the UPF's next end marker.
	markersMissing bool
	// nextIdleScan is when to look for inactive UEs again.
	nextIdleScan time.Time
}

// New returns a gNB with no AMF, no key and no UE.
func New(config Config) (*GNB, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	g := &GNB{
		config: config,
		cells:  make(map[ident.Cell]*cell, len(config.Cells)),
		nonces: hibs.NewNoncePool(config.Random),
		ues:    map[uint32]*ue{},
		timed:  map[uint32]*ue{},
		xnOut:  map[xnHandover]*ue{},
		xnIn:   map[xnHandover]*ue{},

		inflows: map[uint32]*ue{},
		budget:  outbox.Budget{Bytes: maxHeldBytes},
	}
	g.usedKeys.Limit = rememberedKeys
	for i := range config.Cells {
		g.cells[config.Cells[i].Cell.Cell] = &cell{CellConfig: config.Cells[i]}
	}
	return g, nil
}

// Handle takes one event and returns the actions that follow from it.
func (g *GNB) Handle(now time.Time, event prim.Message) []prim.Message {
	g.now = now
	g.dispatch(event)
	return g.out.Take()
}

func (g *GNB) dispatch(event prim.Message) {
	// An unreadable container counts as none, and policy decides the rest.
	container, err := wire.Parse(event.Container)
	if err != nil {
		g.notice(event.UE, prim.NoticeDropped, "%v", err)
	}
	switch event.Kind {
	case prim.Tick:
		g.expireGuards()
		g.releaseInactive()
		g.reportOverflow()
		g.maintainKeys()
	case prim.Status:
		g.out.Add(prim.Message{Kind: prim.Status, UE: event.UE, Text: g.status(event.UE)})
	case prim.SIB1, prim.OtherSI:
		g.sign(event)
	case prim.N2Up:
		g.n2Up(event.Peer)
	case prim.N2Down:
		g.n2Down(event.Peer)
	case prim.NGSetupResponse:
		g.ngSetupResponse(event.Peer, &container)
	case prim.NGPrivate:
		g.private(event.Peer, &container)
	case prim.RRCSetupComplete:
		g.connect(event, &container)
	case prim.NGHandoverRequest:
		g.n2HandoverRequest(event, &container)
	case prim.Xn:
		g.xn(event.Peer, event.Data)
	default:
		if u := g.ues[event.UE]; u != nil {
			g.dispatchUE(u, event, &container)
		} else if event.Kind == prim.Receive && event.Bearer == prim.Signalling {
			g.receive(&ue{id: event.UE}, event) // it may be an RRC Setup Complete
		}
	}
}

func (g *GNB) dispatchUE(u *ue, event prim.Message, container *wire.Container) {
	if u.state == closed && event.Kind != prim.Send || u.state == draining && event.Bearer == prim.Signalling {
		return
	}
	switch event.Kind {
	case prim.Send:
		g.send(u, event)
	case prim.Receive:
		g.receive(u, event)
	case prim.RRCInformation:
		g.uplinkInformation(u, event, container)
	case prim.NGDownlinkNAS:
		g.downlinkNAS(u, event, container)
	case prim.NGContextSetup:
		g.contextSetup(u, event, container)
	case prim.RRCSecurityModeComplete:
		g.securityModeComplete(u, container)
	case prim.RRCMeasurementReport:
		u.noteChallenge(container)
	case prim.StartN2Handover, prim.StartXnHandover:
		g.startHandover(u, event)
	case prim.NGHandoverCommand:
		g.n2HandoverCommand(u, event)
	case prim.NGHandoverPreparationFailure:
		g.preparationFailed(u, viaN2)
	case prim.NGHandoverCancelAck:
		g.cancelled(u, viaN2)
	case prim.Admitted, prim.Refused:
		g.admission(u, event)
	case prim.RRCReconfigurationComplete:
		g.arrival(u, container)
	case prim.NGPathSwitchAck:
		g.pathSwitched(u, event, container)
	case prim.NGPathSwitchFailure:
		g.pathSwitchFailed(u)
	case prim.ForwardingTunnel:
		if u.state == admitting {
			g.offerTunnel(u, event.Bearer, event.Data)
		} else if u.isSource(preparing, viaN2) {
			g.useTunnel(u, event.Bearer, event.Data)
		}
	case prim.NGStatusTransfer:
		g.statusTransfer(u, event.Data)
	case prim.Forward:
		g.forwarded(u, event)
	case prim.ForwardEnd:
		g.forwardEnd(u, event.Bearer)
	case prim.EndMarker:
		g.endMarker(u, event.Bearer)
	case prim.Release:
		g.requestRelease(u)
	case prim.LinkLost:
		g.linkLost(u)
	case prim.NGReleaseCommand:
		u.turnedAway = true
		if u.isSource(commanded, viaN2) && event.Name == prim.ReleasedByCore {
			g.forget(u) // the UE has turned up at a third cell
		} else {
			g.releaseCommand(u)
		}
	}
}

func (g *GNB) notice(ue uint32, name, format string, args ...any) {
	g.out.Add(prim.Message{Kind: prim.Notice, UE: ue, Name: name, Text: fmt.Sprintf(format, args...)})
}

// tolerates reports a shortfall, if there is one, and whether to go on.
func (g *GNB) tolerates(ue uint32, who string, missing policy.Defences, refuse bool) bool {
	switch {
	case refuse:
		g.notice(ue, prim.NoticeDowngradeRefused, "%s lacks %v", who, missing)
	case missing != 0:
		g.notice(ue, prim.NoticeDowngradeServed, "%s lacks %v", who, missing)
	}
	return !refuse
}
