package gnb

import (
	"net/netip"
	"slices"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/gtpu"
	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// packedTunnel is a tunnel as gnbext and Xn carry it.
type packedTunnel struct {
	Addr [4]byte
	TEID uint32
}

func pack(t transfer.Tunnel) packedTunnel { return packedTunnel{t.Addr.As4(), t.TEID} }

func (p packedTunnel) unpack() transfer.Tunnel {
	return transfer.Tunnel{Addr: netip.AddrFrom4(p.Addr), TEID: p.TEID}
}

// proposeForwarding is the source's word to the target on N2 (TS 38.413 §9.3.1.29).
func (g *GNB) proposeForwarding(c *ueContext) *ngapType.PDUSessionResourceInformationList {
	if g.NoForwarding {
		return nil
	}
	var proposal ngapType.PDUSessionResourceInformationList
	for _, s := range c.sessions {
		item := ngapType.PDUSessionResourceInformationItem{PDUSessionID: s.ie()}
		item.QosFlowInformationList.List = []ngapType.QosFlowInformationItem{
			{QosFlowIdentifier: ngapType.QosFlowIdentifier{Value: transfer.QFI}, DLForwarding: &ngapType.DLForwarding{}},
		}
		proposal.List = append(proposal.List, item)
	}
	return &proposal
}

func proposesForwarding(proposal *ngapType.PDUSessionResourceInformationList, s *session) bool {
	return proposal != nil && slices.ContainsFunc(proposal.List, func(item ngapType.PDUSessionResourceInformationItem) bool {
		return item.PDUSessionID == s.ie() && slices.ContainsFunc(item.QosFlowInformationList.List,
			func(flow ngapType.QosFlowInformationItem) bool { return flow.DLForwarding != nil })
	})
}

func (g *GNB) acceptForwarding(c *ueContext, s *session) {
	if s.proposed && !g.NoForwarding {
		s.forwarded = g.openTunnel(c, s, prim.Forward, prim.ForwardEnd)
		g.raise(prim.Message{Kind: prim.ForwardingTunnel, UE: c.id, Bearer: s.id, Data: rrc.Pack(pack(s.forwarded))})
	}
}

// takeForwardingTunnels reads those that the SMF has put in a Handover Command.
func (g *GNB) takeForwardingTunnels(c *ueContext, command any) {
	sessions := ngapmsg.Get[ngapType.PDUSessionResourceHandoverList](command)
	if sessions == nil {
		return
	}
	for _, item := range sessions.List {
		tunnel, err := transfer.ReadHandoverCommand(item.HandoverCommandTransfer)
		if s := c.session(item.PDUSessionID.Value); s != nil && err == nil {
			g.raise(prim.Message{Kind: prim.ForwardingTunnel, UE: c.id, Bearer: s.id, Data: rrc.Pack(pack(tunnel))})
		}
	}
}

// forward carries out an action of the source's on a forwarding tunnel.
func (g *GNB) forward(c *ueContext, action prim.Message) {
	switch s := c.session(int64(action.Bearer)); {
	case s == nil:
	case action.Kind == prim.ForwardingTunnel:
		for _, tunnel := range rrc.Unpack[packedTunnel](action.Data) {
			s.forwardTo = tunnel.unpack()
		}
	default:
		to, packet := s.forwardTo, gtpu.Packet{Payload: action.Data, EndMarker: action.Kind == prim.ForwardEnd}
		g.Medium.Cross(sim.Xn, func() { g.N3.send(to, packet) })
	}
}

// snBits is the length of the sequence number, the low part of a COUNT.
const snBits = 18

// statusOf gives each bearer as the DRB with its number (TS 38.413 §9.3.1.108).
func statusOf(list []byte) *ngapType.RANStatusTransferTransparentContainer {
	split := func(count uint32) ngapType.COUNTValueForPDCPSN18 {
		return ngapType.COUNTValueForPDCPSN18{PDCPSN18: int64(count % (1 << snBits)), HFNPDCPSN18: int64(count >> snBits)}
	}
	var status ngapType.RANStatusTransferTransparentContainer
	for _, counts := range prim.ParseBearerCounts(list) {
		status.DRBsSubjectToStatusTransferList.List = append(status.DRBsSubjectToStatusTransferList.List, ngapType.DRBsSubjectToStatusTransferItem{
			DRBID: ngapType.DRBID{Value: int64(counts.Bearer)},
			DRBStatusUL: ngapType.DRBStatusUL{
				Present: ngapType.DRBStatusULPresentDRBStatusUL18, DRBStatusUL18: &ngapType.DRBStatusUL18{ULCOUNTValue: split(counts.Uplink)},
			},
			DRBStatusDL: ngapType.DRBStatusDL{
				Present: ngapType.DRBStatusDLPresentDRBStatusDL18, DRBStatusDL18: &ngapType.DRBStatusDL18{DLCOUNTValue: split(counts.Downlink)},
			},
		})
	}
	return &status
}

// readStatus is the inverse of statusOf.
func readStatus(status *ngapType.RANStatusTransferTransparentContainer) (list []byte) {
	join := func(count ngapType.COUNTValueForPDCPSN18) uint32 {
		return uint32(count.HFNPDCPSN18<<snBits | count.PDCPSN18)
	}
	for _, item := range status.DRBsSubjectToStatusTransferList.List {
		if up, down := item.DRBStatusUL.DRBStatusUL18, item.DRBStatusDL.DRBStatusDL18; up != nil && down != nil {
			list = prim.BearerCounts{Bearer: uint8(item.DRBID.Value), Uplink: join(up.ULCOUNTValue), Downlink: join(down.DLCOUNTValue)}.Append(list)
		}
	}
	return list
}
