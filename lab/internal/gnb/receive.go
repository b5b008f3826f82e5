package gnb

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/free5gc/aper"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// incomplete is the panic of need, which receive recovers.
type incomplete struct{ error }

// need returns a mandatory IE. A message that lacks one is dropped whole.
func need[T any](message any) *T {
	ie := ngapmsg.Get[T](message)
	if ie == nil {
		panic(incomplete{fmt.Errorf("%T lacks %T", message, ie)})
	}
	return ie
}

// must is need for a value that is decoded from an IE.
func must[T any](value T, err error) T {
	if err != nil {
		panic(incomplete{err})
	}
	return value
}

func transparent[T any](encoded []byte) (container T, err error) {
	defer func() {
		if p := recover(); p != nil { // the codec trusts some lengths in its input
			err = fmt.Errorf("malformed %T: %v", container, p)
		}
	}()
	err = aper.UnmarshalWithParams(encoded, &container, extensible)
	return container, err
}

func (g *GNB) receive(a *association, pdu []byte) {
	defer func() {
		switch p := recover().(type) {
		case nil:
		case incomplete:
			g.dropped(p)
		default:
			panic(p)
		}
	}()
	stripped, container, err := ngapie.Lift(pdu)
	event := prim.Message{Peer: a.number, Container: must(container, err)}
	if stripped == nil {
		event.Kind = prim.NGPrivate
		g.raise(event)
		return
	}
	switch message := must(ngapmsg.Decode(stripped)); message.(type) {
	case *ngapType.NGSetupResponse:
		a.ready, event.Kind = true, prim.NGSetupResponse
		g.raise(event)
	case *ngapType.HandoverRequest:
		g.handoverRequest(a, message, event)
	case *ngapType.UEContextReleaseCommand:
		g.releaseCommand(a, need[ngapType.UENGAPIDs](message), ngapmsg.Get[ngapType.Cause](message))
	case *ngapType.ErrorIndication:
		g.errorIndication(a, message)
	case *ngapType.Paging:
		if id := need[ngapType.UEPagingIdentity](message).FiveGSTMSI; id != nil && g.Page != nil {
			g.Page(packSTMSI(id))
		}
	case *ngapType.NGSetupFailure, *ngapType.AMFStatusIndication, *ngapType.PrivateMessage:
	default:
		c, amfID := g.contexts[uint32(need[ngapType.RANUENGAPID](message).Value)], need[ngapType.AMFUENGAPID](message).Value
		if c != nil && c.amf == a && (c.amfID == unknownID || c.amfID == amfID) {
			c.amfID, event.UE = amfID, c.id
			g.receiveUE(c, message, event)
		}
	}
}

func (g *GNB) receiveUE(c *ueContext, message any, event prim.Message) {
	if nas := ngapmsg.Get[ngapType.NASPDU](message); nas != nil {
		event.Data = nas.Value
	}
	switch message.(type) {
	case *ngapType.DownlinkNASTransport:
		event.Kind = prim.NGDownlinkNAS
	case *ngapType.InitialContextSetupRequest:
		g.contextSetup(c, message, event)
		return
	case *ngapType.PDUSessionResourceSetupRequest:
		g.setUpSessions(c, message, event)
		return
	case *ngapType.PDUSessionResourceModifyRequest:
		g.modifySessions(c, message)
		return
	case *ngapType.PDUSessionResourceReleaseCommand:
		g.releaseSessions(c, message, event)
		return
	case *ngapType.DownlinkRANStatusTransfer:
		event.Kind, event.Data = prim.NGStatusTransfer, readStatus(need[ngapType.RANStatusTransferTransparentContainer](message))
	case *ngapType.HandoverCommand:
		forSource := must(transparent[ngapType.TargetNGRANNodeToSourceNGRANNodeTransparentContainer](
			need[ngapType.TargetToSourceTransparentContainer](message).Value))
		event.Kind, event.Data = prim.NGHandoverCommand, bytes.TrimPrefix(forSource.RRCContainer.Value, emptyHandoverCommand)
		g.takeForwardingTunnels(c, message)
	case *ngapType.HandoverPreparationFailure:
		event.Kind = prim.NGHandoverPreparationFailure
	case *ngapType.HandoverCancelAcknowledge:
		event.Kind = prim.NGHandoverCancelAck
	case *ngapType.PathSwitchRequestAcknowledge:
		event.Kind = prim.NGPathSwitchAck
		readSecurityContext(message, &event)
		g.pathSwitched(c, message)
	case *ngapType.PathSwitchRequestFailure:
		event.Kind = prim.NGPathSwitchFailure
	default:
		return
	}
	g.raise(event)
}

func readSecurityContext(message any, event *prim.Message) {
	security := need[ngapType.SecurityContext](message)
	event.NCC = uint8(security.NextHopChainingCount.Value)
	copy(event.Key[:], security.NextHopNH.Value.Bytes)
}

