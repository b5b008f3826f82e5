package ueext

import (
	"time"

	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// A real target needs no core for its token, which so takes one round trip. These
// divide the token timer into the silence after which the UE falls back, and the
// time that the source then has to answer.
const (
	silenceFraction = 10
	answerFraction  = 20
)

// fallback carries user packets through the source while the target is silent.
// It decides nothing: a target that is only slow still completes the handover.
type fallback struct {
	source *link
	// possible is set if the host hears the source while it is at the target.
	possible bool
	// due is the end of the silence that is normal and, once overdue is set, of
	// the wait for the source.
	due     time.Time
	overdue bool
	// asking is set while the request has yet to go out, asked from then on, and
	// granted by the answer.
	asking, asked, granted bool
	// Packets that the source forwarded before it was asked come from both cells.
	// These count those still to be left out, by bearer.
	doubledBySource, doubledByTarget [prim.MaxBearer + 1]uint32
}

func (u *UE) expectPromptToken() {
	u.fallback = fallback{source: u.source, due: u.now.Add(u.config.Timeout / silenceFraction)}
}

// sourceCarriesPackets is asked while the UE arrives or recovers.
func (u *UE) sourceCarriesPackets() bool { return u.config.MakeBeforeBreak || u.fallback.granted }

// targetIsSilent takes two ticks to give a target up, so that a token that waits
// behind the first is read. It does so only if the UE has no other way to be served,
// and knows that there is a rogue.
func (u *UE) targetIsSilent() {
	f := &u.fallback
	heard := u.transmitters[f.source.peer] != nil
	switch {
	case !f.overdue:
		f.overdue, f.due = true, u.now.Add(u.config.Timeout/answerFraction)
		// A source that has no recovery token may have no Cellproof.
		if f.possible && heard && !u.config.MakeBeforeBreak && !u.handover.recovery.IsZero() {
			f.asking, f.asked = true, true
			request := wire.Container{Features: u.settling().Features | wire.Fallback}
			u.out.Add(prim.Message{Kind: prim.RRCInformation, Peer: f.source.peer, Container: request.Marshal()})
		}
	case heard && u.sourceCarriesPackets():
	case u.hasUntriedTwin():
		u.fail("it is silent, and another transmitter claims its cell")
	}
}

func (u *UE) hasUntriedTwin() bool {
	for twin := range u.twins(u.serving.peer, u.serving.cell) {
		if !u.barred(twin.peer) {
			return true
		}
	}
	return false
}

// fallbackLink returns the source's link if a frame may be that cell's part in a
// fallback. Once the target has proved itself, packets count only behind the answer,
// which tells the doubled ones.
func (u *UE) fallbackLink(frame prim.Message) *link {
	f := &u.fallback
	if f.asked && frame.Peer == f.source.peer &&
		(frame.Bearer == prim.Signalling || f.granted || u.state == arriving || u.state == recovering) {
		return f.source
	}
	return nil
}

// fallbackAnswer is the one message that the UE takes from a cell that it has left.
func (u *UE) fallbackAnswer(event prim.Message) {
	f := &u.fallback
	answer, _ := wire.Parse(event.Container) // an unreadable one grants nothing
	if !f.asked || f.granted || event.Peer != f.source.peer || event.Kind != prim.RRCInformation || !answer.Features.Has(wire.Fallback) {
		return
	}
	f.granted = true
	for _, forwarded := range prim.ParseBearerCounts(answer.Forwarded) {
		if bearer := forwarded.Bearer; bearer != prim.Signalling && bearer <= prim.MaxBearer {
			// The token may have overtaken this answer, with packets behind it.
			_, taken := u.serving.bearers.Counts(bearer)
			f.doubledBySource[bearer] = min(taken, forwarded.Downlink)
			f.doubledByTarget[bearer] = forwarded.Downlink - f.doubledBySource[bearer]
		}
	}
	if u.state == arriving {
		u.notice(prim.NoticeFallback, "%v is silent, so user packets go through %v", u.serving.cell, f.source.cell)
		u.held.Replay(u.dispatch)
	}
}

// isDoubled counts off a packet that the other cell sends too.
func (f *fallback) isDoubled(from *link, bearer uint8) bool {
	if !f.granted {
		return false
	}
	left := &f.doubledByTarget[bearer]
	if from == f.source {
		left = &f.doubledBySource[bearer]
	}
	if *left == 0 {
		return false
	}
	*left--
	return true
}
