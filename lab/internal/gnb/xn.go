package gnb

import (
	"encoding/binary"
	"slices"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

var xnNames = map[wire.XnStep]string{
	wire.XnRequest: "XnHandoverRequest", wire.XnAcknowledge: "XnHandoverAcknowledge", wire.XnFailure: "XnHandoverFailure",
	wire.XnCancel: "XnHandoverCancel", wire.XnCancelled: "XnHandoverCancelled", wire.XnRelease: "XnContextRelease",
	wire.XnStatus: "XnStatusTransfer",
}

// xnContext is what the target needs of a UE, beside what gnbext sends. A list
// of xnSession follows it.
type xnContext struct {
	AMF          ident.AMF
	AMFUENGAPID  int64
	Capabilities [4]uint16
}

type xnSession struct {
	ID       uint8
	Uplink   packedTunnel
	Forwards bool
}

func (g *GNB) forXn(c *ueContext) []byte {
	x := xnContext{AMF: c.amf.ID, AMFUENGAPID: c.amfID, Capabilities: [4]uint16{
		uint16(ngapmsg.Number(c.capabilities.NRencryptionAlgorithms.Value)),
		uint16(ngapmsg.Number(c.capabilities.NRintegrityProtectionAlgorithms.Value)),
		uint16(ngapmsg.Number(c.capabilities.EUTRAencryptionAlgorithms.Value)),
		uint16(ngapmsg.Number(c.capabilities.EUTRAintegrityProtectionAlgorithms.Value)),
	}}
	packed := rrc.Pack(x)
	for _, s := range c.sessions {
		packed = append(packed, rrc.Pack(xnSession{s.id, pack(s.uplink), !g.NoForwarding})...)
	}
	return packed
}

// fromXn returns nil if the data is malformed, or the UE's AMF is not one of ours.
func (g *GNB) fromXn(data []byte) *ueContext {
	var x xnContext
	size, err := binary.Decode(data, binary.BigEndian, &x)
	at := slices.IndexFunc(g.amfs, func(a *association) bool { return a.ID == x.AMF && a.ready })
	if err != nil || at < 0 {
		return nil
	}
	c := &ueContext{amf: g.amfs[at], amfID: x.AMFUENGAPID, capabilities: ngapType.UESecurityCapabilities{
		NRencryptionAlgorithms:             ngapType.NRencryptionAlgorithms{Value: ngapmsg.Bits(uint64(x.Capabilities[0]), 16)},
		NRintegrityProtectionAlgorithms:    ngapType.NRintegrityProtectionAlgorithms{Value: ngapmsg.Bits(uint64(x.Capabilities[1]), 16)},
		EUTRAencryptionAlgorithms:          ngapType.EUTRAencryptionAlgorithms{Value: ngapmsg.Bits(uint64(x.Capabilities[2]), 16)},
		EUTRAintegrityProtectionAlgorithms: ngapType.EUTRAintegrityProtectionAlgorithms{Value: ngapmsg.Bits(uint64(x.Capabilities[3]), 16)},
	}}
	for _, item := range rrc.Unpack[xnSession](data[size:]) {
		s, err := c.addSession(int64(item.ID), item.Uplink.unpack())
		if err != nil {
			return nil
		}
		s.proposed = item.Forwards
	}
	return c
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
		for _, s := range c.sessions {
			g.openDownlink(c, s)
			g.acceptForwarding(c, s)
		}
	}
	if c == nil || g.Full {
		g.raise(prim.Message{Kind: prim.Refused, UE: action.UE})
		return
	}
	command := rrc.Command{PCI: action.Cell.PCI, ARFCN: action.Cell.ARFCN, RNTI: c.id, NCC: action.NCC}
	g.raise(prim.Message{Kind: prim.Admitted, UE: c.id, Peer: c.amf.number, Data: rrc.Pack(command)})
}
