package ueext

import (
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

const (
	// A UE whose last cell signs its answers waits for a signed word that its
	// context is gone, for this many bar times: it may be among older cells by now.
	signedPatience = 10
	// After a handover to a cell that does not sign, it waits this many token timers.
	mixedPatience = 15

	maxSuspicions = 32
)

// failure is how a cell failed to prove itself.
type failure struct {
	evidence evidence
	// refusal is an answer that an AMF without the UE's context gives too.
	refusal bool
}

// evidence is what a failure says about the transmitter.
type evidence uint8

const (
	none evidence = iota
	// weak is what a real cell does when frames are lost. It counts only if two
	// transmitters claim the cell.
	weak
	// strong is what a real cell does only if its AMF has lost the context.
	strong
	// sure is what no real cell does.
	sure
)

var (
	unavailable = failure{evidence: none}
	turnedAway  = failure{evidence: none, refusal: true}
	silent      = failure{evidence: weak}
	sentAway    = failure{evidence: weak, refusal: true}
	forged      = failure{evidence: strong}
	rejected    = failure{evidence: strong, refusal: true}
	caught      = failure{evidence: sure}
)

// trouble is what has gone wrong since the UE was last served.
type trouble struct {
	// displaced is set from a failure until the UE is served again.
	displaced  bool
	suspicions []suspicion
	// refusedSince is the time of the first refusal.
	refusedSince time.Time
}

// suspicion is a transmitter that will count as a rogue if another then serves the UE.
type suspicion struct {
	peer     uint64
	cell     prim.Cell
	why      string
	reported bool
}

// suspect returns the cell to name in a request to peer. The network takes note
// only if it still has the UE's context, which is what confirms the suspicion.
func (t *trouble) suspect(peer uint64) ident.Cell {
	for _, s := range slices.Backward(t.suspicions) {
		if s.peer != peer {
			return s.cell.Cell
		}
	}
	return noCell
}

// isWary reports that the UE believes no reject from a cell that has proved nothing.
func (u *UE) isWary() bool { return u.wary || u.config.Policy.Tokens == policy.Require }

// cellFailed bars a transmitter, and raises the alarm only if it is sure.
func (u *UE) cellFailed(peer uint64, how failure, why string) {
	s := suspicion{peer: peer, why: why, reported: how.evidence == sure}
	if u.serving != nil {
		s.cell = u.serving.cell
	} else if t := u.transmitters[peer]; t != nil {
		s.cell = t.cell
	}
	u.bar(peer, true)
	if s.reported {
		u.report(prim.NoticeRogueDetected, s)
	} else {
		u.report(prim.NoticeCellUnproved, s)
	}
	t := &u.trouble
	t.displaced = true
	if how.evidence >= strong || how.evidence == weak && u.hasTwin(peer, s.cell) {
		t.suspicions = slices.DeleteFunc(t.suspicions, func(old suspicion) bool { return old.peer == peer })
		t.suspicions = append(t.suspicions[max(len(t.suspicions)+1-maxSuspicions, 0):], s)
	}
	if how.refusal && t.refusedSince.IsZero() {
		t.refusedSince = u.now
	}
}

// hasTwin reports that another transmitter claims the same cell, so that one of
// the two is a rogue.
func (u *UE) hasTwin(peer uint64, cell prim.Cell) bool {
	for range u.twins(peer, cell) {
		return true
	}
	return false
}

func (u *UE) twins(peer uint64, cell prim.Cell) iter.Seq[*transmitter] {
	return func(yield func(*transmitter) bool) {
		for _, t := range u.transmitters {
			if t.peer != peer && !t.heard.IsZero() && t.cell.Cell == cell.Cell && !yield(t) {
				return
			}
		}
	}
}

func (u *UE) report(name string, s suspicion) {
	text := "a transmitter that claims " + s.cell.String() + " is barred: " + s.why
	u.out.Add(prim.Message{Kind: prim.Notice, Name: name, Peer: s.peer, Cell: s.cell, Text: text})
}

// accessFailed tries elsewhere, and keeps the context. Where cells do not sign
// their answers, the only sign that the AMF has lost it is that all of them refuse.
func (u *UE) accessFailed(peer uint64, how failure, why string) {
	u.cellFailed(peer, how, why)
	since := u.trouble.refusedSince
	if u.negotiated() != 0 && !since.IsZero() && u.now.Sub(since) >= u.core.patience && !u.hasUntriedCell() {
		u.contextLost("every cell refuses it")
		return
	}
	u.disconnect(prim.Resume)
}

// contextLost forgives the cells that failed, since none of them had a token to give.
func (u *UE) contextLost(why string) {
	u.notice(prim.NoticeContextLost, "%s", why)
	maps.DeleteFunc(u.bars, func(_ uint64, b bar) bool { return b.doubtful })
	u.reauthenticate()
}

// served ends the trouble. The network could have served the UE all along, so the
// other transmitters were rogues.
func (u *UE) served() {
	// A cell that does not sign may have refused a UE without a context in good faith.
	confirmed := u.serving.signs || u.core == nil || u.core.connection != u.connections || u.state == recovering
	for _, s := range u.trouble.suspicions {
		if confirmed && !s.reported && s.peer != u.serving.peer {
			u.report(prim.NoticeRogueDetected, s)
		}
	}
	if u.trouble.displaced {
		u.notice(prim.NoticeRecovered, "served by %v", u.serving.cell)
	}
	delete(u.bars, u.serving.peer)
	u.expected, u.trouble = baron.Token{}, trouble{}
	u.enter(connected, 0)
}
