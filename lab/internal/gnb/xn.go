package gnb

import (
	"net/netip"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

var xnNames = map[wire.XnStep]string{
	wire.XnRequest: "XnHandoverRequest", wire.XnAcknowledge: "XnHandoverAcknowledge", wire.XnFailure: "XnHandoverFailure",
	wire.XnCancel: "XnHandoverCancel", wire.XnCancelled: "XnHandoverCancelled", wire.XnRelease: "XnContextRelease",
}

// xnContext is what the target needs of a UE, beside what gnbext sends.
type xnContext struct {
	AMF          ident.AMF
	AMFUENGAPID  int64
	UPF          [4]byte
	TEID         uint32
	Capabilities [4]uint16
}

func (c *ueContext) forXn() xnContext {
	x := xnContext{AMF: c.amf.ID, AMFUENGAPID: c.amfID, TEID: c.uplink.TEID, Capabilities: [4]uint16{
		uint16(ngapmsg.Number(c.capabilities.NRencryptionAlgorithms.Value)),
		uint16(ngapmsg.Number(c.capabilities.NRintegrityProtectionAlgorithms.Value)),
		uint16(ngapmsg.Number(c.capabilities.EUTRAencryptionAlgorithms.Value)),
		uint16(ngapmsg.Number(c.capabilities.EUTRAintegrityProtectionAlgorithms.Value)),
	}}
	copy(x.UPF[:], c.uplink.Addr.AsSlice())
	return x
}

// fromXn returns nil if the data is malformed, or the UE's AMF is not one of ours.
func (g *GNB) fromXn(data []byte) *ueContext {
	for _, x := range rrc.Unpack[xnContext](data) {
		for _, a := range g.amfs {
			if a.ID != x.AMF || !a.ready {
				continue
			}
			return &ueContext{
				amf: a, amfID: x.AMFUENGAPID, uplink: transfer.Tunnel{Addr: netip.AddrFrom4(x.UPF), TEID: x.TEID},
				capabilities: ngapType.UESecurityCapabilities{
					NRencryptionAlgorithms:             ngapType.NRencryptionAlgorithms{Value: ngapmsg.Bits(uint64(x.Capabilities[0]), 16)},
					NRintegrityProtectionAlgorithms:    ngapType.NRintegrityProtectionAlgorithms{Value: ngapmsg.Bits(uint64(x.Capabilities[1]), 16)},
					EUTRAencryptionAlgorithms:          ngapType.EUTRAencryptionAlgorithms{Value: ngapmsg.Bits(uint64(x.Capabilities[2]), 16)},
					EUTRAintegrityProtectionAlgorithms: ngapType.EUTRAintegrityProtectionAlgorithms{Value: ngapmsg.Bits(uint64(x.Capabilities[3]), 16)},
				},
			}
		}
	}
	return nil
}

// sendXn stays inside the process, which stands for a protected link.
func (g *GNB) sendXn(action prim.Message) {
	peer := g.ID
	peer.ID = uint32(action.Peer)
	to := g.Neighbour(peer.Cell(0))
	if to == nil {
		return
	}
	fields, _ := wire.Parse(action.Data)
	message := sim.Message{Link: sim.Xn, From: g.Name, To: to.Name, Name: xnNames[fields.XnStep], Data: action.Data, Extended: fields.Defences != 0}
	g.Medium.Carry(message, func(data []byte) {
		if !to.Transmitter.Off {
			to.raise(prim.Message{Kind: prim.Xn, Peer: uint64(g.ID.ID), Data: data})
		}
	})
}

// admit makes the context of an incoming handover, of either kind.
func (g *GNB) admit(action prim.Message) {
	c := g.admitting
	if g.admitting = nil; c == nil {
		c = g.fromXn(action.Data)
	}
	if c != nil {
		c.id, c.arriving = action.UE, true
		g.contexts[c.id] = c
		g.openTunnel(c)
	}
	if c == nil || g.Full {
		g.raise(prim.Message{Kind: prim.Refused, UE: action.UE})
		return
	}
	command := rrc.Command{PCI: action.Cell.PCI, ARFCN: action.Cell.ARFCN, RNTI: c.id, NCC: action.NCC}
	g.raise(prim.Message{Kind: prim.Admitted, UE: c.id, Peer: c.amf.number, Data: rrc.Pack(command)})
}
