package channel

import (
	"bytes"
	"errors"
	"testing"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

var cell, otherCell = ident.Cell{NCI: 1}, ident.Cell{NCI: 2}

func pair() (ue, amf *Channel) { return new(New(askey.KAMF{1})), new(New(askey.KAMF{1})) }

// flips yields encoded with each bit flipped in turn.
func flips(encoded []byte) func(func([]byte) bool) {
	return func(yield func([]byte) bool) {
		for bit := range 8 * len(encoded) {
			altered := bytes.Clone(encoded)
			altered[bit/8] ^= 1 << (bit % 8)
			if !yield(altered) {
				return
			}
		}
	}
}

func TestAMessageIsGoodOnceAndOnlyAsItWasMeant(t *testing.T) {
	ue, amf := pair()
	encoded := ue.Sign(Access, &wire.Container{Cell: cell}, []byte("nas"))
	for altered := range flips(encoded) {
		if _, err := amf.Verify(Access, altered, []byte("nas")); err == nil {
			t.Fatalf("%x passed", altered)
		}
	}
	_, wrongPurpose := amf.Verify(Announce, encoded, []byte("nas"))
	_, wrongContext := amf.Verify(Access, encoded, []byte("other"))
	_, wrongKey := new(New(askey.KAMF{2})).Verify(Access, encoded, []byte("nas"))
	_, unsigned := amf.Verify(Access, wire.Covered(encoded), []byte("nas"))
	for _, err := range []error{wrongPurpose, wrongContext, wrongKey, unsigned} {
		if !errors.Is(err, ErrForged) {
			t.Errorf("got %v", err)
		}
	}
	if message, err := amf.Verify(Access, encoded, []byte("nas")); err != nil || message.Cell != cell {
		t.Errorf("the real one gave %+v, %v", message, err)
	}
	if _, err := amf.Verify(Access, encoded, []byte("nas")); !errors.Is(err, ErrReplayed) {
		t.Errorf("its replay gave %v", err)
	}
}

func TestT2OpensOnceAndForItsCellOnly(t *testing.T) {
	ue, amf := pair()
	t2 := askey.Nonce{2}
	sealed := ue.SealT2(cell, t2)
	for altered := range flips(sealed) {
		if _, err := amf.OpenT2(cell, altered); err == nil {
			t.Fatalf("%x opened", altered)
		}
	}
	if _, err := amf.OpenT2(otherCell, sealed); !errors.Is(err, ErrForged) {
		t.Errorf("another cell got %v", err)
	}
	if got, err := amf.OpenT2(cell, sealed); err != nil || got != t2 {
		t.Errorf("its cell got %x, %v", got, err)
	}
	if got, err := amf.OpenT2(cell, sealed); !errors.Is(err, ErrReplayed) || !got.IsZero() {
		t.Errorf("its replay got %x, %v", got, err)
	}
}

func TestT1IsBoundToTheCellTheNoncesUsedAndT2(t *testing.T) {
	ue, amf := pair()
	t1, t2 := askey.Nonce{1}, askey.Nonce{2}
	sealed := amf.SealT1(cell, policy.Nonces, t1, t2)
	_, wrongCell := ue.OpenT1(otherCell, policy.Nonces, sealed, t2)
	_, downgraded := ue.OpenT1(cell, policy.NonceRAN, sealed, t2)
	_, wrongT2 := ue.OpenT1(cell, policy.Nonces, sealed, askey.Nonce{3})
	_, reflected := amf.OpenT2(cell, sealed)
	for _, err := range []error{wrongCell, downgraded, wrongT2, reflected} {
		if !errors.Is(err, ErrForged) {
			t.Errorf("got %v", err)
		}
	}
	if got, err := ue.OpenT1(cell, policy.Nonces, sealed, t2); err != nil || got != t1 {
		t.Errorf("got %x, %v", got, err)
	}
}
