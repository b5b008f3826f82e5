package pdcp

import (
	"bytes"
	"errors"
	"testing"

	"github.com/free5gc/amf/cellproof/protocol/askey"
)

var key, payload = askey.KGNB{1}, []byte("a user's packet")

func TestAFrameOpensOnceAndOnlyAsItWasSent(t *testing.T) {
	ue, gnb := New(key, UE), New(key, GNB)
	frame, err := ue.Seal(1, payload)
	if err != nil || bytes.Contains(frame, payload) {
		t.Fatalf("the frame is %q, %v", frame, err)
	}
	for bit := range 8 * len(frame) {
		altered := bytes.Clone(frame)
		altered[bit/8] ^= 1 << (bit % 8)
		if _, err := gnb.Open(1, altered); err == nil {
			t.Fatalf("bit %d does not matter", bit)
		}
	}
	_, wrongBearer := gnb.Open(2, frame)
	_, reflected := ue.Open(1, frame)
	_, wrongKey := New(askey.KGNB{2}, GNB).Open(1, frame)
	for _, err := range []error{wrongBearer, reflected, wrongKey} {
		if !errors.Is(err, ErrIntegrity) {
			t.Errorf("got %v", err)
		}
	}
	if got, err := gnb.Open(1, frame); err != nil || !bytes.Equal(got, payload) {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := gnb.Open(1, frame); !errors.Is(err, ErrReplayed) {
		t.Errorf("its replay gave %v", err)
	}
}

func TestCOUNTMaySkipButNeverRepeats(t *testing.T) {
	ue, gnb := New(key, UE), New(key, GNB)
	ue.nextSent[1] = 1<<32 - 2
	frame, _ := ue.Seal(1, payload)
	if _, err := gnb.Open(1, frame); err != nil {
		t.Error(err)
	}
	if _, err := ue.Seal(1, payload); !errors.Is(err, ErrExhausted) {
		t.Errorf("got %v", err)
	}
}

func FuzzOpen(f *testing.F) {
	frame, _ := New(key, UE).Seal(1, payload)
	f.Add(uint8(1), frame)
	f.Fuzz(func(t *testing.T, bearer uint8, received []byte) {
		if got, err := New(key, GNB).Open(bearer, received); err == nil && !bytes.Equal(got, payload) {
			t.Fatalf("%x opened as %x", received, got)
		}
	})
}
