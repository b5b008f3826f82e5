package issuer

import (
	"context"
	"crypto/ed25519"
	"errors"
	"sync/atomic"
	"time"

	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

const (
	// signatureCost is the check of a request's signature, in keys' worth of time.
	signatureCost = 2
	// burst is how far issuance may run ahead of its rate.
	burst = 20 * time.Millisecond
)

type keyRequest struct {
	from   *GNB
	signer *signer
	fields wire.Container
	cells  []wire.KeyRequest
}

func (r *keyRequest) cost() int64 { return int64(len(r.cells)) + signatureCost }

// keyAccount is one association's record with the issuer.
type keyAccount struct {
	waiting atomic.Bool
	issued  atomic.Uint64
	expiry  atomic.Uint32
	// sequence is the last accepted under the challenge of setup. Only the
	// issuer's goroutine touches these two.
	sequence uint32
	setup    *Setup
}

func (i *Issuer) submit(r *keyRequest) {
	var err error
	if r.cells, err = wire.ParseKeyRequests(r.fields.KeyRequests); err != nil || len(r.cells) == 0 {
		r.from.refuseKeys(r.fields.Sequence, wire.CauseMalformed)
		return
	}
	if i.queued.Load() >= r.signer.maxRate || len(i.queue) >= cap(i.queue)/2 || !r.from.keys.waiting.CompareAndSwap(false, true) {
		r.from.refuseKeys(r.fields.Sequence, wire.CauseBusy)
		return
	}
	i.queued.Add(r.cost())
	i.queue <- r
}

// run grants cell keys at a bounded rate. Each gNB has at most one request
// waiting, so one that floods delays nobody much.
func (i *Issuer) run(ctx context.Context) {
	var paidUntil time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case r := <-i.queue:
			now := time.Now()
			if paidUntil.Before(now) {
				paidUntil = now
			}
			paidUntil = paidUntil.Add(time.Duration(r.cost()) * time.Second / time.Duration(r.signer.maxRate))
			i.answer(now, r)
			time.Sleep(time.Until(paidUntil) - burst)
		}
	}
}

func (i *Issuer) answer(now time.Time, r *keyRequest) {
	defer i.events.Survive(r.from)
	i.queued.Add(-r.cost())
	r.from.keys.waiting.Store(false)
	cause := i.authorise(r)
	var grant wire.Container
	if cause == 0 {
		grant, cause = i.grant(now, r)
	}
	if cause != 0 {
		r.from.refuseKeys(r.fields.Sequence, cause)
		return
	}
	r.from.SendPrivate(&grant)
}

// authorise is needed because the AMF accepts NG Setup from anyone.
func (i *Issuer) authorise(r *keyRequest) wire.Cause {
	g, account := r.from.Setup(), &r.from.keys
	if account.setup != g {
		account.setup, account.sequence = g, 0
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
