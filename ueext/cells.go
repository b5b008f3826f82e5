package ueext

import (
	"bytes"
	"cmp"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

const (
	// maxTransmitters bounds what a rogue with many identities can cost.
	maxTransmitters = 256
	// setupTimeouts is how long RRC setup may take, in units of the token timer.
	setupTimeouts = 2
)

var errUnsigned = errors.New("not signed")

// transmitter is one sender on the air. Its cell is only what it claims.
type transmitter struct {
	peer  uint64
	power int32
	cell  prim.Cell
	// heard is when its last SIB1 came, and verified what became of it.
	heard    time.Time
	verified bool
	// until is the end of that SIB1's signature.
	until time.Time
	// offered is when it was last a candidate.
	offered time.Time
}

// bar shuns a transmitter, never an identity: a rogue copies a real cell's.
type bar struct {
	until time.Time
	// doubtful is a bar for a token that an AMF which has lost the UE's
	// context could not have made either.
	doubtful bool
	// retry is when an idle UE with no other cell may try a doubtful one again.
	// The wait doubles with each of its failures.
	retry    time.Time
	failures uint8
}

// hear notes a transmitter's level. A full table loses its weakest.
func (u *UE) hear(peer uint64, power int32) *transmitter {
	t := u.transmitters[peer]
	if t == nil {
		if len(u.transmitters) == maxTransmitters {
			delete(u.transmitters, slices.MaxFunc(slices.Collect(maps.Values(u.transmitters)), strongerFirst).peer)
		}
		t = &transmitter{peer: peer}
		u.transmitters[peer] = t
	}
	t.power = power
	return t
}

func strongerFirst(a, b *transmitter) int {
	return cmp.Or(cmp.Compare(b.power, a.power), cmp.Compare(a.peer, b.peer))
}

func (u *UE) sib1(event prim.Message) {
	t := u.transmitters[event.Peer]
	if t == nil {
		const faintest = -156 // dBm, TS 38.133 §10.1.6
		t = u.hear(event.Peer, faintest)
	}
	if t.cell != event.Cell {
		t.offered = time.Time{}
	}
	t.cell, t.heard = event.Cell, u.now
	if u.config.Policy.SIB1 == policy.Off {
		return
	}
	signed, err := wire.Parse(event.Container)
	switch {
	case err != nil:
	case len(signed.SIB1Signature) == 0:
		err = errUnsigned
	default:
		err = u.verifier.VerifySIB1(u.now, event.Cell.Cell, event.Data, signed.SIB1Signature)
	}
	if t.verified = err == nil; t.verified {
		chain, stamp, _ := hibs.ParseSIB1Signature(signed.SIB1Signature) // it has verified
		t.until = slices.MinFunc([]time.Time{stamp.SignedAt.Add(stamp.Validity + u.config.ClockTolerance), chain.CellExpiry.Time()}, time.Time.Compare)
	}
	verdict := prim.Message{Kind: prim.Notice, Name: prim.NoticeSIB1Verified, Peer: t.peer, Cell: t.cell, Text: t.cell.String()}
	if err != nil {
		verdict.Name, verdict.Text = prim.NoticeSIB1Rejected, verdict.Text+": "+err.Error()
	}
	u.out.Add(verdict)

	// A UE that settled for an unverified cell keeps searching (§6.2.5).
	if t.verified && (u.state == connected || u.state == accessing) && u.serving.unverified {
		if t.peer == u.serving.peer && t.cell == u.serving.cell {
			u.serving.unverified, u.serving.verified = false, true
		} else if !u.barred(t.peer) {
			u.disconnect(prim.Resume)
		}
	}
}

// otherSI takes unsigned information only from a cell whose SIB1 was taken so.
func (u *UE) otherSI(event prim.Message) {
	t := u.transmitters[event.Peer]
	if t == nil || t.heard.IsZero() {
		return
	}
	if t.verified || u.config.Policy.SIB1 == policy.Require {
		signed, err := wire.Parse(event.Container)
		if err == nil {
			err = u.verifier.VerifyOtherSI(u.now, t.cell.Cell, event.Data, signed.ShortSignature)
		}
		if err != nil {
			u.notice(prim.NoticeDropped, "system information of %v: %v", t.cell, err)
			return
		}
	}
	u.out.Add(prim.Message{Kind: prim.OtherSI, Peer: t.peer, Cell: t.cell, Data: bytes.Clone(event.Data)})
}

// isVerified reports whether the transmitter's signature is valid now, by a clock
// that has not been set back since.
func (u *UE) isVerified(t *transmitter) bool {
	return t != nil && t.verified && !u.now.After(t.until) && !u.now.Before(t.heard)
}

// wasChosen allows for the RRC setup between the host's choice and its connection.
func (u *UE) wasChosen(t *transmitter) bool {
	return u.isVerified(t) || t != nil && t.verified && !t.offered.After(t.until) && u.now.Sub(t.offered) <= setupTimeouts*u.config.Timeout
}

// candidates falls back on the doubtful, so that whoever spoils a real cell's
// answers cannot keep the UE off it for a whole bar time.
func (u *UE) candidates() []*transmitter {
	found := u.choose(func(t *transmitter) bool { return !u.barred(t.peer) })
	if len(found) > 0 || u.state != idle {
		return found
	}
	return u.choose(func(t *transmitter) bool { b := u.bars[t.peer]; return b.doubtful && !u.now.Before(b.retry) })
}

// hasUntriedCell goes by each transmitter's last SIB1, as a host may read one only
// when it needs to.
func (u *UE) hasUntriedCell() bool {
	for _, t := range u.transmitters {
		if !t.heard.IsZero() && !u.barred(t.peer) && (t.verified || u.config.Policy.SIB1 != policy.Require) {
			return true
		}
	}
	return false
}

// choose returns the usable transmitters among those that fit, strongest first.
// Under prefer, an unverified one is usable only if none that fits is verified.
func (u *UE) choose(fits func(*transmitter) bool) []*transmitter {
	var verified, others []*transmitter
	for _, t := range u.transmitters {
		switch {
		case t.heard.IsZero() || !fits(t):
		case u.isVerified(t):
			verified = append(verified, t)
		default:
			others = append(others, t)
		}
	}
	if verified == nil && u.config.Policy.SIB1 != policy.Require {
		verified = others
	}
	slices.SortFunc(verified, strongerFirst)
	return verified
}

func (u *UE) barred(peer uint64) bool { return u.now.Before(u.bars[peer].until) }

func (u *UE) bar(peer uint64, doubtful bool) {
	maps.DeleteFunc(u.bars, func(peer uint64, _ bar) bool {
		return !u.barred(peer) || len(u.bars) >= maxTransmitters && u.transmitters[peer] == nil
	})
	const maxDoublings = 16
	failures := min(u.bars[peer].failures, maxDoublings)
	u.bars[peer] = bar{u.now.Add(u.config.BarTime), doubtful, u.now.Add(u.config.Timeout << failures), failures + 1}
}
