package hooks

import (
	"hash/maphash"
	"sync/atomic"
	"time"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/amfext/internal/n2server"
	"github.com/free5gc/amf/cellproof/internal/n2link"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	amfcontext "github.com/free5gc/amf/internal/context"
	"github.com/free5gc/amf/internal/ngap"
)

// association is the net.Conn by which the AMF knows one gNB.
type association struct {
	n2link.Link
	hooks *Hooks
	seed  maphash.Seed
	// offer is from the NG Setup Request being handled, and gnb from the last
	// one that succeeded.
	offer policy.Defences
	gnb   atomic.Pointer[gnb]
	keys  keyAccount
}

// gnb is what NG Setup established.
type gnb struct {
	id   ident.GNB
	name string
	// defences is what the gNB announced. With none, it gets no container.
	defences  policy.Defences
	challenge baron.Token
}

// Open hooks a new association.
func (h *Hooks) Open(link n2link.Link) n2server.Association {
	a := &association{Link: link, hooks: h, seed: maphash.MakeSeed()}
	a.gnb.Store(&gnb{})
	return a
}

func (a *association) announced() bool { return a.gnb.Load().defences != 0 }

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
		id, ok := ngapie.FindID(pdu, idRAN)
		if !ok {
			id, _ = amfID(pdu)
		}
		return pdu, maphash.Comparable(a.seed, id), nil
	}
}

// Lost removes the gNB, after ending each handover that it had a part in.
func (a *association) Lost() {
	if ran, ok := amfcontext.GetSelf().AmfRanFindByConn(a); ok {
		for _, ranUe := range ran.RanUeList.Range {
			a.hooks.connectionLost(a, ranUe.(*amfcontext.RanUe))
		}
	}
	ngap.HandleSCTPConnError(a)
}

// Write adds our IE to the answers that have one.
func (a *association) Write(pdu []byte) (int, error) {
	out, err := a.extend(pdu)
	if out != nil {
		_, err = a.Link.Write(out)
	}
	if err != nil {
		return 0, err
	}
	return len(pdu), nil
}

// extend returns nil if a hook withholds the PDU, and will answer otherwise.
func (a *association) extend(pdu []byte) ([]byte, error) {
	out, container, message := pdu, []byte(nil), ngapie.MessageOf(pdu)
	if message == handoverRequest || message == handoverCommand || message == pathSwitchAcknowledge {
		defer a.hooks.events.spentSince(time.Now())
	}
	switch message {
	case ngSetupResponse:
		container = a.ngSetupResponse()
	case initialContextSetupRequest:
		out, container = a.contextSetupRequest(pdu)
	case downlinkNASTransport:
		container = a.downlinkNAS(pdu)
	case handoverRequest:
		out, container = a.handoverRequest(pdu)
	case handoverCommand:
		container = a.handoverCommand(pdu)
	case pathSwitchAcknowledge:
		out, container = a.pathSwitchAcknowledge(pdu)
	}
	if out == nil || !a.announced() {
		return out, nil
	}
	return ngapie.Add(out, container)
}

// overwrite returns pdu with another value for an IE, or as it is if the sizes differ.
func overwrite(pdu []byte, id uint16, value []byte) []byte {
	if changed, err := ngapie.Put(pdu, id, value); err == nil {
		return changed
	}
	return pdu
}

// amfID returns the AMF UE NGAP ID by which a PDU names its UE.
func amfID(pdu []byte) (int64, bool) { return ngapie.FindID(pdu, amfIDIn(ngapie.MessageOf(pdu))) }

func amfIDIn(message ngapie.Message) uint16 {
	if message == pathSwitchRequest {
		return uint16(ngapType.ProtocolIEIDSourceAMFUENGAPID)
	}
	return idAMF
}
