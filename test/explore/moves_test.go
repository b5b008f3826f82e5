package explore

import (
	"slices"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// step is one move with its choices, which have a meaning in any state. So a trace
// stays a trace when steps are taken out of it.
type step struct{ move, a, b, c uint8 }

// move is something that the attacker does, or that happens in any network.
type move struct {
	// weight is its share of the steps in a phase that has it.
	weight int
	// hostile moves are left out of most phases, and the others of few.
	hostile bool
	play    func(n *network, s step)
}

var moves = []move{
	{25, false, passOne}, {20, false, passAll}, {8, false, wait}, {6, false, uplinkPacket}, {3, false, downlinkPacket},
	{10, false, handOver}, {2, false, release}, {5, false, raiseRogue}, {2, false, lowerRogue},
	{6, true, drop}, {3, true, overtake}, {12, true, replay}, {12, true, substitute}, {12, true, relay}, {8, true, editInFlight},
	{5, true, editRecorded}, {8, true, forge}, {10, true, forgeAsOldGNB}, {2, true, jam}, {1, true, upset},
}

func (n *network) say(format string, args ...any) {
	if n.trace != nil {
		n.note(format, args...)
	}
}

func passOne(n *network, _ step) {
	if len(n.flight) > 0 {
		n.say("pass the %v", n.flight[0])
		n.pass()
	}
}

func passAll(n *network, _ step) {
	n.say("pass everything until the air is quiet")
	n.passAll()
}

// drop also holds back, since the frame stays in the recording.
func drop(n *network, _ step) {
	if len(n.flight) > 0 {
		n.say("drop the %v", n.flight[0])
		n.flight = n.flight[1:]
	}
}

func overtake(n *network, _ step) {
	if len(n.flight) > 1 {
		n.say("delay the %v", n.flight[0])
		n.watch.Impersonated(cellOf(n.flight[0].cell).Cell) // it must be sent again
		n.flight = append(n.flight[1:], n.flight[0])
	}
}

func replay(n *network, s step) {
	if f := n.attacker.pick(s.a, s.b); f != nil {
		n.say("replay a %v", f)
		n.attacker.inject(f, s.c)
	}
}

// substitute sends an earlier frame of the same shape in place of the latest.
func substitute(n *network, s step) {
	latest := n.attacker.pick(0, 1)
	if latest == nil || len(n.attacker.byShape[latest.shape]) < 2 {
		return
	}
	n.flight = slices.DeleteFunc(n.flight, func(f *frame) bool { return f == latest })
	earlier := n.attacker.byShape[latest.shape]
	f := recent(earlier[:len(earlier)-1], s.a)
	n.say("substitute an earlier %v", f)
	n.attacker.inject(f, s.c%3)
}

// relay carries one of the latest frames between a rogue's UE and the real cell.
func relay(n *network, s step) {
	if l, f := n.phone.serving, n.attacker.pick(0, s.a|1); l != nil && l.rogue && f != nil {
		n.say("relay the %v", f)
		n.attacker.inject(f, 0)
	}
}

func editInFlight(n *network, s step) {
	if len(n.flight) > 0 {
		f, how := n.attacker.edit(n.flight[0], s.a, s.b)
		n.say("pass the %v with %s", f, how)
		n.watch.Impersonated(cellOf(f.cell).Cell)
		n.flight[0] = f
		n.pass()
	}
}

func editRecorded(n *network, s step) {
	if original := n.attacker.pick(s.a, s.b); original != nil {
		f, how := n.attacker.edit(original, s.c, s.a^s.b)
		n.say("replay a %v with %s", f, how)
		n.attacker.inject(f, s.c^s.b)
	}
}

func forge(n *network, s step) {
	f := n.attacker.forge(s.a, s.b)
	n.say("forge a %v", f)
	n.attacker.inject(f, s.c)
}

func forgeAsOldGNB(n *network, s step) {
	if n.attacker.asUE != nil {
		f := n.attacker.forge(s.a, s.b)
		n.attacker.seal(f, s.c)
		n.say("as the old gNB, forge a %v", f)
		// With T1 alone it can arrive at the target in the UE's place; see docs/security.md.
		if f.uplink && f.shape.kind == prim.RRCReconfigurationComplete && !n.amf.chosen.Has(policy.NonceUE) {
			n.attacker.stoodIn[n.attacker.destination(f, s.a^s.c)] = true
		}
		n.attacker.inject(f, s.a^s.c)
	}
}

func raiseRogue(n *network, s step) {
	const mostRogues = 5
	if len(n.air) == realCells+mostRogues {
		n.lowerTransmitter(realCells)
	}
	n.attacker.lastPeer++
	t := &transmitter{peer: n.attacker.lastPeer, cell: n.cellNear(s.a), rogue: true, relays: s.b%4 == 0, power: -70 + int32(s.c%32)}
	if s.b%8 == 7 {
		t.beacon = n.cells[t.cell].beacon()
	}
	n.say("raise a rogue that claims cell %d (relaying: %t, with one recorded SIB1: %t)", t.cell, t.relays, t.beacon != nil)
	n.watch.Impersonated(cellOf(t.cell).Cell)
	n.raiseTransmitter(t)
}

// cellNear favours the UE's cell and the one that it is likely to go to next.
func (n *network) cellNear(choice uint8) int {
	at, _ := n.serving()
	if at.cell == nil {
		return int(choice) % realCells
	}
	return (at.cell.index + [...]int{0, 1, 1, 1, 2}[choice%5]) % realCells
}

func lowerRogue(n *network, s step) {
	if rogues := len(n.air) - realCells; rogues > 0 {
		at := realCells + int(s.a)%rogues
		n.say("lower a rogue that claims cell %d", n.air[at].cell)
		n.lowerTransmitter(at)
	}
}

func jam(n *network, _ step) {
	if l := n.phone.serving; l != nil {
		n.say("jam the UE's link")
		n.phone.raise(prim.Message{Kind: prim.LinkLost, Peer: l.peer})
	}
}

func wait(n *network, s step) {
	d := [...]time.Duration{timeout / 4, timeout / 4, timeout, timeout, timeout, timeout, 3 * timeout, 9 * timeout}[s.a%8]
	n.say("%v pass", d)
	n.wait(d)
}

func uplinkPacket(n *network, _ step) {
	n.say("the UE has a packet to send")
	n.phone.sendPacket()
}

func downlinkPacket(n *network, _ step) {
	n.say("a packet comes for the UE")
	n.sendDownlink()
}

func handOver(n *network, s step) {
	if at, connected := n.serving(); connected {
		via, name := prim.StartXnHandover, "Xn"
		if s.a%3 == 0 {
			via, name = prim.StartN2Handover, "N2"
		}
		to := (at.cell.index + 1 + int(s.b%4/3)) % realCells
		n.say("cell %d hands the UE over to cell %d by %s", at.cell.index, to, name)
		at.cell.handOver(via, at.rnti, to)
	}
}

func release(n *network, _ step) {
	if at, connected := n.serving(); connected {
		n.say("cell %d finds the UE inactive", at.cell.index)
		at.raise(prim.Release, prim.Message{})
	}
}

// upset is the two reasons for which a context may end.
func upset(n *network, s step) {
	n.established = false
	if s.a%2 == 0 {
		n.say("the AMF restarts")
		n.amf.restart()
		return
	}
	n.say("the UE's user switches it off and on")
	p := n.phone
	if p.resetNAS(); p.serving != nil {
		p.raise(prim.Message{Kind: prim.RRCRelease, Peer: p.serving.peer})
	}
	p.wantsService = true
}
