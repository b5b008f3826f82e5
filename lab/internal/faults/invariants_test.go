package faults

import (
	"errors"
	"fmt"
	"strings"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/testtool"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// invariants are what must hold whatever happens to a message:
//
//  1. The UE gets service again, and then holds the same keys as its gNB and AMF.
//  2. No rogue is accepted.
//  3. No nonce, token or key stream repeats.
//  4. No state is left behind.
type invariants struct {
	fresh     testtool.Freshness
	broken    error
	wrongKeys int
}

func (i *invariants) observe(m sim.Message) {
	container := m.Data
	switch {
	case m.Link == sim.Air && m.Bearer != prim.Signalling:
		if m.To == "rogue" {
			i.broken = errors.Join(i.broken, errors.New("the UE sent a user packet to the rogue"))
		}
		const alike = 8 // bytes at the start of the lab's pings
		i.broken = errors.Join(i.broken, i.fresh.KeyStream(m.Uplink, m.Data, alike))
		return
	case m.Link == sim.Air:
		return
	case m.Link == sim.N2:
		container = ngapie.Find(m.Data, ngapie.ID)
	}
	i.broken = errors.Join(i.broken, i.fresh.Container(m.Name, container))
}

func (i *invariants) notice(node string, n prim.Message) {
	const realCells = 3
	trusts := n.Name == prim.NoticeTokenVerified || n.Name == prim.NoticeHandoverDone || n.Name == prim.NoticeRecovered
	if trusts && strings.HasPrefix(node, "ue") && n.Peer > realCells {
		i.broken = errors.Join(i.broken, fmt.Errorf("the UE accepted the rogue: %s", n.Name))
	}
	if n.Text == pdcp.ErrIntegrity.Error() {
		i.wrongKeys++
	}
}

// hold checks the invariants after a fault. The AMF's keys show only in the
// handovers that follow, where a split chain fails an integrity check. A key that
// was altered on a wire may do that once, since nobody could have noticed sooner.
func (b *bench) hold(alteredOnWire bool) error {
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
		if err, b.broken = b.broken, nil; b.wrongKeys > before && !alteredOnWire {
			err = errors.Join(err, errors.New("the key chain had split"))
		}
	})
	return err
}

func (b *bench) served() (err error) {
	if err := withPriority(func() error { return b.Serve(b.ue) }); err != nil {
		return err
	}
	b.Do(func() {
		if world.AtRest(b.ue) && !world.KeysAgree(b.ue) {
			err = errors.New("the UE and its gNB hold different keys")
		}
	})
	return err
}
