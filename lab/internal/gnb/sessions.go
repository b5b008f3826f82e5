package gnb

import (
	"fmt"
	"slices"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// session is one PDU session (TS 38.413 §8.2). Its ID is also its bearer.
type session struct {
	id               uint8
	uplink, downlink transfer.Tunnel
	// unanswered is set from an Initial Context Setup Request to its response.
	unanswered bool

	// proposed is set at a target if the source would forward, and forwarded is
	// the tunnel for that. forwardTo is the same tunnel at the source.
	proposed             bool
	forwarded, forwardTo transfer.Tunnel
}

func (s *session) ie() ngapType.PDUSessionID { return ngapType.PDUSessionID{Value: int64(s.id)} }

func (c *ueContext) session(id int64) *session {
	for _, s := range c.sessions {
		if int64(s.id) == id {
			return s
		}
	}
	return nil
}

// addSession keeps a session that the UE has already, and moves its uplink.
func (c *ueContext) addSession(id int64, uplink transfer.Tunnel) (*session, error) {
	if id < 1 || id > prim.MaxBearer {
		return nil, fmt.Errorf("PDU session ID %d is not between 1 and %d", id, prim.MaxBearer)
	}
	s := c.session(id)
	if s == nil {
		s = &session{id: uint8(id)}
		c.sessions = append(c.sessions, s)
	}
	s.uplink = uplink
	return s, nil
}

// openDownlink keeps the tunnel if a request comes again.
func (g *GNB) openDownlink(c *ueContext, s *session) {
	if s.downlink.TEID == 0 {
		s.downlink = g.openTunnel(c, s, prim.Send, prim.EndMarker)
	}
}

func (g *GNB) openSession(c *ueContext, id ngapType.PDUSessionID, request []byte) *session {
	s := must(c.addSession(id.Value, must(transfer.ReadSetupRequest(request))))
	g.openDownlink(c, s)
	return s
}

func (g *GNB) closeSession(c *ueContext, id int64) {
	if s := c.session(id); s != nil {
		g.N3.close(s.downlink, s.forwarded)
		c.sessions = slices.DeleteFunc(c.sessions, func(other *session) bool { return other == s })
	}
}

// passNAS hands on a NAS message that came with a session, if one did.
func (g *GNB) passNAS(c *ueContext, nas *ngapType.NASPDU) {
	if nas != nil {
		g.raise(prim.Message{Kind: prim.NGDownlinkNAS, UE: c.id, Data: nas.Value})
	}
}

func (g *GNB) contextSetup(c *ueContext, message any, event prim.Message) {
	event.Kind = prim.NGContextSetup
	copy(event.Key[:], need[ngapType.SecurityKey](message).Value.Bytes)
	c.capabilities = *need[ngapType.UESecurityCapabilities](message)
	var items []ngapType.PDUSessionResourceSetupItemCxtReq
	if sessions := ngapmsg.Get[ngapType.PDUSessionResourceSetupListCxtReq](message); sessions != nil {
		items = sessions.List
	}
	for _, item := range items {
		g.openSession(c, item.PDUSessionID, item.PDUSessionResourceSetupRequestTransfer).unanswered = true
	}
	g.raise(event)
	for _, item := range items {
		g.passNAS(c, item.NASPDU)
	}
}

func (c *ueContext) contextSetupResponse() ([]byte, error) {
	var items []ngapType.PDUSessionResourceSetupItemCxtRes
	for _, s := range c.sessions {
		if !s.unanswered {
			continue
		}
		t, err := transfer.SetupResponse(s.downlink)
		if err != nil {
			return nil, err
		}
		s.unanswered = false
		items = append(items, ngapType.PDUSessionResourceSetupItemCxtRes{PDUSessionID: s.ie(), PDUSessionResourceSetupResponseTransfer: t})
	}
	var sessions *ngapType.PDUSessionResourceSetupListCxtRes
	if items != nil {
		sessions = &ngapType.PDUSessionResourceSetupListCxtRes{List: items}
	}
	return respond[ngapType.InitialContextSetupResponse](c, sessions)
}

// respond builds the response M, which has the UE's IDs and a list of sessions.
func respond[M any](c *ueContext, sessions any) ([]byte, error) {
	amfID, ranID := c.ids()
	return ngapmsg.Encode[M](reject, ngapmsg.Ignore(amfID), ngapmsg.Ignore(ranID), ngapmsg.Ignore(sessions))
}

func (g *GNB) setUpSessions(c *ueContext, message any, event prim.Message) {
	items := need[ngapType.PDUSessionResourceSetupListSUReq](message).List
	var opened ngapType.PDUSessionResourceSetupListSURes
	for _, item := range items {
		s := g.openSession(c, item.PDUSessionID, item.PDUSessionResourceSetupRequestTransfer)
		opened.List = append(opened.List, ngapType.PDUSessionResourceSetupItemSURes{
			PDUSessionID: s.ie(), PDUSessionResourceSetupResponseTransfer: must(transfer.SetupResponse(s.downlink)),
		})
	}
	pdu, err := respond[ngapType.PDUSessionResourceSetupResponse](c, &opened)
	g.write(c.amf, nil, pdu, err)
	event.Kind = prim.NGDownlinkNAS
	g.raise(event)
	for _, item := range items {
		g.passNAS(c, item.PDUSessionNASPDU)
	}
}

// modifySessions accepts every change, as the lab's gNB enforces no rate.
func (g *GNB) modifySessions(c *ueContext, message any) {
	items := need[ngapType.PDUSessionResourceModifyListModReq](message).List
	var modified ngapType.PDUSessionResourceModifyListModRes
	for _, item := range items {
		modified.List = append(modified.List, ngapType.PDUSessionResourceModifyItemModRes{
			PDUSessionID: item.PDUSessionID, PDUSessionResourceModifyResponseTransfer: must(transfer.ModifyResponse()),
		})
	}
	pdu, err := respond[ngapType.PDUSessionResourceModifyResponse](c, &modified)
	g.write(c.amf, nil, pdu, err)
	for _, item := range items {
		g.passNAS(c, item.NASPDU)
	}
}

func (g *GNB) releaseSessions(c *ueContext, message any, event prim.Message) {
	var released ngapType.PDUSessionResourceReleasedListRelRes
	for _, item := range need[ngapType.PDUSessionResourceToReleaseListRelCmd](message).List {
		g.closeSession(c, item.PDUSessionID.Value)
		released.List = append(released.List, ngapType.PDUSessionResourceReleasedItemRelRes{
			PDUSessionID: item.PDUSessionID, PDUSessionResourceReleaseResponseTransfer: must(transfer.ReleaseResponse()),
		})
	}
	pdu, err := respond[ngapType.PDUSessionResourceReleaseResponse](c, &released)
	g.write(c.amf, nil, pdu, err)
	event.Kind = prim.NGDownlinkNAS
	g.raise(event)
}
