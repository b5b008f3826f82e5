package gnbext

import (
	"time"

	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/internal/transcript"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// state is where a UE's context stands. Only an active UE is handed over, so
// no two key changes overlap.
type state uint8

const (
	unsecured state = iota // before Initial Context Setup
	securing               // Security Mode Command sent
	secured                // after a head start, the Initial Context Setup has yet to come
	active

	preparing  // source: the target is being asked
	commanded  // source: the UE was told to go
	cancelling // source: the UE is back; the target may not know yet
	draining   // source: the UE has gone; end markers have yet to come

	admitting  // target: the host is being asked
	awaiting   // target: the UE has yet to come
	switching  // target: Path Switch Request sent
	confirming // target: the UE has yet to use the final key

	releasing // the AMF was asked to release
	closed    // kept for the host to send RRC Release
)

var stateNames = [...]string{
	"unsecured", "securing", "secured", "active", "preparing", "commanded", "cancelling", "draining",
	"admitting", "awaiting", "switching", "confirming", "releasing", "closed",
}

// guard returns the state's timer in units of the UE's token timer, or zero.
// The source outwaits the UE's recovery, and the target outwaits the source.
func (s state) guard() time.Duration {
	switch s {
	case active:
		return 0
	case unsecured:
		return 60 // which outlasts the AMF's retransmissions
	case commanded:
		return 5
	case awaiting:
		return 8
	case closed:
		return 1
	}
	return 3
}

// hopKey is a key with its place in the NH chain. hop is zero where the AMF
// gave only the NCC.
type hopKey struct {
	key askey.KGNB
	ncc uint8
	hop askey.Hop
	// tried is set once a target has had a K_gNB* from this key.
	tried bool
}

// ue is one UE's context.
type ue struct {
	id       uint32
	amf      uint64
	cell     prim.Cell
	state    state
	deadline time.Time

	// stock is a UE that has no AS security.
	stock bool
	// defences are those that the UE negotiated with the AMF.
	defences policy.Defences
	// features are the UE's own word, which anyone can forge until AS security runs.
	features   wire.Features
	transcript transcript.Transcript
	// turnedAway is set when it is the AMF that ends the connection.
	turnedAway bool

	current hopKey
	// next is an unused NH, if there is one.
	next    *hopKey
	bearers *pdcp.Entity

	// challenge is the UE's latest, for mechanism 1: until AS security, that of its access.
	challenge baron.Token
	// token is for the UE once it has proved the key in current.
	token baron.Token

	headStart *headStart
	outgoing  *outgoing
	incoming  *incoming
	inflow    *inflow
	// held has the signalling that waits, and downlink the user packets.
	held, downlink outbox.Queue
	// lastActive is zero until the UE has been active.
	lastActive time.Time
}

func (u *ue) noteChallenge(from *wire.Container) {
	if !from.Challenge.IsZero() {
		u.challenge = from.Challenge
	}
	if from.Features != 0 {
		u.features = from.Features
	}
}

// enter changes state, restarts the guard, and lets held events try again.
func (g *GNB) enter(u *ue, s state) {
	u.state = s
	if guard := s.guard(); guard > 0 {
		u.deadline = g.now.Add(guard * g.config.Timeout)
		g.timed[u.id] = u
	} else {
		u.lastActive = g.now
		delete(g.timed, u.id)
	}
	u.held.Replay(g.dispatch)
	g.flushDownlink(u)
}

func (g *GNB) expireGuards() {
	for _, u := range g.timed {
		if u.state == commanded {
			g.repeatCommand(u)
		}
		if g.now.Before(u.deadline) {
			continue
		}
		switch u.state {
		case closed:
			g.remove(u)
		case preparing:
			g.cancelAtTarget(u)
			g.giveUp(u, "the target did not answer")
		case draining:
			g.markersMissing = g.markersMissing || u.outgoing.flow.tunnels != 0
			g.stopDraining(u)
		case releasing:
			g.close(u)
		default:
			g.notice(u.id, prim.NoticeDropped, "UE context timed out while %s", stateNames[u.state])
			g.abandon(u)
		}
	}
	for _, u := range g.inflows {
		g.expireInflow(u)
	}
}

// toUE sends an RRC message, with container if there is one.
func (g *GNB) toUE(u *ue, kind prim.Kind, data, container []byte) {
	g.out.Add(prim.Message{Kind: kind, UE: u.id, Data: data, Container: container})
}
