package core

import (
	"encoding/binary"
	"net/http"
	"net/netip"
	"sync"

	"github.com/free5gc/openapi/models"
	"github.com/google/uuid"

	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
)

// Pool holds the UEs' addresses. A session's is the first plus its uplink TEID.
var Pool = netip.MustParsePrefix("10.60.0.0/14")

func addressOf(teid uint32) netip.Addr {
	first := binary.BigEndian.Uint32(Pool.Addr().AsSlice())
	return netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, first+teid)))
}

func teidOf(address netip.Addr) uint32 {
	first, own := Pool.Addr().As4(), address.As4()
	return binary.BigEndian.Uint32(own[:]) - binary.BigEndian.Uint32(first[:])
}

// sessionKey names a PDU session as the UE does.
type sessionKey struct {
	supi string
	id   uint8
}

// session is what the SMF and the UPF know of a PDU session.
type session struct {
	sessionKey
	ref     string
	slice   models.Snssai
	uplink  transfer.Tunnel
	address netip.Addr
	rateMbs uint16 // the session AMBR
	// amf is the API root of the AMF that made the session. As in free5GC's
	// SMF, a later servingNfId does not change it.
	amf        string
	statusPath string // for the notice of release

	downlink   transfer.Tunnel // unset while the user plane is inactive
	activating bool            // a gNB is being asked for a downlink tunnel
	releasing  bool
	gnbTold    bool      // the gNB has had the command to release
	handover   *handover // nil unless an N2 handover has begun
	held       [][]byte  // packets that wait for a downlink tunnel
	paging     *paging   // nil unless they have no tunnel to wait for yet
}

// handover is one N2 handover of a session.
type handover struct {
	directPath bool            // the source can forward to the target
	target     transfer.Tunnel // set once the handover is prepared
	forwarded  bool            // the source was given a tunnel to forward on
}

// sessionTable is shared by the SMF and the UPF, in place of PFCP. A session
// key keeps its TEID for good, so the subscribers bound the table's size.
type sessionTable struct {
	mu        sync.RWMutex // also guards every session
	teids     map[sessionKey]uint32
	byTEID    map[uint32]*session
	byRef     map[string]*session
	handovers int
	heldBytes int
}

func newSessionTable() *sessionTable {
	return &sessionTable{teids: map[sessionKey]uint32{}, byTEID: map[uint32]*session{}, byRef: map[string]*session{}}
}

// add gives s its reference, TEID and address, and stores a copy in place of
// any session with the same key (TS 29.502 §5.2.2.2.1).
func (u *upf) add(s session) (session, error) {
	s.ref = uuid.NewString()
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.teids[s.sessionKey] == 0 {
		teid := uint32(len(u.teids) + 1)
		if !Pool.Contains(addressOf(teid)) {
			return s, refuse(http.StatusInternalServerError, "INSUFFICIENT_RESOURCES", "every address in %v is taken", Pool)
		}
		u.teids[s.sessionKey] = teid
	}
	s.uplink.TEID = u.teids[s.sessionKey]
	s.address = addressOf(s.uplink.TEID)
	if old := u.byTEID[s.uplink.TEID]; old != nil {
		u.remove(old)
	}
	stored := new(s)
	u.byTEID[s.uplink.TEID], u.byRef[s.ref] = stored, stored
	return s, nil
}

// update runs change on a session, under the lock.
func (t *sessionTable) update(ref string, change func(*session) error) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	s := t.byRef[ref]
	if s == nil {
		return refuse(http.StatusNotFound, "CONTEXT_NOT_FOUND", "no SM context %q", ref)
	}
	return change(s)
}

// updateByKey is update for a caller that has no reference.
func (t *sessionTable) updateByKey(key sessionKey, change func(*session) error) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	s := t.byTEID[t.teids[key]]
	if s == nil {
		return refuse(http.StatusNotFound, "CONTEXT_NOT_FOUND", "%q has no PDU session %d", key.supi, key.id)
	}
	return change(s)
}

func (u *upf) release(ref string) error {
	return u.update(ref, func(s *session) error {
		u.remove(s)
		return nil
	})
}

func (t *sessionTable) count() (sessions, handovers int) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return len(t.byRef), t.handovers
}

// The caller of the following methods holds the lock.

func (u *upf) remove(s *session) {
	u.discardHeld(s, DropNoSession)
	u.endHandover(s)
	s.stopPaging()
	delete(u.byTEID, s.uplink.TEID)
	delete(u.byRef, s.ref)
}

func (u *upf) beginHandover(s *session, directPath bool) {
	u.endHandover(s)
	s.handover = &handover{directPath: directPath}
	u.handovers++
}

func (u *upf) endHandover(s *session) {
	if s.handover != nil {
		u.handovers--
	}
	s.handover = nil
	u.sendHeld(s)
}
