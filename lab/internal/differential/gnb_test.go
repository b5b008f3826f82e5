package differential

import (
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
)

// connection is a node's record of one UE-associated logical NG connection.
type connection struct {
	name  string
	node  *node
	phone *phone
	// amfID is negative until the AMF has given it.
	amfID, ranID int64
	// ending is set from the AMF's command to release it.
	ending, released bool
	// capabilities come with the UE's context. Until then it cannot be handed over.
	capabilities *ngapType.UESecurityCapabilities
	sessions     map[int64]bool
	// handover is set at both ends of an N2 handover, and switching during an Xn one.
	handover  *handover
	switching *connection
	// failsSetup makes the node fail the next thing that it is asked to set up.
	failsSetup bool
}

func (w *world) open(n *node, p *phone) *connection {
	n.lastID++
	p.connections++
	c := &connection{name: fmt.Sprint(p.name, p.connections), node: n, phone: p, amfID: -1, ranID: n.lastID, sessions: map[int64]bool{}}
	w.connections = append(w.connections, c)
	return c
}

func (c *connection) amfUE() *ngapType.AMFUENGAPID { return &ngapType.AMFUENGAPID{Value: c.amfID} }
func (c *connection) ranUE() *ngapType.RANUENGAPID { return &ngapType.RANUENGAPID{Value: c.ranID} }

func (c *connection) sessionIDs() []int64 { return slices.Sorted(maps.Keys(c.sessions)) }

// release makes the node forget the connection. Its phone, if it is there, is idle.
func (c *connection) release() {
	c.released = true
	if c.phone.on[c.node.access] == c {
		delete(c.phone.on, c.node.access)
	}
}

// say sends a message of type M with the connection's two IDs, if the node still has it.
func say[M any](w *world, c *connection, criticality criticality, note string, ies ...any) {
	if !c.released && c.amfID >= 0 {
		w.send(c.node, c.phone, note, encode[M](criticality, append([]any{c.amfUE(), c.ranUE()}, ies...)...))
	}
}

// withAMFID prefers the node's own connection, as an Xn handover leaves two with one ID.
func (w *world) withAMFID(n *node, id int64) (found *connection) {
	for _, c := range w.connections {
		if c.amfID == id && c.node.amf == n.amf && (found == nil || c.node == n || found.node != n) {
			found = c
		}
	}
	return found
}

// addressee finds the connection that a message is for, and learns its AMF UE NGAP ID.
func (w *world) addressee(n *node, m any) *connection {
	amfID, ranID := ngapmsg.Get[ngapType.AMFUENGAPID](m), ngapmsg.Get[ngapType.RANUENGAPID](m)
	if ids := ngapmsg.Get[ngapType.UENGAPIDs](m); ids != nil {
		if amfID = ids.AMFUENGAPID; ids.UENGAPIDPair != nil {
			amfID, ranID = &ids.UENGAPIDPair.AMFUENGAPID, &ids.UENGAPIDPair.RANUENGAPID
		}
	}
	if amfID == nil {
		return nil
	}
	if c := w.withAMFID(n, amfID.Value); c != nil {
		return c
	}
	if container := ngapmsg.Get[ngapType.SourceToTargetTransparentContainer](m); container != nil {
		return w.admit(n, amfID.Value, container.Value)
	}
	for _, c := range w.connections {
		if c.node == n && c.amfID < 0 && ranID != nil && c.ranID == ranID.Value {
			c.amfID = amfID.Value
			return c
		}
	}
	return nil
}

// receive describes a PDU from the AMF, and has the node react to it.
func (w *world) receive(n *node, pdu []byte) fact {
	w.tally(pdu)
	m, err := ngapmsg.Decode(slices.Clone(pdu))
	if err != nil {
		return fact{where: n.name, name: "malformed " + ngapmsg.Name(pdu), fields: []field{{"error", err.Error()}}}
	}
	c := w.addressee(n, m)
	if c != nil && c.node == n {
		w.react(c, m)
	}
	if paging, ok := m.(*ngapType.Paging); ok {
		w.page(n, ngapmsg.Get[ngapType.UEPagingIdentity](paging).FiveGSTMSI)
	}
	return describer{w, n, c}.message(pdu, m)
}

