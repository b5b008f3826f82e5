package hooks

import (
	"bytes"
	"hash/maphash"
	"sync/atomic"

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
	hooks  *Hooks
	buffer []byte
	seed   maphash.Seed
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
	a := &association{Link: link, hooks: h, buffer: make([]byte, n2link.MaxPDU), seed: maphash.MakeSeed()}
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
		n, err := a.Read(a.buffer)
		if err != nil {
			return nil, 0, err
		}
		pdu := bytes.Clone(a.buffer[:n])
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
	out, container := pdu, []byte(nil)
	switch ngapie.MessageOf(pdu) {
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
	if out == nil {
		return len(pdu), nil // a hook withheld it, and will answer otherwise
	}
	if container != nil && a.announced() {
		var err error
		if out, err = ngapie.Add(out, container); err != nil {
			return 0, err
		}
	}
	if _, err := a.Link.Write(out); err != nil {
		return 0, err
	}
	return len(pdu), nil
}

// overwrite returns pdu with another value for an IE, or as it is if the sizes differ.
func overwrite(pdu []byte, id uint16, value []byte) []byte {
	if changed, err := ngapie.Put(pdu, id, value); err == nil {
		return changed
	}
	return pdu
}

// amfID returns the AMF UE NGAP ID by which a PDU names its UE.
func amfID(pdu []byte) (int64, bool) {
	if ngapie.MessageOf(pdu) == pathSwitchRequest {
		return ngapie.FindID(pdu, uint16(ngapType.ProtocolIEIDSourceAMFUENGAPID))
	}
	return ngapie.FindID(pdu, idAMF)
}
