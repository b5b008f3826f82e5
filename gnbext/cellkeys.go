package gnbext

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

const (
	firstBackOff = 200 * time.Millisecond
	lastBackOff  = 30 * time.Second
)

// cell is one cell with its signing key.
type cell struct {
	CellConfig
	key *hibs.CellKey
	// due is on the wall clock, like the expiry that it comes before.
	due time.Time
}

// refresh keeps one key request in flight at a time.
type refresh struct {
	round *round
	// due is when the next cell is due; retry holds a request back after a failure.
	due, retry time.Time
	failures   int
	// lifetime is that of the last key granted.
	lifetime time.Duration
}

// round is one key request.
type round struct {
	peer     uint64
	sequence uint32
	cells    []*cell
	secrets  []*hibs.Request
	deadline time.Time
}

func (r *refresh) restart() { r.retry, r.failures = time.Time{}, 0 }

func (g *GNB) maintainKeys() {
	if g.config.Policy.SIB1 == policy.Off {
		return
	}
	g.fillNoncePool()
	r := &g.refresh
	if r.round != nil && g.now.After(r.round.deadline) {
		g.keyRequestFailed(errors.New("the AMF did not answer"))
	}
	if g.now.Before(r.due) {
		return
	}
	for _, c := range g.cells {
		if c.key != nil && c.key.Chain().CellExpiry.Passed(g.now) {
			c.key = nil
			g.out.Add(prim.Message{Kind: prim.Notice, Name: prim.NoticeKeyExpired, Cell: c.Cell, Text: c.String() + " has no key"})
		}
	}
	if issuer := g.issuer(); issuer != nil && r.round == nil && !g.now.Before(r.retry) {
		if err := g.requestKeys(issuer); err != nil {
			g.keyRequestFailed(err)
		}
	}
}

// issuer picks an AMF that issues keys, and another after each failure.
func (g *GNB) issuer() *amf {
	for i := range g.amfs {
		if a := g.amfs[(i+g.refresh.failures)%len(g.amfs)]; a.defences.Has(policy.SignedSIB1) {
			return a
		}
	}
	return nil
}

// mostUrgent returns a request's worth of the cells that are due. A busy AMF keeps a
// request waiting while its keys have time, and all later ones wait behind it.
func (g *GNB) mostUrgent() (due []*cell) {
	for i := range g.config.Cells {
		if c := g.cells[g.config.Cells[i].Cell.Cell]; !g.now.Before(c.due) {
			due = append(due, c)
		}
	}
	slices.SortStableFunc(due, func(a, b *cell) int { return cmp.Compare(a.expiry(), b.expiry()) })
	return due[:min(len(due), wire.MaxKeysPerRequest)]
}

func (c *cell) expiry() hibs.Expiry {
	if c.key == nil {
		return 0
	}
	return c.key.Chain().CellExpiry
}

func (g *GNB) requestKeys(issuer *amf) error {
	next := &round{peer: issuer.peer, deadline: g.now.Add(3 * g.config.Timeout)}
	var requests []byte
	for _, c := range g.mostUrgent() {
		secret, err := hibs.NewRequest(g.config.Random)
		if err != nil {
			return err
		}
		next.cells, next.secrets = append(next.cells, c), append(next.secrets, secret)
		requests = wire.KeyRequest{Cell: c.Cell.Cell, Share: secret.Share()}.Append(requests)
	}
	g.sendKeyRequest(issuer, requests)
	next.sequence, g.refresh.round = issuer.sequence, next
	return nil
}

func (g *GNB) sendKeyRequest(to *amf, requests []byte) {
	to.sequence++
	request := wire.Container{Sequence: to.sequence, KeyRequests: requests}
	request.Signature = ed25519.Sign(g.config.Credential, wire.KeyRequestTranscript(g.config.ID, to.challenge, to.sequence, requests))
	g.out.Add(prim.Message{Kind: prim.NGPrivate, Peer: to.peer, Container: request.Marshal()})
}

func (g *GNB) keyAnswer(peer uint64, answer *wire.Container) {
	asked := g.refresh.round
	if asked == nil || asked.peer != peer || asked.sequence != answer.Sequence {
		return
	}
	if err := g.installKeys(asked, answer); err != nil {
		g.keyRequestFailed(err)
		return
	}
	g.refresh.round, g.refresh.due = nil, asked.cells[0].due
	g.refresh.restart()
	for _, c := range g.cells {
		if c.due.Before(g.refresh.due) {
			g.refresh.due = c.due
		}
	}
	g.maintainKeys()
}

func (g *GNB) installKeys(asked *round, answer *wire.Container) error {
	if answer.Cause != 0 {
		return errors.New(answer.Cause.String())
	}
	issuer, err := hibs.ParseIssuer(answer.Issuer)
	if err != nil {
		return fmt.Errorf("the AMF's chain: %w", err)
	}
	grants, err := wire.ParseKeyGrants(answer.KeyGrants)
	if err != nil || len(grants) != len(asked.cells) {
		return errors.New("the answer does not hold one key for each cell")
	}
	// The cells of one request stay in step, so they share a signature again.
	share := 0.5 + 0.2*g.jitter()
	if g.config.RenewFirstKeysEarly && asked.cells[0].key == nil {
		share *= g.jitter()
	}
	batch := hibs.NewBatch(issuer)
	for i, c := range asked.cells {
		key, err := batch.Accept(asked.secrets[i], g.now, c.Cell.Cell, grants[i])
		if err != nil {
			return fmt.Errorf("%v: %w", c.Cell, err)
		}
		expiry := grants[i].Expiry.Time()
		g.refresh.lifetime = expiry.Sub(g.now)
		c.key, c.due = key, g.now.Round(0).Add(max(time.Duration(share*float64(g.refresh.lifetime)), firstBackOff))
		g.out.Add(prim.Message{
			Kind: prim.Notice, Name: prim.NoticeKeyInstalled, Cell: c.Cell,
			Text: c.String() + " signs until " + expiry.Format(time.RFC3339),
		})
	}
	return nil
}

// keyRequestFailed backs off, but leaves time for several more tries before
// the keys in use end.
func (g *GNB) keyRequestFailed(err error) {
	r := &g.refresh
	g.notice(0, prim.NoticeKeyRefused, "%v", err)
	wait := min(firstBackOff<<min(r.failures, 8), lastBackOff)
	if r.lifetime > 0 {
		wait = min(wait, max(r.lifetime/20, firstBackOff))
	}
	r.round, r.retry = nil, g.now.Add(wait/2+time.Duration(g.jitter()*float64(wait/2)))
	r.failures++
}

// jitter is uniform in [0, 1).
func (g *GNB) jitter() float64 {
	random := outbox.Secret(g.config.Random)
	return float64(int(random[0])<<8|int(random[1])) / (1 << 16)
}
