package hooks

import (
	"fmt"
	"hash/maphash"
	"net"
	"sync"

	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/issuer"
	"github.com/free5gc/amf/cellproof/amfext/internal/n2server"
	"github.com/free5gc/amf/cellproof/amfext/internal/repair"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/n2link"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// association is the net.Conn by which the AMF knows one gNB.
type association struct {
	n2link.Link
	hooks    *Hooks
	gnb      *issuer.GNB
	seed     maphash.Seed
	failures repair.PathSwitchFailures

	// setup guards the rest.
	setup sync.Mutex
	// offer and features are from the last NG Setup Request. told are the defences
	// announced since it was accepted.
	offer, told policy.Defences
	features    wire.Features
	accepted    bool
}

// Open hooks a new association.
func (h *Hooks) Open(link n2link.Link) n2server.Association {
	return &association{Link: link, hooks: h, gnb: h.issuer.Open(link), seed: maphash.MakeSeed()}
}

func (a *association) GNB() *issuer.GNB { return a.gnb }

func (a *association) AsConn() net.Conn { return a }

func (a *association) knows(feature wire.Features) bool {
	a.setup.Lock()
	defer a.setup.Unlock()
	return a.features.Has(feature)
}

// Next shards by RAN UE NGAP ID, without decoding the PDU. The AMF's own choice
// puts a UE's first two messages on different workers, where the answer to an
// Authentication Request can overtake the start of its timer. Private Messages
// stay off the workers, so that key requests never queue before handovers.
func (a *association) Next() ([]byte, uint64, error) {
	for {
		pdu, err := n2link.Receive(a.Link)
		if err != nil {
			return nil, 0, err
		}
		if ngapie.IsPrivate(pdu) {
			a.privateMessage(pdu)
			continue
		}
		id, ok := ngapie.FindID(pdu, stock.IDRAN)
		if !ok {
			id, _ = ngapie.AMFID(pdu)
		}
		return pdu, maphash.Comparable(a.seed, id), nil
	}
}

// privateMessage takes a gNB's report of a recovery, or its request to the issuer.
func (a *association) privateMessage(pdu []byte) {
	if !a.gnb.Announced() {
		return
	}
	_, container, err := ngapie.Lift(pdu)
	var fields wire.Container
	if err == nil {
		fields, err = wire.Parse(container)
	}
	switch {
	case err != nil:
		a.gnb.Event(events.Malformed, "", "%v", err)
	case fields.Suspect != ident.Cell{}:
		a.hooks.defences.TakeReport(a.gnb, "", &fields)
	default:
		a.hooks.issuer.Request(a.gnb, fields)
	}
}

// ngSetupRequest learns what the gNB supports (TS 38.413 §8.7.1). A node without
// cells has nothing to defend.
func (a *association) ngSetupRequest(in *stock.Inbound) {
	offer := in.Fields()
	a.setup.Lock()
	a.offer, a.features, a.accepted = offer.Defences, offer.Features, false
	a.setup.Unlock()
	var name fmt.Stringer = a.gnb
	if id := stock.ClaimedID(in.PDU); id.Bits != 0 {
		name = id
	}
	if !stock.IsGNB(in.PDU) || a.hooks.defences.AdmitGNB(name, offer.Defences) {
		in.ToAMF()
	} else {
		stock.RefuseSetup(a)
	}
}

func (a *association) ngSetupResponse() []byte {
	a.setup.Lock()
	defer a.setup.Unlock()
	a.accepted, a.told = true, a.hooks.defences.Chosen()
	id, name := stock.Identify(a)
	return a.hooks.defences.Announce(a.gnb, issuer.Setup{ID: id, Name: name, Defences: a.offer})
}

// announceAgain tells a gNB of defences that were off at its NG Setup. One that
// goes off needs no word: the UEs that negotiated it keep it. A gNB that knows no
// feature takes no such announcement.
func (a *association) announceAgain() {
	a.setup.Lock()
	defer a.setup.Unlock()
	chosen, setup := a.hooks.defences.Chosen(), a.gnb.Setup()
	if !a.accepted || a.features == 0 || !(chosen &^ a.told).Has(a.offer) {
		return
	}
	a.told = chosen
	announcement := a.hooks.defences.Announce(a.gnb, issuer.Setup{ID: setup.ID, Name: setup.Name, Defences: a.offer})
	if _, err := a.Link.Write(ngapie.Private(announcement)); err != nil {
		stock.Log.Debugf("Announcing the defences to %v: %v", a.gnb, err)
	}
}

// Lost removes the gNB, after ending each handover that it had a part in.
func (a *association) Lost() {
	for _, c := range a.hooks.ues.ConnectionsAt(a) {
		a.connectionLost(c)
	}
	stock.RemoveNode(a)
}

func (a *association) connectionLost(c stock.Connection) {
	c.UE.Turn.Lock()
	defer c.UE.Turn.Unlock()
	if !c.IsAt(a) {
		return // a path switch took it meanwhile
	}
	if c.Is3GPP() {
		repair.AbortHandover(c.UE)
	}
	c.Forget()
	c.UE.DropIfGone()
}
