package load

import (
	"sync"
	"time"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
)

// stopwatch adds up the time that each handover spends in the core, from what
// passes a district's N2 sockets. It runs from each message to the AMF's answer,
// which is three times over N2 and once over Xn.
type stopwatch struct {
	mu    sync.Mutex
	epoch time.Time
	// byID has the handovers by AMF UE NGAP ID, of which one over N2 has two. Only
	// the target's command to the UE shows which two belong together.
	byID      map[int64]*passage
	byCommand map[string]*passage
}

type passage struct {
	// spent is the times of the answers, less those of the messages.
	spent   time.Duration
	arrived bool
}

// reset also forgets what failed handovers have left.
func (s *stopwatch) reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	// The kernel's time stamps are on the wall clock.
	s.epoch, s.byID, s.byCommand = time.Now().Round(0), map[int64]*passage{}, map[string]*passage{}
}

func amfIDIn(pdu []byte) (int64, bool) {
	if ngapie.MessageOf(pdu) == ngapie.ReleaseCommand {
		return ngapie.FindReleasedID(pdu)
	}
	return ngapie.AMFID(pdu)
}

func commandIn(pdu []byte) string {
	return string(ngapie.Find(pdu, uint16(ngapType.ProtocolIEIDTargetToSourceTransparentContainer)))
}

// see takes a PDU in either direction, and returns the total if it ends a handover.
func (s *stopwatch) see(pdu []byte, when time.Time) (total time.Duration, ended bool) {
	id, named := amfIDIn(pdu)
	if !named {
		return 0, false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	p, at := s.byID[id], when.Sub(s.epoch)
	switch message := ngapie.MessageOf(pdu); {
	case message == ngapie.HandoverRequired || message == ngapie.PathSwitchRequest:
		s.byID[id] = &passage{spent: -at, arrived: message == ngapie.PathSwitchRequest}
	case message == ngapie.HandoverRequest:
		s.byID[id] = &passage{spent: at}
	case p == nil:
	case message == ngapie.HandoverAcknowledge:
		p.spent -= at
		s.byCommand[commandIn(pdu)] = p
	case message == ngapie.HandoverCommand:
		if atTarget := s.byCommand[commandIn(pdu)]; atTarget != nil {
			atTarget.spent += p.spent + at
			s.byID[id] = atTarget
			delete(s.byCommand, commandIn(pdu))
		}
	case message == ngapie.HandoverNotify:
		p.spent, p.arrived = p.spent-at, true
		delete(s.byID, id)
	case message == ngapie.ReleaseCommand || message == ngapie.PathSwitchAcknowledge:
		delete(s.byID, id)
		return p.spent + at, p.arrived
	}
	return 0, false
}