func (w *world) react(c *connection, m any) {
	later := func(do func()) { w.later(c.node.name, do) }
	switch m := m.(type) {
	case *ngapType.InitialContextSetupRequest:
		ids := sessionsIn(ngapmsg.Get[ngapType.PDUSessionResourceSetupListCxtReq](m))
		later(func() { w.setContextUp(c, ngapmsg.Get[ngapType.UESecurityCapabilities](m), ids) })
	case *ngapType.PDUSessionResourceSetupRequest:
		later(func() { w.setSessionsUp(c, sessionsIn(ngapmsg.Get[ngapType.PDUSessionResourceSetupListSUReq](m))) })
	case *ngapType.PDUSessionResourceModifyRequest:
		ids := sessionsIn(ngapmsg.Get[ngapType.PDUSessionResourceModifyListModReq](m))
		later(func() {
			say[ngapType.PDUSessionResourceModifyResponse](w, c, reject, "", list[ngapType.PDUSessionResourceModifyListModRes](ids))
		})
	case *ngapType.PDUSessionResourceReleaseCommand:
		ids := sessionsIn(ngapmsg.Get[ngapType.PDUSessionResourceToReleaseListRelCmd](m))
		maps.DeleteFunc(c.sessions, func(id int64, _ bool) bool { return slices.Contains(ids, id) })
		later(func() {
			say[ngapType.PDUSessionResourceReleaseResponse](w, c, reject, "", list[ngapType.PDUSessionResourceReleasedListRelRes](ids))
		})
	case *ngapType.UEContextReleaseCommand:
		c.ending = true
		later(func() {
			say[ngapType.UEContextReleaseComplete](w, c, reject, c.name, list[ngapType.PDUSessionResourceListCxtRelCpl](c.sessionIDs()))
			c.release()
		})
	case *ngapType.RerouteNASRequest:
		later(c.release)
	case *ngapType.ErrorIndication:
		if cause := ngapmsg.Get[ngapType.Cause](m); cause != nil && cause.RadioNetwork != nil {
			later(c.release) // its IDs are wrong (TS 38.413 §10.6)
		}
	default:
		w.reactInHandover(c, m)
	}
}

const setUp = "(answer to a setup)"

func (w *world) setContextUp(c *connection, capabilities *ngapType.UESecurityCapabilities, ids []int64) {
	if c.failsSetup {
		c.failsSetup = false
		say[ngapType.InitialContextSetupFailure](w, c, reject, setUp, list[ngapType.PDUSessionResourceFailedToSetupListCxtFail](ids),
			ngapmsg.Cause(ngapType.CauseRadioNetworkPresentFailureInRadioInterfaceProcedure))
		return
	}
	c.capabilities = capabilities
	c.activate(ids)
	say[ngapType.InitialContextSetupResponse](w, c, reject, setUp, list[ngapType.PDUSessionResourceSetupListCxtRes](ids))
}

func (w *world) setSessionsUp(c *connection, ids []int64) {
	if c.failsSetup {
		c.failsSetup = false
		say[ngapType.PDUSessionResourceSetupResponse](w, c, reject, setUp, list[ngapType.PDUSessionResourceFailedToSetupListSURes](ids))
		return
	}
	c.activate(ids)
	say[ngapType.PDUSessionResourceSetupResponse](w, c, reject, setUp, list[ngapType.PDUSessionResourceSetupListSURes](ids))
}

func (c *connection) activate(ids []int64) {
	for _, id := range ids {
		c.sessions[id] = true
	}
}

// sessionsIn returns the IDs in any list of PDU sessions, which may be nil.
func sessionsIn[L any](l *L) (ids []int64) {
	if l != nil {
		for _, item := range bySession(reflect.ValueOf(l).Elem().Field(0)) {
			ids = append(ids, sessionOf(item))
		}
	}
	return ids
}

// list builds any list of PDU sessions, or nil of none. A transfer is its own name.
func list[L any](ids []int64) *L {
	if len(ids) == 0 {
		return nil
	}
	l := new(L)
	items := reflect.ValueOf(l).Elem().Field(0)
	for _, id := range ids {
		item := reflect.New(items.Type().Elem()).Elem()
		item.Field(0).Field(0).SetInt(id)
		if item.Field(1).Kind() == reflect.Slice {
			item.Field(1).SetBytes([]byte(item.Type().Field(1).Name))
		}
		items.Set(reflect.Append(items, item))
	}
	return l
}
