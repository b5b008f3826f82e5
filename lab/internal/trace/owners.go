package trace

import (
	"cmp"
	"slices"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/gnb"
	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// owners finds which UE a message is about, by following the numbers that stand
// for a UE from link to link. A handover's target is asked before the UE has any
// number there, so the session's uplink tunnel, which stays, makes that link.
type owners struct {
	ues []*ue.UE
	// A number that is not used for two generations is forgotten.
	young, old map[any]string
}

// The numbers. A [transfer.Tunnel] is one too.
type (
	// ranID is also the UE's RNTI.
	ranID struct {
		gnb string
		id  uint32
	}
	amfID struct {
		amf string
		id  int64
	}
	xnID struct {
		source string
		number uint32
	}
	// lastRecovered stands for the UE whose suspect a gNB is about to report.
	lastRecovered string
)

const generation = 1 << 15

func (o *owners) set(number any, owner string) {
	if o.young == nil || len(o.young) >= generation {
		o.old, o.young = o.young, map[any]string{}
	}
	o.young[number] = owner
}

func (o *owners) get(number any) string {
	owner, known := o.young[number]
	if !known {
		if owner, known = o.old[number]; known {
			o.set(number, owner)
		}
	}
	return owner
}

func (o *owners) find(is func(*ue.UE) bool) string {
	if at := slices.IndexFunc(o.ues, is); at >= 0 {
		return o.ues[at].Name()
	}
	return ""
}

// cellOf returns the network's end of a message on the air.
func cellOf(m *sim.Message) string {
	if m.Uplink {
		return m.To
	}
	return m.From
}

// of returns the UE that a message is about, or else its gNB.
func (o *owners) of(m *sim.Message) string {
	switch {
	case m.Link == sim.Air && m.Uplink:
		return cmp.Or(o.onAir(m, m.From), m.To)
	case m.Link == sim.Air:
		return cmp.Or(o.onAir(m, m.To), m.From)
	case m.Link == sim.Xn:
		return cmp.Or(o.onXn(m), m.From)
	case m.Uplink:
		return cmp.Or(o.onN2(m, m.From, m.To), m.From)
	}
	return cmp.Or(o.onN2(m, m.To, m.From), m.To)
}

func (o *owners) ofNotice(node string, notice prim.Message) string {
	owner := cmp.Or(o.get(ranID{node, notice.UE}), node)
	if notice.Name == prim.NoticeRecovered {
		o.set(lastRecovered(node), owner)
	}
	return owner
}

// onAir counts a rogue that poses as a UE as that UE.
func (o *owners) onAir(m *sim.Message, terminal string) string {
	owner, context := o.find(func(u *ue.UE) bool { return u.Name() == terminal }), ranID{cellOf(m), m.RNTI}
	if owner == "" {
		return o.get(context)
	}
	if m.RNTI != 0 && m.Bearer == prim.Signalling {
		o.set(context, owner)
	}
	return owner
}

func (o *owners) onXn(m *sim.Message) string {
	fields, _ := wire.Parse(m.Data)
	if fields.XnStep == wire.XnRequest {
		o.set(xnID{m.From, fields.XnSource}, o.ofTunnels(gnb.XnUplinks(fields.XnPayload)))
	}
	owner := cmp.Or(o.get(xnID{m.From, fields.XnSource}), o.get(xnID{m.To, fields.XnSource}))
	if fields.XnStep == wire.XnAcknowledge {
		for _, command := range rrc.Unpack[rrc.Command](fields.XnPayload) {
			o.set(ranID{m.From, command.RNTI}, owner)
		}
	}
	return owner
}

func (o *owners) ofTunnels(tunnels []transfer.Tunnel) (owner string) {
	for _, tunnel := range tunnels {
		owner = cmp.Or(owner, o.get(tunnel))
	}
	return owner
}

func (o *owners) onN2(m *sim.Message, gnb, amf string) (owner string) {
	atGNB, knownAtGNB := ngapie.FindID(m.Data, uint16(ngapType.ProtocolIEIDRANUENGAPID))
	atAMF, knownAtAMF := ngapie.FindID(m.Data, uint16(ngapType.ProtocolIEIDAMFUENGAPID))
	if !knownAtAMF {
		atAMF, knownAtAMF = ngapie.FindReleasedID(m.Data)
	}
	switch {
	case ngapie.IsPrivate(m.Data):
		_, container, _ := ngapie.Lift(m.Data)
		if fields, _ := wire.Parse(container); fields.Suspect.NCI != 0 {
			owner = o.get(lastRecovered(gnb))
		}
	case m.Name == "Paging":
		owner = o.paged(decode(m.Data))
	case m.Name == "HandoverRequest":
		owner = o.ofTunnels(uplinks(decode(m.Data)))
	case m.Name == "HandoverRequestAcknowledge":
		owner = o.get(amfID{amf, atAMF})
		o.set(ranID{gnb, uint32(atGNB)}, owner)
	case knownAtGNB && m.Name != "UEContextReleaseComplete": // which may have no real RAN UE NGAP ID
		owner = o.get(ranID{gnb, uint32(atGNB)})
	case knownAtAMF:
		owner = o.get(amfID{amf, atAMF})
	}
	if knownAtAMF {
		o.set(amfID{amf, atAMF}, owner)
	}
	if m.Name == "PDUSessionResourceSetupRequest" || m.Name == "InitialContextSetupRequest" {
		for _, tunnel := range uplinks(decode(m.Data)) {
			o.set(tunnel, owner)
		}
	}
	return owner
}

// decode returns nil for a malformed PDU.
func decode(pdu []byte) any {
	stripped, _, _ := ngapie.Lift(pdu)
	message, _ := ngapmsg.Decode(stripped)
	return message
}

func (o *owners) paged(message any) string {
	if message == nil {
		return ""
	}
	identity := ngapmsg.Get[ngapType.UEPagingIdentity](message)
	if identity == nil || identity.FiveGSTMSI == nil {
		return ""
	}
	sTMSI := gnb.STMSI(identity.FiveGSTMSI)
	return o.find(func(u *ue.UE) bool { return u.Is(sTMSI) })
}

// uplinks returns the tunnels of the sessions that a message sets up.
func uplinks(message any) (tunnels []transfer.Tunnel) {
	if message == nil {
		return nil
	}
	add := func(request []byte) {
		if tunnel, err := transfer.ReadSetupRequest(request); err == nil {
			tunnels = append(tunnels, tunnel)
		}
	}
	if sessions := ngapmsg.Get[ngapType.PDUSessionResourceSetupListSUReq](message); sessions != nil {
		for _, s := range sessions.List {
			add(s.PDUSessionResourceSetupRequestTransfer)
		}
	}
	if sessions := ngapmsg.Get[ngapType.PDUSessionResourceSetupListCxtReq](message); sessions != nil {
		for _, s := range sessions.List {
			add(s.PDUSessionResourceSetupRequestTransfer)
		}
	}
	if sessions := ngapmsg.Get[ngapType.PDUSessionResourceSetupListHOReq](message); sessions != nil {
		for _, s := range sessions.List {
			add(s.HandoverRequestTransfer)
		}
	}
	return tunnels
}
