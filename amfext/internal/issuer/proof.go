package issuer

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"io/fs"

	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// register is the enrolment list, by which the AMF knows a gNB from a node that
// has only taken its ID.
type register struct {
	*keyfile.WatchedEnrolment
	// admitsUnproved is for gNBs of the first release, which sign nothing until
	// their next cell key is due.
	admitsUnproved bool
}

// proof is a gNB's signature on the challenge of one NG Setup. It never changes.
type proof struct {
	setup *Setup
	// transcript and signature are kept until they have verified: the gNB may
	// be enrolled later.
	transcript, signature []byte
	// key is the credential that it was last checked against.
	key   ed25519.PublicKey
	holds bool
}

// openRegister returns nil if there is no list.
func (i *Issuer) openRegister(s settings.AMF) (*register, error) {
	if s.Keys.Enrolment == "" {
		return nil, nil
	}
	log := i.events.Log
	list, err := keyfile.WatchEnrolment(s.Keys.Enrolment, func(err error) { log.Errorf("Keeping the old enrolment list: %v", err) })
	if errors.Is(err, fs.ErrNotExist) && s.SIB1.Policy == policy.Off {
		// Version 1 of the settings may name files that only signing needs.
		log.Warnf("Any node on N2 may get tokens and nonces, as there is no enrolment list: %v", err)
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return &register{list, s.Keys.AdmitUnprovedGNBs}, nil
}

// Entitled returns the defences whose tokens and nonces a gNB may be given. One
// that is entitled to none is not believed when it reports a rogue.
func (i *Issuer) Entitled(g *GNB) policy.Defences {
	setup, r := g.Setup(), i.register.Load()
	if r == nil || setup.Defences == 0 {
		return setup.Defences
	}
	key, err := r.GNB(setup.ID)
	switch {
	case err != nil:
		g.Event(events.Unproved, "", "it gets no token or nonce, and is not believed: %v", err)
	case r.admitsUnproved || g.hasProved(setup, key):
		return setup.Defences
	default:
		g.Event(events.Unproved, "", "it has not signed with its credential, so it gets no token or nonce, and is not believed; "+
			"keys.admitUnprovedGnbs admits a gNB of the first release")
	}
	return 0
}

// offerProof keeps a key request's signature. It is checked when it is needed, so
// that a flood of requests costs no more than the issuer's rate allows.
func (g *GNB) offerProof(request *wire.Container) {
	setup := g.Setup()
	if p := g.proof.Load(); p != nil && p.setup == setup && p.holds || setup.Challenge.IsZero() {
		return
	}
	transcript := wire.KeyRequestTranscript(setup.ID, setup.Challenge, request.Sequence, request.KeyRequests)
	g.proof.Store(&proof{setup: setup, transcript: transcript, signature: bytes.Clone(request.Signature)})
}

func (g *GNB) hasProved(setup *Setup, key ed25519.PublicKey) bool {
	p := g.proof.Load()
	switch {
	case p == nil || p.setup != setup:
		return false
	case p.key.Equal(key):
		return p.holds
	case ed25519.Verify(key, p.transcript, p.signature):
		g.proved(setup, key)
		return true
	}
	g.proof.CompareAndSwap(p, &proof{setup: setup, transcript: p.transcript, signature: p.signature, key: key})
	return false
}

func (g *GNB) proved(setup *Setup, key ed25519.PublicKey) {
	if p := g.proof.Load(); p != nil && p.setup == setup && (!p.holds || !p.key.Equal(key)) {
		g.proof.CompareAndSwap(p, &proof{setup: setup, key: key, holds: true})
	}
}
