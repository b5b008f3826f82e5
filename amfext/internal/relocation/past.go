package relocation

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	amfcontext "github.com/free5gc/amf/internal/context"
)

const (
	// maxGUTIs is enough for four handovers of which the UE heard no new one.
	maxGUTIs = 8
	// The lengths of a 5G-TMSI and a 5G-S-TMSI, in hexadecimal.
	tmsiDigits  = 8
	sTMSIDigits = 12
)

// past is what is left of a UE's time at other AMFs. It does not change.
type past struct {
	ue *stock.UE
	// gutis hold until the UE has a new one (TS 24.501 §5.5.1.3.8), and the answer
	// that brings that can be lost. Only with the UE's MAC are they of any use.
	gutis []string
	// origins has, for each SM context that came with the UE, the AMF that its SMF
	// calls, or "" if an AMF of release c84a1f6 did not say. An SMF may give a later
	// session the same reference.
	origins map[*amfcontext.SmContext]string
	index   *aliases
}

func pastOf(u *stock.UE) *past {
	p, _ := u.Past.(*past)
	return p
}

// aliases finds UEs by the 5G-S-TMSIs that they had elsewhere. An AMF that has
// restarted gives those out again, so one can stand for several UEs.
type aliases struct {
	mu      sync.Mutex
	bySTMSI map[string][]*stock.UE
}

// sTMSI is the part of a 5G-GUTI that every first message has.
func sTMSI(guti string) string { return guti[max(len(guti)-sTMSIDigits, 0):] }

func gutiOf(guami string, tmsi int32) string { return fmt.Sprintf("%s%08x", guami, uint32(tmsi)) }

// remember gives a UE that has just been adopted its past.
func (m *Mover) remember(u *stock.UE, ours *namf.Context) {
	p := &past{ue: u, gutis: ours.GUTIs[:min(len(ours.GUTIs), maxGUTIs)], origins: map[*amfcontext.SmContext]string{}, index: &m.aliases}
	for session := range u.Sessions {
		p.origins[session] = ours.Origins[session.PduSessionID()]
	}
	u.Past = p
}

// list makes the UE known by its earlier names.
func (p *past) list() {
	p.index.mu.Lock()
	defer p.index.mu.Unlock()
	if p.index.bySTMSI == nil {
		p.index.bySTMSI = map[string][]*stock.UE{}
	}
	for _, guti := range p.gutis {
		p.index.bySTMSI[sTMSI(guti)] = append(p.index.bySTMSI[sTMSI(guti)], p.ue)
	}
}

// Forget undoes list.
func (p *past) Forget() {
	p.index.mu.Lock()
	defer p.index.mu.Unlock()
	for _, guti := range p.gutis {
		id := sTMSI(guti)
		if others := slices.DeleteFunc(p.index.bySTMSI[id], func(u *stock.UE) bool { return u == p.ue }); len(others) > 0 {
			p.index.bySTMSI[id] = others
		} else {
			delete(p.index.bySTMSI, id)
		}
	}
}

// Candidates returns the UEs at this AMF that may call themselves so. A MAC must
// tell which one does, if any.
func (m *Mover) Candidates(claimed stock.Identity) (found []*stock.UE) {
	if u := m.ues.WithTMSI(claimed.TMSI); u != nil && claimed.IsOurs() {
		found = append(found, u)
	}
	m.aliases.mu.Lock()
	defer m.aliases.mu.Unlock()
	if len(m.aliases.bySTMSI) == 0 {
		return found
	}
	return append(found, m.aliases.bySTMSI[sTMSI(gutiOf(claimed.GUAMI, claimed.TMSI))]...)
}

// gutisOf returns those by which a UE may call itself, the latest first.
func gutisOf(u *stock.UE) (gutis []string) {
	own := namf.GUAMI(amfcontext.GetSelf().ServedGuamiList[0])
	u.Index()
	for _, tmsi := range u.TMSIs() {
		gutis = append(gutis, gutiOf(own, tmsi))
	}
	if p := pastOf(u); p != nil {
		gutis = append(gutis, p.gutis...)
	}
	return gutis[:min(len(gutis), maxGUTIs)]
}

// originOf returns the AMF that a session's SMF calls.
func originOf(u *stock.UE, session *amfcontext.SmContext) string {
	if p := pastOf(u); p != nil {
		if origin, came := p.origins[session]; came {
			return origin
		}
	}
	return amfcontext.GetSelf().GetIPv4Uri()
}

// leave drops a UE that is now the AMF's whose port has the root to.
func (m *Mover) leave(u *stock.UE, to string) {
	gone := trail{to: to, at: time.Now(), registered: u.Context.UeCmRegistered[stock.Access]}
	m.directory.Meet(to)
	m.left.put(u.SUPI(), gone)
	for _, guti := range gutisOf(u) {
		m.left.put(sTMSI(guti), gone)
	}
	u.Discard()
}
