package faults

import (
	"errors"
	"strings"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/testtool"
	"github.com/free5gc/amf/cellproof/internal/testtool/invariant"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// invariants are those of package invariant, and three more that need a real core:
//
//  1. A UE that has service again holds the same keys as its gNB and AMF.
//  2. No nonce or token repeats.
//  3. No state is left behind.
type invariants struct {
	watch     invariant.Watch
	fresh     testtool.Freshness
	broken    error
	wrongKeys int
	// before is the UE's record at the start of a case, and amfRejected is set if the
	// AMF has sent a reject since.
	before      record
	amfRejected bool
}

// record counts what a UE that keeps its context never does again.
type record struct{ authentications, sessions, rejects int }

func recordOf(u *ue.UE) record {
	return record{u.Challenges, u.Events[nasue.SessionUp], u.Events[nasue.Rejected]}
}

func (i *invariants) observe(m sim.Message) {
	container := m.Data
	switch {
	case m.Link == sim.Air && m.Bearer != prim.Signalling:
		const alike = 8 // bytes at the start of the lab's pings
		i.watch.Sent(m.Uplink, m.Bearer, m.Data, alike)
		i.watch.Trusted(m.To != "rogue")
		return
	case m.Link == sim.Air:
		return
	case m.Link == sim.N2:
		container = ngapie.Find(m.Data, ngapie.ID)
		i.amfRejected = i.amfRejected || invariant.IsReject(ngapie.FindOctets(m.Data, uint16(ngapType.ProtocolIEIDNASPDU)))
	}
	i.broken = errors.Join(i.broken, i.fresh.Container(m.Name, container))
}

func (i *invariants) notice(node string, n prim.Message) {
	const realCells = 3
	switch n.Name {
	case prim.NoticeTokenVerified, prim.NoticeHandoverDone, prim.NoticeRecovered:
		i.watch.Trusted(!strings.HasPrefix(node, "ue") || n.Peer <= realCells)
	case prim.NoticeRogueDetected:
		i.watch.Reported(n.Cell.Cell)
	}
	if n.Text == pdcp.ErrIntegrity.Error() {
		i.wrongKeys++
	}
}

// judgeCase runs on the loop, once the UE has service again.
func (b *bench) judgeCase(mayEndContext bool) {
	now := recordOf(b.ue)
	if now.rejects > b.before.rejects {
		b.watch.Rejected(b.amfRejected)
	}
	if now != b.before {
		b.watch.ContextEnded(mayEndContext)
	}
	if b.rogue != nil {
		b.watch.Identified(!b.rogue.Answered[b.ue])
	}
}

// hold checks the invariants after a fault. The AMF's keys show only in the
// handovers that follow, where a split chain fails an integrity check. A key that
// was altered on a wire may do that once, since nobody could have noticed sooner.
func (b *bench) hold(alteredOnWire, mayEndContext bool) error {
	if err := b.served(); err != nil {
		return err
	}
	if _, err := b.Leftovers(); err != nil {
		return err
	}
	var before int
	b.Do(func() { before = b.wrongKeys })
	for _, via := range []prim.Kind{prim.StartXnHandover, prim.StartN2Handover} {
		if err := b.move(via); err != nil {
			return err
		}
	}
	var err error
	b.Do(func() {
		b.judgeCase(mayEndContext || alteredOnWire)
		if err, b.broken = errors.Join(b.broken, b.watch.Take()), nil; b.wrongKeys > before && !alteredOnWire {
			err = errors.Join(err, errors.New("the key chain had split"))
		}
	})
	return err
}

func (b *bench) served() (err error) {
	if err := withPriority(func() error { return b.Serve(b.ue) }); err != nil {
		b.Do(func() {
			b.watch.Left(false)
			err = errors.Join(b.watch.Take(), err)
		})
		return err
	}
	b.Do(func() {
		if world.AtRest(b.ue) && !world.KeysAgree(b.ue) {
			err = errors.New("the UE and its gNB hold different keys")
		}
	})
	return err
}
