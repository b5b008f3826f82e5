package amftest

import (
	"cmp"
	"encoding/binary"
	"fmt"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// phone is a UE and its gNB's context for it, driven by hand.
type phone struct {
	*nasue.UE
	n        *network
	config   nasue.Config
	r        *raw
	amf, ran int64
	location *ngapType.UserLocationInformation

	// offers makes it negotiate the defences, over channel.
	offers  bool
	kamf    askey.KAMF
	channel channel.Channel
	// setup is the last Initial Context Setup Request.
	setup []byte
	// withholds, if set, picks NAS replies to keep in withheld and not send.
	withholds func(reply []byte) bool
	withheld  []byte
}

// newPhone has the next subscription, and no Cellproof.
func (n *network) newPhone() *phone {
	s := n.Subscribers[n.used.subscribers]
	n.used.subscribers++
	config := nasue.Config{SUPI: s.SUPI, K: s.K, OPc: s.OPc, SQN: s.SQN, Home: n.Keys.Trust.Home, HomeKey: n.HomeKey, HomeKeyID: n.HomeKeyID}
	return &phone{UE: must(nasue.New(config)), n: n, config: config}
}

// twin is the same subscription in a phone that has just been switched on.
func (p *phone) twin() *phone {
	return &phone{UE: must(nasue.New(p.config)), n: p.n, config: p.config, offers: p.offers}
}

// withNullScheme makes the SUCI the same at each registration.
func (p *phone) withNullScheme() *phone {
	p.config.HomeKey, p.config.HomeKeyID = nil, 0
	return p.twin()
}

func (p *phone) defended() *phone {
	p.offers = true
	return p
}

func (p *phone) ids() (*ngapType.AMFUENGAPID, *ngapType.RANUENGAPID) {
	return &ngapType.AMFUENGAPID{Value: p.amf}, &ngapType.RANUENGAPID{Value: p.ran}
}

// named returns the 5G-S-TMSI IE.
func (p *phone) named() *ngapType.FiveGSTMSI {
	id, _ := p.STMSI()
	setAndPointer := uint64(binary.BigEndian.Uint16(id[:]))
	return &ngapType.FiveGSTMSI{
		AMFSetID:   ngapType.AMFSetID{Value: ngapmsg.Bits(setAndPointer>>6, 10)},
		AMFPointer: ngapType.AMFPointer{Value: ngapmsg.Bits(setAndPointer, 6)},
		FiveGTMSI:  ngapType.FiveGTMSI{Value: id[2:]},
	}
}

func (p *phone) where() *ngapType.UserLocationInformation {
	return cmp.Or(p.location, ngapmsg.Location(p.r.id.Cell(0), 1))
}

// open sends a first message. name and container may be nil.
func (p *phone) open(r *raw, message []byte, name *ngapType.FiveGSTMSI, container []byte) {
	p.r, p.ran = r, p.n.newID()
	r.send(must(ngapie.Add(must(ngapmsg.Encode[ngapType.InitialUEMessage](ign, &ngapType.RANUENGAPID{Value: p.ran}, &ngapType.NASPDU{Value: message},
		p.where(), ngapmsg.Ignore(&ngapType.RRCEstablishmentCause{}), name, ngapmsg.Ignore(&ngapType.UEContextRequest{}))), container)))
}

// initial is open, and answers all that follows.
func (p *phone) initial(r *raw, message []byte, name *ngapType.FiveGSTMSI, container []byte) []string {
	p.open(r, message, name, container)
	return p.pump()
}

// sign returns a defended UE's container for its first message at a gNB, or nil.
func (p *phone) sign(at *raw, message []byte) []byte {
	if !p.offers {
		return nil
	}
	return p.channel.Sign(channel.Access, &wire.Container{Cell: at.id.Cell(0), Challenge: baron.Token{1}, Count: p.UplinkCount()}, message)
}

func (p *phone) register(r *raw) []string { return p.initial(r, must(p.Register(false)), nil, nil) }

func (p *phone) requestService(r *raw) []string {
	request := must(p.ServiceRequest())
	return p.initial(r, request, p.named(), p.sign(r, request))
}

// attach registers, and sets up a PDU session.
func (p *phone) attach(r *raw) *phone {
	r.t.Helper()
	expect(r.t, "the registration", p.register(r), "registered")
	p.openSession()
	return p
}

func (p *phone) openSession() {
	p.up(must(p.EstablishSession()))
	p.until("session up")
}

// up sends a NAS message, with the UE's offer if it is a Security Mode Complete.
func (p *phone) up(message []byte) {
	var offer []byte
	if p.offers && isSecurityModeComplete(message) {
		offer = p.channel.Sign(channel.Announce, &wire.Container{Defences: everything}, nil)
	}
	amf, ran := p.ids()
	p.r.send(must(ngapie.Add(must(ngapmsg.Encode[ngapType.UplinkNASTransport](ign, amf, ran, &ngapType.NASPDU{Value: message}, ngapmsg.Ignore(p.where()))), offer)))
}

func (p *phone) ask(message []byte) []string {
	p.up(message)
	return p.pump()
}

func (p *phone) idle() *phone {
	amf, ran := p.ids()
	p.r.send(must(ngapmsg.Encode[ngapType.UEContextReleaseRequest](ign, amf, ran, ngapmsg.Ignore(ngapmsg.Cause(ngapType.CauseRadioNetworkPresentUserInactivity)))))
	p.pump()
	return p
}

// pump answers the AMF until that has no more to say, and describes what it said.
func (p *phone) pump() (seen []string) {
	for pdus := p.r.drain(); pdus != nil; pdus = p.r.drain() {
		for _, pdu := range pdus {
			seen = append(seen, p.answer(pdu))
		}
	}
	return seen
}

// until is pump for what the AMF sends later, in its own time.
func (p *phone) until(text string) (seen []string) {
	p.r.t.Helper()
	eventually(p.r.t, "the phone has seen "+text, func() bool {
		seen = append(seen, p.pump()...)
		return has(seen, text)
	})
	return seen
}

func (p *phone) answer(pdu []byte) string {
	name := ngapmsg.Name(pdu)
	if id := ie[ngapType.AMFUENGAPID](pdu); id != nil {
		p.amf = id.Value
	}
	amf, ran := p.ids()
	message := ie[ngapType.NASPDU](pdu)
	switch name {
	case "InitialContextSetupRequest":
		p.setup = pdu
		if sessions := ie[ngapType.PDUSessionResourceSetupListCxtReq](pdu); sessions != nil {
			message = cmp.Or(message, sessions.List[0].NASPDU)
		}
		p.r.send(must(ngapmsg.Encode[ngapType.InitialContextSetupResponse](rej, amf, ran)))
	case "UEContextReleaseCommand":
		if pair := ie[ngapType.UENGAPIDs](pdu).UENGAPIDPair; pair != nil {
			p.r.send(must(ngapmsg.Encode[ngapType.UEContextReleaseComplete](rej, &pair.AMFUENGAPID, &pair.RANUENGAPID)))
		}
	case "PDUSessionResourceSetupRequest":
		session := ie[ngapType.PDUSessionResourceSetupListSUReq](pdu).List[0]
		message = cmp.Or(session.PDUSessionNASPDU, message)
		p.r.send(must(ngapmsg.Encode[ngapType.PDUSessionResourceSetupResponse](rej, amf, ran, &ngapType.PDUSessionResourceSetupListSURes{
			List: []ngapType.PDUSessionResourceSetupItemSURes{{PDUSessionID: session.PDUSessionID, PDUSessionResourceSetupResponseTransfer: must(transfer.SetupResponse(tunnel))}},
		})))
	}
	if message == nil {
		return name
	}
	return name + "(" + p.receive(message.Value) + ")"
}

func (p *phone) receive(message []byte) string {
	result, err := p.Receive(message)
	if result.KAMF != nil {
		p.kamf, p.channel = *result.KAMF, channel.New(*result.KAMF)
	}
	for _, reply := range result.Replies {
		if p.withholds != nil && p.withholds(reply) {
			p.withheld = reply
		} else {
			p.up(reply)
		}
	}
	switch {
	case err != nil:
		return err.Error()
	case result.Protected || result.KAMF != nil:
		return string(result.Event)
	}
	return fmt.Sprintf("plain %#x %s %d", message[2], result.Event, result.Cause)
}

// key is the K_gNB of the last Initial Context Setup.
func (p *phone) key() askey.KGNB { return askey.KGNB(ie[ngapType.SecurityKey](p.setup).Value.Bytes) }

// switchTo asks for a path switch, and returns the answer.
func (p *phone) switchTo(target *raw) []byte {
	target.t.Helper()
	ran := p.n.newID()
	target.send(pathSwitchRequest(target, p.amf, ran))
	answers := target.drain()
	if len(answers) != 1 {
		target.t.Fatalf("the path switch got %v", describe(answers...))
	}
	if ngapmsg.Name(answers[0]) == "PathSwitchRequestAcknowledge" {
		p.r, p.ran = target, ran
	}
	return answers[0]
}

// required starts an N2 handover, with a transparent container of this size, and
// returns what the source is told at once.
func (p *phone) required(to ident.GNB, size int) []string {
	amf, ran := p.ids()
	p.r.send(must(ngapmsg.Encode[ngapType.HandoverRequired](rej, amf, ran, &ngapType.HandoverType{},
		ngapmsg.Ignore(ngapmsg.Cause(ngapType.CauseRadioNetworkPresentHandoverDesirableForRadioReason)),
		&ngapType.TargetID{Present: ngapType.TargetIDPresentTargetRANNodeID, TargetRANNodeID: &ngapType.TargetRANNodeID{
			GlobalRANNodeID: *ngapmsg.Node(to), SelectedTAI: ngapmsg.TAI(to.PLMN, 1),
		}},
		&ngapType.PDUSessionResourceListHORqd{List: []ngapType.PDUSessionResourceItemHORqd{{
			PDUSessionID: ngapType.PDUSessionID{Value: nasue.SessionID}, HandoverRequiredTransfer: must(transfer.DirectHandoverRequired()),
		}}},
		&ngapType.SourceToTargetTransparentContainer{Value: make([]byte, size)})))
	return p.pump()
}

var forwarding = transfer.Tunnel{Addr: tunnel.Addr, TEID: 10}

// prepare has the target acknowledge an N2 handover. It returns the UE as the target
// will have it, and the source's Handover Command.
func (p *phone) prepare(target *raw, size int) (there *phone, command []byte) {
	target.t.Helper()
	p.required(target.id, size)
	requests := target.drain()
	expect(target.t, "the target", describe(requests...), "HandoverRequest")
	there = new(*p)
	there.r, there.amf, there.ran = target, ie[ngapType.AMFUENGAPID](requests[0]).Value, p.n.newID()
	amf, ran := there.ids()
	target.send(must(ngapmsg.Encode[ngapType.HandoverRequestAcknowledge](rej, amf, ran,
		&ngapType.PDUSessionResourceAdmittedList{List: []ngapType.PDUSessionResourceAdmittedItem{{
			PDUSessionID: ngapType.PDUSessionID{Value: nasue.SessionID}, HandoverRequestAcknowledgeTransfer: must(transfer.ForwardingAcknowledge(tunnel, forwarding)),
		}}},
		&ngapType.TargetToSourceTransparentContainer{Value: make([]byte, size)})))
	target.drain()
	commands := p.r.drain()
	expect(target.t, "the source", describe(commands...), "HandoverCommand")
	return there, commands[0]
}

func (p *phone) handoverNotify() []byte {
	amf, ran := p.ids()
	return must(ngapmsg.Encode[ngapType.HandoverNotify](ign, amf, ran, p.where()))
}