func (g *GNB) pathSwitched(c *ueContext, message any) {
	// The SMF names an uplink tunnel only if it has moved (TS 38.413 §9.3.4.9).
	for _, item := range need[ngapType.PDUSessionResourceSwitchedList](message).List {
		uplink, err := transfer.ReadPathSwitchAcknowledge(item.PathSwitchRequestAcknowledgeTransfer)
		if s := c.session(item.PDUSessionID.Value); s != nil && err == nil {
			s.uplink = uplink
		}
	}
	if released := ngapmsg.Get[ngapType.PDUSessionResourceReleasedListPSAck](message); released != nil {
		for _, item := range released.List {
			g.closeSession(c, item.PDUSessionID.Value)
		}
	}
	if capabilities := ngapmsg.Get[ngapType.UESecurityCapabilities](message); capabilities != nil {
		c.capabilities = *capabilities
	}
	if ngapmsg.Number(c.capabilities.NRintegrityProtectionAlgorithms.Value) == 0 {
		g.LostCapabilities++
	}
}

func (g *GNB) handoverRequest(a *association, message any, event prim.Message) {
	forTarget := must(transparent[ngapType.SourceNGRANNodeToTargetNGRANNodeTransparentContainer](
		need[ngapType.SourceToTargetTransparentContainer](message).Value))
	if cgi := forTarget.TargetCellID.NRCGI; cgi != nil {
		event.Cell.PLMN, event.Cell.NCI = g.ID.PLMN, ngapmsg.Number(cgi.NRCellIdentity.Value)
	}
	event.Kind = prim.NGHandoverRequest
	readSecurityContext(message, &event)
	c := &ueContext{amf: a, amfID: need[ngapType.AMFUENGAPID](message).Value, capabilities: *need[ngapType.UESecurityCapabilities](message)}
	for _, item := range need[ngapType.PDUSessionResourceSetupListHOReq](message).List {
		s := must(c.addSession(item.PDUSessionID.Value, must(transfer.ReadSetupRequest(item.HandoverRequestTransfer))))
		s.proposed = proposesForwarding(forTarget.PDUSessionResourceInformationList, s)
	}
	g.admitting = c
	g.raise(event)
}

// errorIndication releases a context whose IDs the AMF does not know, as the AMF
// has done with its own (TS 38.413 §10.6).
func (g *GNB) errorIndication(a *association, message any) {
	cause := ngapmsg.Get[ngapType.Cause](message)
	if cause == nil || cause.RadioNetwork == nil {
		return
	}
	var c *ueContext
	if id := ngapmsg.Get[ngapType.RANUENGAPID](message); id != nil {
		c = g.contexts[uint32(id.Value)]
	} else if id := ngapmsg.Get[ngapType.AMFUENGAPID](message); id != nil {
		c = g.contextNamed(a, 0, id.Value)
	}
	wrongID := cause.RadioNetwork.Value == ngapType.CauseRadioNetworkPresentUnknownLocalUENGAPID ||
		cause.RadioNetwork.Value == ngapType.CauseRadioNetworkPresentInconsistentRemoteUENGAPID
	if wrongID && c != nil && c.amf == a {
		g.dropped(fmt.Errorf("the AMF does not know UE %d", c.id))
		g.raise(prim.Message{Kind: prim.NGReleaseCommand, UE: c.id})
	}
}

// contextNamed makes do with the AMF's own ID, as it may have ours wrong (TS 38.413 §10.6).
func (g *GNB) contextNamed(a *association, id uint32, amfID int64) *ueContext {
	if c := g.contexts[id]; c != nil && c.amf == a && (c.amfID == unknownID || c.amfID == amfID) {
		return c
	}
	for _, c := range g.contexts {
		if c.amf == a && c.amfID == amfID {
			return c
		}
	}
	return nil
}

// releaseCommand answers also for a context that is gone already.
func (g *GNB) releaseCommand(a *association, ids *ngapType.UENGAPIDs, cause *ngapType.Cause) {
	var named ueContext
	switch {
	case ids.UENGAPIDPair != nil:
		named.amfID, named.id = ids.UENGAPIDPair.AMFUENGAPID.Value, uint32(ids.UENGAPIDPair.RANUENGAPID.Value)
	case ids.AMFUENGAPID != nil:
		named.amfID = ids.AMFUENGAPID.Value
	}
	if c := g.contextNamed(a, named.id, named.amfID); c != nil {
		named.id = cmp.Or(named.id, c.id)
		event := prim.Message{Kind: prim.NGReleaseCommand, UE: c.id}
		if cause != nil && cause.RadioNetwork != nil && cause.RadioNetwork.Value == ngapType.CauseRadioNetworkPresentReleaseDueTo5gcGeneratedReason {
			event.Name = prim.ReleasedByCore
		}
		g.raise(event)
	}
	amfID, ranID := named.ids()
	pdu, err := ngapmsg.Encode[ngapType.UEContextReleaseComplete](reject, ngapmsg.Ignore(amfID), ngapmsg.Ignore(ranID))
	g.write(a, nil, pdu, err)
}
