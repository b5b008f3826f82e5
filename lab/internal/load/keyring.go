package load

import (
	"crypto/ed25519"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/n2link"
	"github.com/free5gc/amf/cellproof/internal/n2private"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// These are as in gnbext, at its default timer.
const (
	answerLimit                 = 3 * time.Second
	firstBackOff, mostDoublings = 200 * time.Millisecond, 3
)

// keyring keeps the keys of a gNB's cells that carry no UE, on the gNB's own
// association and away from its loop. The AMF sees what gnbext would send: full
// requests, one at a time, with the first cell among them.
type keyring struct {
	network    *Network
	credential keyfile.GNBCredential
	// onWhole is called when the last cell gets its first key.
	onWhole func()

	mu sync.Mutex
	// The first of the batches rides on the requests of the gNB's first cell.
	batches []*batch
	timer   *time.Timer
	// link is nil unless an AMF that issues keys has given its challenge.
	link      n2link.Link
	challenge baron.Token
	sequence  uint32
	// own is the first cell's request while it waits, and asked is the one in flight.
	own      *wire.Container
	asked    *question
	retry    time.Time
	failures int
}

// batch is cells that are renewed together.
type batch struct {
	first       ident.Cell
	count       int
	due, expiry time.Time
	// lapsed is set once its expiry has been counted.
	lapsed bool
}

type question struct {
	*batch
	own  *wire.Container
	sent time.Time
}

func newKeyring(n *Network, credential keyfile.GNBCredential, cells int, onWhole func()) *keyring {
	k := &keyring{network: n, credential: credential, onWhole: onWhole}
	for start := 0; start < cells; start += wire.MaxKeysPerRequest {
		first := max(start, 1)
		k.batches = append(k.batches, &batch{first: credential.ID.Cell(uint64(first)), count: min(start+wire.MaxKeysPerRequest, cells) - first})
	}
	k.timer = time.AfterFunc(maxDuration, func() {
		k.mu.Lock()
		defer k.mu.Unlock()
		k.advance()
	})
	return k
}

// takeRequest reports whether a Private Message was the gNB's key request, which
// is then the keyring's to send.
func (k *keyring) takeRequest(link n2link.Link, pdu []byte) bool {
	request := fieldsOf(pdu)
	k.mu.Lock()
	defer k.mu.Unlock()
	if link != k.link || len(request.Signature) == 0 {
		return false
	}
	if len(request.KeyRequests) == 0 {
		k.send(nil) // it only proves the credential
	} else {
		k.own = &request
		k.advance()
	}
	return true
}

func fieldsOf(pdu []byte) wire.Container {
	_, container, _ := ngapie.Lift(pdu)
	fields, _ := wire.Parse(container) // the gNB reports what cannot be read
	return fields
}

// advance sends the next request if its time has come, or else sets the timer.
func (k *keyring) advance() {
	now := time.Now()
	if k.asked != nil && now.Sub(k.asked.sent) >= answerLimit {
		k.fail()
	}
	switch {
	case k.link == nil || k.asked != nil:
	case k.own != nil: // which has backed off by itself
		k.ask(k.batches[0], k.own)
		k.own = nil
	case len(k.batches) > 1:
		next := k.mostUrgent(now)
		if wait := max(next.due.Sub(now), k.retry.Sub(now)); wait > 0 {
			k.timer.Reset(wait)
		} else {
			k.ask(next, nil)
		}
	}
}

// mostUrgent returns the batch that ends first of those that are due, as gnbext does,
// or else the next to be due.
func (k *keyring) mostUrgent(now time.Time) *batch {
	return slices.MinFunc(k.batches[1:], func(a, b *batch) int {
		if a.due.After(now) || b.due.After(now) {
			return a.due.Compare(b.due)
		}
		return a.expiry.Compare(b.expiry)
	})
}

func (k *keyring) ask(b *batch, own *wire.Container) {
	var requests []byte
	if own != nil {
		requests = slices.Clone(own.KeyRequests)
	}
	k.asked = &question{b, own, k.send(k.network.mint.appendRequests(requests, b.first, b.count))}
	k.timer.Reset(answerLimit)
}

func (k *keyring) send(requests []byte) (sent time.Time) {
	k.sequence++
	request := wire.Container{Sequence: k.sequence, KeyRequests: requests}
	request.Signature = ed25519.Sign(k.credential.Key, wire.KeyRequestTranscript(k.credential.ID, k.challenge, k.sequence, requests))
	pdu, sent := ngapie.Private(request.Marshal()), time.Now()
	_, _ = k.link.Write(pdu) // a failure closes the link, which its reader reports
	return sent
}

// takeAnswer returns what is left of a PDU for the gNB, or nil.
func (k *keyring) takeAnswer(link n2link.Link, pdu []byte, arrived time.Time) []byte {
	if !ngapie.IsPrivate(pdu) && ngapie.MessageOf(pdu) != ngapie.NGSetupResponse {
		return pdu
	}
	answer := fieldsOf(pdu)
	k.mu.Lock()
	defer k.mu.Unlock()
	asked := k.asked
	switch kind := n2private.KindOf(&answer); {
	case kind == n2private.Announcement && answer.Defences.Has(policy.SignedSIB1):
		k.link, k.challenge, k.sequence, k.own, k.asked = link, answer.Challenge, 0, nil, nil
		k.timer.Reset(tick) // after the first cell, without which no UE is served
		return pdu
	case kind != n2private.KeyAnswer || answer.Sequence == 0 || link != k.link:
		return pdu
	case asked == nil || answer.Sequence != k.sequence:
		return nil
	}
	defer k.advance()
	if k.install(asked, &answer) {
		k.network.window.Load().recordKeyRequest(arrived.Sub(asked.sent))
	}
	if asked.own == nil {
		return nil
	}
	answer.Sequence, answer.KeyGrants = asked.own.Sequence, answer.KeyGrants[:min(len(answer.KeyGrants), hibs.GrantSize)]
	return ngapie.Private(answer.Marshal())
}

// install takes the batch's part of an answer, which comes last.
func (k *keyring) install(asked *question, answer *wire.Container) (granted bool) {
	grants, err := wire.ParseKeyGrants(answer.KeyGrants)
	if asked.own != nil && len(grants) > 0 {
		grants = grants[1:]
	}
	granted = err == nil && answer.Cause == 0 && len(grants) == asked.count
	if granted {
		checked, err := k.network.mint.check(asked.first, answer.Issuer, grants)
		if granted = err == nil; checked {
			k.network.checked.Add(1)
		}
	}
	if !granted {
		k.fail()
		answer.KeyGrants = nil
		return false
	}
	if k.asked, k.failures = nil, 0; len(grants) > 0 {
		k.renew(asked.batch, grants[0].Expiry.Time())
	}
	return true
}

func (k *keyring) renew(b *batch, expiry time.Time) {
	now, isFirst := time.Now(), b.expiry.IsZero()
	share := 0.5 + 0.2*rand.Float64()
	if isFirst {
		share *= rand.Float64() // as gnbext.Config.RenewFirstKeysEarly
	}
	k.countLapse(b, now)
	b.expiry, b.lapsed, b.due = expiry, false, now.Add(max(time.Duration(share*float64(expiry.Sub(now))), firstBackOff))
	if k.network.issued.Add(int64(b.count)); isFirst && k.hasAll() {
		k.onWhole()
	}
}

func (k *keyring) fail() {
	if k.asked.own == nil { // or else the gNB counts it
		k.network.refused.Add(1)
	}
	wait := firstBackOff << min(k.failures, mostDoublings)
	k.asked, k.retry, k.failures = nil, time.Now().Add(wait/2+rand.N(wait/2)), k.failures+1
}

func (k *keyring) countLapse(b *batch, now time.Time) {
	if !b.lapsed && !b.expiry.IsZero() && !now.Before(b.expiry) {
		b.lapsed = true
		k.network.withoutKey.Add(int64(b.count))
	}
}

// countLapses counts the keys that have ended, and that no renewal has yet found so.
func (k *keyring) countLapses(now time.Time) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, b := range k.batches {
		k.countLapse(b, now)
	}
}

func (k *keyring) hasAll() bool {
	return !slices.ContainsFunc(k.batches, func(b *batch) bool { return b.count > 0 && b.expiry.IsZero() })
}

// isWhole reports that every cell has had a key since the gNB started.
func (k *keyring) isWhole() bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.hasAll()
}

func (k *keyring) disconnect(link n2link.Link) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.link == link {
		k.link = nil
	}
}

// cutPower loses every key.
func (k *keyring) cutPower() {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.link = nil
	k.timer.Stop()
	for _, b := range k.batches {
		*b = batch{first: b.first, count: b.count}
	}
}
