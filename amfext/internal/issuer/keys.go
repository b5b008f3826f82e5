package issuer

import (
	"crypto/ed25519"
	"errors"
	"math"
	"sync/atomic"
	"time"

	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

const (
	// signatureCost is the check of a request's signature, in keys' worth of time.
	signatureCost = 2
	// A cell without a key ranks as if its key ended after grace, so that a storm
	// of first requests takes no cell off the air that is still on it.
	grace = 2 * time.Second
	// stale is how long a request may wait before its gNB has all but given up.
	stale = 2 * time.Second
	// The longer courtesy outlasts the queue that a garbage collection leaves.
	leastCourtesy, mostCourtesy = 20 * time.Millisecond, 500 * time.Millisecond
)

type keyRequest struct {
	from   *GNB
	signer *signer
	fields wire.Container
	cells  []wire.KeyRequest
	// ends is when the first of its cells loses its key.
	arrived, ends time.Time
}

func (r *keyRequest) cost() int64 { return int64(len(r.cells)) + signatureCost }

// courtesy is how long r may wait for a gap in the signalling: a hundredth of the time
// that its keys have left, so that a gNB with many requests to make gets through them.
func (r *keyRequest) courtesy() time.Duration {
	left := r.ends.Sub(r.arrived)
	if left > r.signer.lifetime/5*4 {
		return leastCourtesy // it has just been granted them, so it gave up waiting
	}
	return min(max(left/100, leastCourtesy), mostCourtesy)
}

// keyAccount is one association's record with the issuer.
type keyAccount struct {
	issued atomic.Uint64
	expiry atomic.Uint32
	// waiting is the gNB's one request in hand, which owns the rest. So one that
	// floods delays nobody much.
	waiting atomic.Pointer[keyRequest]
	// refused is set if its last request was not authorised.
	refused bool
	// sequence is the last accepted under the challenge of setup.
	sequence uint32
	setup    *Setup
	// ends has the expiry of each cell's key, by the cell's number within the gNB.
	// The AMF keeps it itself, as any gNB would call its own keys urgent.
	ends []hibs.Expiry
}

func (a *keyAccount) numberOf(cell ident.Cell) int {
	return int(cell.NCI & (1<<(ident.NCIBits-a.setup.ID.Bits) - 1))
}

func (a *keyAccount) noteGrant(cell ident.Cell, expiry hibs.Expiry) {
	number := a.numberOf(cell)
	a.ends = append(a.ends, make([]hibs.Expiry, max(number+1-len(a.ends), 0))...)
	a.ends[number] = expiry
}

// firstToEnd ranks a request before its signature is checked, so one from a node
// that has just failed that check goes last.
func (a *keyAccount) firstToEnd(now time.Time, cells []wire.KeyRequest) time.Time {
	first := hibs.Expiry(math.MaxUint32)
	if a.refused {
		return first.Time()
	}
	for _, request := range cells {
		if len(a.ends) == 0 || a.numberOf(request.Cell) >= len(a.ends) {
			return now.Add(grace)
		}
		first = min(first, a.ends[a.numberOf(request.Cell)])
	}
	if first.Passed(now) {
		return now.Add(grace)
	}
	return first.Time()
}

func (i *Issuer) submit(r *keyRequest) {
	var err error
	if r.cells, err = wire.ParseKeyRequests(r.fields.KeyRequests); err != nil || len(r.cells) == 0 {
		r.from.refuseKeys(r.fields.Sequence, wire.CauseMalformed)
		return
	}
	if r.arrived = time.Now(); !i.backlog.admit(r) {
		r.from.refuseKeys(r.fields.Sequence, wire.CauseBusy)
		return
	}
	r.ends = r.from.keys.firstToEnd(r.arrived, r.cells)
	for _, surplus := range i.backlog.add(r) {
		if surplus.from.keys.waiting.Store(nil); surplus == r {
			r.from.refuseKeys(r.fields.Sequence, wire.CauseBusy)
		} else {
			go surplus.from.refuseKeys(surplus.fields.Sequence, wire.CauseBusy) // this gNB must not wait for that one
		}
	}
}

// serve works out the answer to r.
func (i *Issuer) serve(r *keyRequest) (send func()) {
	now, cause := time.Now(), wire.CauseBusy
	send = func() { r.from.refuseKeys(r.fields.Sequence, cause) }
	defer i.events.Survive(r.from)
	defer r.from.keys.waiting.Store(nil)
	if now.Sub(r.arrived) > stale {
		return send
	}
	cause = i.authorise(r)
	if r.from.keys.refused = cause != 0; cause != 0 {
		return send
	}
	var grant wire.Container
	if grant, cause = i.grant(now, r); cause != 0 {
		return send
	}
	return func() { r.from.SendPrivate(&grant) }
}

// authorise is needed because the AMF accepts NG Setup from anyone.
func (i *Issuer) authorise(r *keyRequest) wire.Cause {
	g, account := r.from.Setup(), &r.from.keys
	if account.setup != g {
		account.setup, account.sequence, account.ends = g, 0, nil
	}
	list := i.register.Load()
	if list == nil {
		return wire.CauseNoKey // a reload has just ended the signing
	}
	public, err := list.GNB(g.ID)
	switch {
	case errors.Is(err, keyfile.ErrRevoked):
		return wire.CauseRevoked
	case err != nil:
		return wire.CauseNotEnrolled
	case r.fields.Sequence <= account.sequence:
		return wire.CauseReplayed
	case g.Challenge.IsZero() ||
		!ed25519.Verify(public, wire.KeyRequestTranscript(g.ID, g.Challenge, r.fields.Sequence, r.fields.KeyRequests), r.fields.Signature):
		return wire.CauseSignature
	}
	account.sequence = r.fields.Sequence
	r.from.proved(g, public)
	for _, request := range r.cells {
		if !g.ID.Owns(request.Cell) {
			return wire.CauseForeignCell
		}
	}
	return 0
}

func (i *Issuer) grant(now time.Time, r *keyRequest) (wire.Container, wire.Cause) {
	key := r.signer.source.Key()
	if key == nil {
		return wire.Container{}, wire.CauseNoKey
	}
	answer := wire.Container{
		Sequence:  r.fields.Sequence,
		Issuer:    key.Issuer().Append(make([]byte, 0, hibs.IssuerSize)),
		KeyGrants: make([]byte, 0, len(r.cells)*hibs.GrantSize),
	}
	expiry := min(hibs.ExpiryAt(now.Add(r.signer.lifetime)), key.Issuer().Expiry)
	for _, request := range r.cells {
		grant, err := key.Issue(i.random, now, request.Cell, expiry, request.Share)
		switch {
		case errors.Is(err, hibs.ErrOffCurve) || errors.Is(err, hibs.ErrSmallOrder):
			return wire.Container{}, wire.CauseBadShare
		case errors.Is(err, hibs.ErrForeignCell):
			return wire.Container{}, wire.CauseForeignCell
		case err != nil:
			return wire.Container{}, wire.CauseNoKey
		}
		answer.KeyGrants = grant.Append(answer.KeyGrants)
	}
	for _, request := range r.cells {
		r.from.keys.noteGrant(request.Cell, expiry)
	}
	i.events.Count(events.KeyIssued, len(r.cells))
	r.from.keys.issued.Add(uint64(len(r.cells)))
	r.from.keys.expiry.Store(uint32(expiry))
	return answer, 0
}

func (g *GNB) refuseKeys(sequence uint32, cause wire.Cause) {
	kind := events.KeyRefused
	if cause == wire.CauseBusy {
		kind = events.KeyDeferred
	}
	g.Event(kind, "", "%v", cause)
	g.SendPrivate(&wire.Container{Sequence: sequence, Cause: cause})
}
