package rrc

import (
	"bytes"
	"testing"

	"github.com/free5gc/amf/cellproof/protocol/prim"
)

func FuzzDecode(f *testing.F) {
	f.Add(Message{prim.RRCInformation, []byte("nas"), []byte{1}}.Encode())
	f.Add(SIB1{TAC: 1, Container: []byte{1}}.Encode())
	f.Fuzz(func(t *testing.T, b []byte) {
		if m, err := Decode(b); err == nil && (m.Name() == "" || !bytes.HasPrefix(b, m.Encode())) {
			t.Errorf("%x came back as %x", b, m.Encode())
		}
		if s, err := DecodeSIB1(b); err == nil && !bytes.HasPrefix(b, s.Encode()) {
			t.Errorf("%x came back as %x", b, s.Encode())
		}
	})
}
