package stock

import (
	"encoding/binary"
	"slices"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	amfcontext "github.com/free5gc/amf/internal/context"
	amfnas "github.com/free5gc/amf/internal/nas"
	nassecurity "github.com/free5gc/amf/internal/nas/nas_security"
)

// tmsis are the 5G-TMSIs that a UE answers to. Those before the present one hold
// for a UE that never heard of a change (TS 24.501 §5.5.1.3.8), or of several.
type tmsis [3]int32

const (
	present = iota
	previous
	lastUsed
)

// The 5G-S-TMSI IE ends with the 5G-TMSI, which the AMF never makes 0.
const tmsiOffset, sTMSISize = 3, 7

// TMSIs returns those that the UE answers to, the present one first.
func (u *UE) TMSIs() []int32 {
	return slices.DeleteFunc(slices.Clone(u.tmsis[:]), func(tmsi int32) bool { return tmsi == 0 })
}

// Index follows a change of 5G-TMSI.
func (u *UE) Index() {
	if tmsi := u.Context.Tmsi; tmsi != u.tmsis[present] {
		u.table.index(u, tmsis{present: tmsi, previous: u.tmsis[present], lastUsed: u.tmsis[lastUsed]})
	}
}

// Used records the 5G-TMSI under which the UE has proved itself.
func (u *UE) Used(tmsi int32) {
	if next := u.tmsis; next[lastUsed] != tmsi && slices.Contains(next[:], tmsi) {
		next[lastUsed] = tmsi
		u.table.index(u, next)
	}
}

// RegistersAfresh reports a first message that the AMF takes for an initial
// registration, at which it drops any security context and authenticates the UE.
func (in *Inbound) RegistersAfresh() bool {
	const securityHeader, messageType, registrationType = 7, 2, 3
	message := in.NAS()
	if !IsPlainNAS(in.PDU) {
		message = message[min(securityHeader, len(message)):]
	}
	return !IsSecuredNAS(in.PDU) && len(message) > registrationType && message[messageType] == nas.MsgTypeRegistrationRequest &&
		message[registrationType]&0x07 == nasMessage.RegistrationType5GSInitialRegistration
}

// Named returns the UE to which the AMF would give a first message, with no proof
// at all: by the 5G-S-TMSI IE, or else by the SUCI of an initial registration.
func (t *Table) Named(in *Inbound) *UE {
	if ie := ngapie.Find(in.PDU, IDSTMSI); len(ie) >= sTMSISize {
		return t.withSTMSI(ie)
	}
	message, err := nassecurity.DecodePlainNasNoIntegrityCheck(in.NAS())
	if err != nil || message.GmmMessage == nil || message.RegistrationRequest == nil {
		return nil
	}
	suci, kind, _ := amfnas.GetNas5GSMobileIdentity(message.GmmMessage)
	if kind != "SUCI" || !t.hasSUCI(suci) {
		return nil
	}
	var named *UE
	for _, entry := range amfcontext.GetSelf().UePool.Range {
		// Anyone can put another's SUCI in a context of their own.
		if amfUe := entry.(*amfcontext.AmfUe); amfUe.Suci == suci && (named == nil || !named.IsDefended()) {
			named = t.withAmfUe(amfUe)
		}
	}
	return named
}

// hasSUCI spares nearly every registration the walk through the AMF's pool, in which
// each step waits for memory several times. An index could not follow the AMF's
// handlers, which change a context's SUCI as they run.
func (t *Table) hasSUCI(suci string) bool {
	t.mu.RLock()
	defer t.mu.RUnlock()
	for _, amfUe := range t.contexts {
		if amfUe.Suci == suci {
			return true
		}
	}
	return false
}

func (t *Table) withSTMSI(ie []byte) *UE {
	tmsi := int32(binary.BigEndian.Uint32(ie[tmsiOffset:]))
	if u := t.WithTMSI(tmsi); u != nil {
		return u
	}
	// The AMF may have given it out in a handler that is still running.
	for _, entry := range amfcontext.GetSelf().UePool.Range {
		if amfUe := entry.(*amfcontext.AmfUe); amfUe.Tmsi == tmsi {
			return t.withAmfUe(amfUe)
		}
	}
	return nil
}

// NameNobody makes the AMF take a first message for that of a UE it does not know,
// in a context of its own. Given a 5G-S-TMSI IE, it looks no further.
func (in *Inbound) NameNobody() { in.PDU = Overwrite(in.PDU, IDSTMSI, make([]byte, sTMSISize)) }
