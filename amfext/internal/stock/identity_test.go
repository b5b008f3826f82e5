package stock

import (
	"bytes"
	"encoding/hex"
	"testing"

	"github.com/free5gc/aper"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	amfcontext "github.com/free5gc/amf/internal/context"
)

// withNAS returns an Initial UE Message that has only this NAS message.
func withNAS(message []byte) []byte {
	pdu, _ := ngapie.Put([]byte{0x00, 0x0f, 0x40, 3, 0, 0, 0}, IDNAS, append([]byte{byte(len(message)) & 0x7f}, message...))
	return pdu
}

var claims = map[string]Identity{
	"7e010000000001" + "7e004c000007f4fe0000000005":         {"fe00", 5, false},
	"7e010000000001" + "7e004102000bf202f839cafe0000000005": {"20893cafe00", 5, true},
	"7e004102000bf202f839cafe0000000005":                    {}, // unprotected
	"7e010000000001" + "7e004102000bf202f839cafe00":         {}, // cut
}

func TestAUEsIdentityIsReadFromItsFirstMessage(t *testing.T) {
	for text, want := range claims {
		message, _ := hex.DecodeString(text)
		if got, ok := IdentityIn(withNAS(message)); got != want || ok != (want != Identity{}) {
			t.Errorf("%s gave %+v, %t", text, got, ok)
		}
	}
}

func TestOurSTMSIIsTheCodecs(t *testing.T) {
	want, err := aper.MarshalWithParams(ngapType.FiveGSTMSI{
		AMFSetID:   ngapType.AMFSetID{Value: aper.BitString{Bytes: []byte{0xab, 0xc0}, BitLength: 10}},
		AMFPointer: ngapType.AMFPointer{Value: aper.BitString{Bytes: []byte{0x0d << 2}, BitLength: 6}},
		FiveGTMSI:  ngapType.FiveGTMSI{Value: []byte{1, 2, 3, 4}},
	}, "valueExt")
	if got := STMSIOf(&amfcontext.AmfUe{Guti: "20893caabcd01020304"}); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x, %v", got, want, err)
	}
}

func FuzzIdentity(f *testing.F) {
	for text := range claims {
		message, _ := hex.DecodeString(text)
		f.Add(message)
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		pdu := withNAS(message)
		if claimed, ok := IdentityIn(pdu); ok && len(claimed.GUAMI) < 4 {
			t.Fatalf("%x claims the GUAMI %q, which would match any AMF", message, claimed.GUAMI)
		}
	})
}
