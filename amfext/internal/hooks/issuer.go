package hooks

import (
	"context"
	"crypto/ed25519"
	"errors"
	"sync/atomic"
	"time"

	"github.com/free5gc/amf/cellproof/amfext/internal/keysource"
	"github.com/free5gc/amf/cellproof/amfext/internal/n2server"
	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

const (
	// signatureCost is the check of a request's signature, in keys' worth of time.
	signatureCost = 2
	// burst is how far issuance may run ahead of its rate.
	burst = 20 * time.Millisecond
)

// issuer grants cell keys, on one goroutine and at a bounded rate. Each gNB has
// at most one request waiting, so one that floods delays nobody much.
type issuer struct {
	hooks     *Hooks
	source    *keysource.Source
	enrolment *keyfile.WatchedEnrolment
	lifetime  time.Duration
	maxRate   int64

	queue chan *keyRequest
	// queued is the cost of the queue. Beyond a second's worth, a gNB would
	// give up before its answer came.
	queued atomic.Int64
}

type keyRequest struct {
	from   *association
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
	setup    *gnb
}

func newIssuer(h *Hooks, keys settings.Keys) (*issuer, error) {
	credential, err := keyfile.LoadAMFCredential(keys.Credential)
	if err != nil {
		return nil, err
	}
	tlsConfig, err := keys.TLS.Config()
	if err != nil {
		return nil, err
	}
	i := &issuer{hooks: h, lifetime: keys.CellLifetime, maxRate: int64(keys.MaxRate), queue: make(chan *keyRequest, n2server.MaxAssociations)}
	i.enrolment, err = keyfile.WatchEnrolment(keys.Enrolment, func(err error) { log.Errorf("Keeping the old enrolment list: %v", err) })
	if err != nil {
		return nil, err
	}
	i.source, err = keysource.New(keysource.Config{
		URLs: keys.PKG, Credential: credential, TLS: tlsConfig, Log: log,
		OnEndorsements: h.setRoots, Now: time.Now, Random: h.random,
	})
	return i, err
}

// privateMessage takes a key request, or a gNB's report of a recovery.
func (a *association) privateMessage(pdu []byte) {
	if !a.announced() {
		return
	}
	_, container, err := ngapie.Lift(pdu)
	var fields wire.Container
	if err == nil {
		fields, err = wire.Parse(container)
	}
	switch {
	case err != nil:
		a.event(eventMalformed, nil, "%v", err)
	case fields.Suspect != ident.Cell{}:
		a.noteSuspect(nil, fields)
	case a.hooks.issuer == nil:
		a.refuseKeys(fields.Sequence, wire.CauseNoKey)
	default:
		a.hooks.issuer.submit(&keyRequest{from: a, fields: fields})
	}
}

func (i *issuer) submit(r *keyRequest) {
	var err error
	if r.cells, err = wire.ParseKeyRequests(r.fields.KeyRequests); err != nil || len(r.cells) == 0 {
		r.from.refuseKeys(r.fields.Sequence, wire.CauseMalformed)
		return
	}
	if i.queued.Load() >= i.maxRate || len(i.queue) >= cap(i.queue)/2 || !r.from.keys.waiting.CompareAndSwap(false, true) {
		r.from.refuseKeys(r.fields.Sequence, wire.CauseBusy)
		return
	}
	i.queued.Add(r.cost())
	i.queue <- r
}

func (i *issuer) run(ctx context.Context) {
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
			paidUntil = paidUntil.Add(time.Duration(r.cost()) * time.Second / time.Duration(i.maxRate))
			i.answer(now, r)
			time.Sleep(time.Until(paidUntil) - burst)
		}
	}
}

func (i *issuer) answer(now time.Time, r *keyRequest) {
	defer n2server.Survive(r.from.RemoteAddr())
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
	r.from.sendPrivate(&grant)
}

// authorise is needed because the AMF accepts NG Setup from anyone.
func (i *issuer) authorise(r *keyRequest) wire.Cause {
	g, account := r.from.gnb.Load(), &r.from.keys
	if account.setup != g {
		account.setup, account.sequence = g, 0
	}
	public, err := i.enrolment.GNB(g.id)
	switch {
	case errors.Is(err, keyfile.ErrRevoked):
		return wire.CauseRevoked
	case err != nil:
		return wire.CauseNotEnrolled
	case r.fields.Sequence <= account.sequence:
		return wire.CauseReplayed
	case g.challenge.IsZero() ||
		!ed25519.Verify(public, wire.KeyRequestTranscript(g.id, g.challenge, r.fields.Sequence, r.fields.KeyRequests), r.fields.Signature):
		return wire.CauseSignature
	}
	account.sequence = r.fields.Sequence
	for _, request := range r.cells {
		if !g.id.Owns(request.Cell) {
			return wire.CauseForeignCell
		}
	}
	return 0
}

func (i *issuer) grant(now time.Time, r *keyRequest) (wire.Container, wire.Cause) {
	key := i.source.Key()
	if key == nil {
		return wire.Container{}, wire.CauseNoKey
	}
	answer := wire.Container{
		Sequence:  r.fields.Sequence,
		Issuer:    key.Issuer().Append(make([]byte, 0, hibs.IssuerSize)),
		KeyGrants: make([]byte, 0, len(r.cells)*hibs.GrantSize),
	}
	expiry := min(hibs.ExpiryAt(now.Add(i.lifetime)), key.Issuer().Expiry)
	for _, request := range r.cells {
		grant, err := key.Issue(i.hooks.random, now, request.Cell, expiry, request.Share)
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
	i.hooks.events.counts[eventKeyIssued].Add(uint64(len(r.cells)))
	r.from.keys.issued.Add(uint64(len(r.cells)))
	r.from.keys.expiry.Store(uint32(expiry))
	return answer, 0
}

func (a *association) refuseKeys(sequence uint32, cause wire.Cause) {
	kind := eventKeyRefused
	if cause == wire.CauseBusy {
		kind = eventKeyDeferred
	}
	a.event(kind, nil, "%v", cause)
	a.sendPrivate(&wire.Container{Sequence: sequence, Cause: cause})
}

func (a *association) sendPrivate(message *wire.Container) {
	if _, err := a.Link.Write(ngapie.Private(message.Marshal())); err != nil {
		log.Debugf("Answering %v: %v", a.RemoteAddr(), err)
	}
}
