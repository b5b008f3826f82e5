package main

import (
	"bytes"
	"fmt"
	"math/big"
	"testing"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

func TestSIB1SignatureIsFoundAtEveryBitOffset(t *testing.T) {
	want := bytes.Repeat([]byte{0xa5, 0x3c, 0xff}, hibs.SIB1SignatureSize/3)
	sib1 := append([]byte{0xff, 0x12, 0x84}, (&wire.Container{SIB1Signature: want}).Marshal()...)
	for padding := range uint(8) {
		capture := new(big.Int).Lsh(new(big.Int).SetBytes(sib1), padding).Bytes()
		for _, form := range []string{"%s", "%x\r\n", "% X", "\ufeff%# x"} {
			if got, _ := findSIB1Signature(unhexCapture(fmt.Appendf(nil, form, capture))); !bytes.Equal(got, want) {
				t.Errorf("%d bits of padding, as %q: got %x", padding, form, got)
			}
		}
		if _, found := findSIB1Signature(capture[:len(capture)-1]); found {
			t.Errorf("%d bits of padding: found in a capture that is cut short", padding)
		}
	}
}

func FuzzSIB1Capture(f *testing.F) {
	f.Add((&wire.Container{SIB1Signature: make([]byte, hibs.SIB1SignatureSize)}).Marshal())
	f.Add([]byte("0x01:10 81"))
	f.Fuzz(func(t *testing.T, capture []byte) {
		if signature, found := findSIB1Signature(unhexCapture(capture)); found && len(signature) != hibs.SIB1SignatureSize {
			t.Errorf("a signature of %d bytes", len(signature))
		}
	})
}
