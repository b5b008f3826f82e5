package explore

import (
	"time"

	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// step is one move with its choices, which have a meaning in any state. So a trace
// stays a trace when steps are taken out of it.
type step struct{ move, a, b, c uint8 }

// move is something that the attacker does, or that happens in any network.
type move struct {
	// weight is its share of the steps in an episode that has it.
	weight int
	play   func(n *network, s step)
}

var moves = []move{
	{30, passOne}, {10, passAll}, {6, drop}, {3, overtake}, {16, replay}, {8, editInFlight}, {4, editRecorded},
	{6, forge}, {6, forgeAsOldGNB}, {3, raiseRogue}, {2, lowerRogue}, {1, jam},
	{8, wait}, {6, uplinkPacket}, {3, downlinkPacket}, {5, handOver}, {3, release}, {1, upset},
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
		n.attacker.inject(f, s.a^s.c)
	}
}

func raiseRogue(n *network, s step) {
	const mostRogues = 5
	if len(n.air) == realCells+mostRogues {
		n.lowerTransmitter(realCells)
	}
	n.attacker.lastPeer++
	t := &transmitter{peer: n.attacker.lastPeer, cell: int(s.a) % realCells, rogue: true, relays: s.b%2 == 0, power: -70 + int32(s.c%32)}
	if s.b%8 == 7 {
		t.beacon = n.cells[t.cell].beacon()
	}
	n.say("raise a rogue that claims cell %d (relaying: %t, with one recorded SIB1: %t)", t.cell, t.relays, t.beacon != nil)
	n.watch.Impersonated(cellOf(t.cell).Cell)
	n.raiseTransmitter(t)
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
	d := [...]time.Duration{timeout / 4, timeout / 4, timeout, timeout, timeout, 3 * timeout, 3 * timeout, 9 * timeout}[s.a%8]
	if n.now.Sub(epoch) < longestAttack {
		n.say("%v pass", d)
		n.wait(d)
	}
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
