package core

import (
	"encoding/binary"
	"net"
	"net/http"
	"net/netip"
	"sync"

	"github.com/google/uuid"

	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
)

// addressBase is 10.60.0.0. A session's address is this plus its uplink TEID.
const addressBase = 10<<24 | 60<<16

// sessionKey names a PDU session as the UE does.
type sessionKey struct {
	supi string
	id   uint8
}

// session is what the SMF and the UPF know of a PDU session.
type session struct {
	sessionKey
	ref        string
	uplink     transfer.Tunnel
	address    netip.Addr
	amfID      string
	statusPath string // at the serving AMF, for the notice of release

	downlink    transfer.Tunnel // unset while the user plane is inactive
	handingOver bool
	target      transfer.Tunnel // set once the handover is prepared
	held        [][]byte        // replies that wait for a downlink tunnel
}

// sessionTable is shared by the SMF and the UPF, in place of PFCP. A session
// key keeps its TEID for good, so the subscribers bound the table's size.
type sessionTable struct {
	n3 *net.UDPConn

	mu        sync.Mutex // also guards every session
	teids     map[sessionKey]uint32
	byTEID    map[uint32]*session
	byRef     map[string]*session
	handovers int
}

func newSessionTable(n3 *net.UDPConn) *sessionTable {
	return &sessionTable{
		n3: n3, teids: map[sessionKey]uint32{}, byTEID: map[uint32]*session{}, byRef: map[string]*session{},
	}
}

// add gives s its reference, TEID and address, and stores a copy in place of
// any session with the same key (TS 29.502 §5.2.2.2.1).
func (t *sessionTable) add(s session) session {
	s.ref = uuid.NewString()
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.teids[s.sessionKey] == 0 {
		t.teids[s.sessionKey] = uint32(len(t.teids) + 1)
	}
	s.uplink.TEID = t.teids[s.sessionKey]
	s.address = netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, addressBase+s.uplink.TEID)))
	if old := t.byTEID[s.uplink.TEID]; old != nil {
		t.remove(old)
	}
	stored := new(s)
	t.byTEID[s.uplink.TEID], t.byRef[s.ref] = stored, stored
	return s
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

func (t *sessionTable) release(ref string) error {
	return t.update(ref, func(s *session) error {
		t.remove(s)
		return nil
	})
}

func (t *sessionTable) count() (sessions, handovers int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.byRef), t.handovers
}

// The caller of the following methods holds the lock.

func (t *sessionTable) remove(s *session) {
	t.endHandover(s)
	delete(t.byTEID, s.uplink.TEID)
	delete(t.byRef, s.ref)
}

func (t *sessionTable) beginHandover(s *session) {
	t.endHandover(s)
	s.handingOver = true
	t.handovers++
}

func (t *sessionTable) endHandover(s *session) {
	if s.handingOver {
		t.handovers--
	}
	s.handingOver, s.target = false, transfer.Tunnel{}
}
