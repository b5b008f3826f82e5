package keyfile

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// The reasons for which a look-up or an enrolment fails.
var (
	ErrNotEnrolled = errors.New("not enrolled")
	ErrRevoked     = errors.New("credential is revoked")
	ErrEnrolled    = errors.New("already enrolled")
	ErrOverlap     = errors.New("gNB IDs overlap")
)

// Member is what the enrolment list says of one AMF or gNB.
type Member struct {
	PublicKey ed25519.PublicKey
	Revoked   bool
}

func (m Member) active() bool { return m.PublicKey != nil && !m.Revoked }

func (m Member) key() (ed25519.PublicKey, error) {
	switch {
	case m.PublicKey == nil:
		return nil, ErrNotEnrolled
	case m.Revoked:
		return nil, ErrRevoked
	}
	return m.PublicKey, nil
}

// Enrolment lists the AMFs and gNBs of one PLMN that may ask for keys.
type Enrolment struct {
	PLMN ident.PLMN
	amfs map[ident.AMF]Member
	gnbs map[ident.GNB]Member
	// below counts, for each shorter ID, the active gNBs whose IDs start with it.
	below map[ident.GNB]int
}

// NewEnrolment returns an empty list.
func NewEnrolment(plmn ident.PLMN) *Enrolment {
	return &Enrolment{plmn, map[ident.AMF]Member{}, map[ident.GNB]Member{}, map[ident.GNB]int{}}
}

// GNB returns a gNB's public key, ErrNotEnrolled or ErrRevoked.
func (e *Enrolment) GNB(id ident.GNB) (ed25519.PublicKey, error) { return e.gnbs[id].key() }

// AMF returns an AMF's public key, ErrNotEnrolled or ErrRevoked.
func (e *Enrolment) AMF(plmn ident.PLMN, id ident.AMF) (ed25519.PublicKey, error) {
	if plmn != e.PLMN {
		return nil, ErrNotEnrolled
	}
	return e.amfs[id].key()
}

// AMFs returns the listed IDs in order, revoked ones included.
func (e *Enrolment) AMFs() []ident.AMF {
	return slices.SortedFunc(maps.Keys(e.amfs), func(a, b ident.AMF) int { return slices.Compare(a[:], b[:]) })
}

// GNBs returns the listed IDs in the order of their cells, revoked ones included.
func (e *Enrolment) GNBs() []ident.GNB {
	return slices.SortedFunc(maps.Keys(e.gnbs), func(a, b ident.GNB) int {
		return cmp.Or(cmp.Compare(a.Cell(0).NCI, b.Cell(0).NCI), cmp.Compare(a.Bits, b.Bits))
	})
}

// EnrolAMF adds an AMF, or gives a revoked one a new key.
func (e *Enrolment) EnrolAMF(id ident.AMF, key ed25519.PublicKey) error {
	if err := e.amfs[id].mayBecome(key); err != nil {
		return fmt.Errorf("AMF %s: %w", id, err)
	}
	e.amfs[id] = Member{PublicKey: key}
	return nil
}

// EnrolGNB adds a gNB, or gives a revoked one a new key. No cell may belong to
// two gNBs, or either could get the other's cell keys.
func (e *Enrolment) EnrolGNB(id ident.GNB, key ed25519.PublicKey) error {
	if err := cmp.Or(id.Validate(), e.gnbs[id].mayBecome(key)); err != nil {
		return fmt.Errorf("gNB %s: %w", id, err)
	}
	if id.PLMN != e.PLMN {
		return fmt.Errorf("gNB %s is outside the list's PLMN %s", id, e.PLMN)
	}
	if other, found := e.overlapping(id); found {
		return fmt.Errorf("%w: %s and %s would share cells", ErrOverlap, id, other)
	}
	e.gnbs[id] = Member{PublicKey: key}
	for _, prefix := range prefixes(id) {
		e.below[prefix]++
	}
	return nil
}

func (m Member) mayBecome(key ed25519.PublicKey) error {
	switch {
	case m.active():
		return ErrEnrolled
	case m.Revoked && m.PublicKey.Equal(key):
		return ErrRevoked
	}
	return checkSize("publicKey", key, ed25519.PublicKeySize)
}

func (e *Enrolment) overlapping(id ident.GNB) (ident.GNB, bool) {
	for _, prefix := range prefixes(id) {
		if e.gnbs[prefix].active() {
			return prefix, true
		}
	}
	if e.below[id] > 0 {
		for _, other := range e.GNBs() {
			if e.gnbs[other].active() && id.Owns(other.Cell(0)) {
				return other, true
			}
		}
	}
	return ident.GNB{}, false
}

// prefixes returns the shorter gNB IDs that would own id's cells.
func prefixes(id ident.GNB) (shorter []ident.GNB) {
	for {
		id.ID, id.Bits = id.ID>>1, id.Bits-1
		if id.Validate() != nil {
			return shorter
		}
		shorter = append(shorter, id)
	}
}

// RevokeAMF marks an AMF's credential as revoked. Doing so again is no error.
func (e *Enrolment) RevokeAMF(id ident.AMF) error {
	m, listed := e.amfs[id]
	if !listed {
		return fmt.Errorf("AMF %s: %w", id, ErrNotEnrolled)
	}
	e.amfs[id] = Member{m.PublicKey, true}
	return nil
}

// RevokeGNB marks a gNB's credential as revoked. Doing so again is no error.
func (e *Enrolment) RevokeGNB(id ident.GNB) error {
	m, listed := e.gnbs[id]
	if !listed {
		return fmt.Errorf("gNB %s: %w", id, ErrNotEnrolled)
	}
	if m.active() {
		for _, prefix := range prefixes(id) {
			e.below[prefix]--
		}
	}
	e.gnbs[id] = Member{m.PublicKey, true}
	return nil
}
