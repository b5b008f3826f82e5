package ngapie

import (
	"bytes"
	"errors"
	"testing"

	"github.com/free5gc/ngap"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/internal/testtool"
)

// The sizes take both the IE's and the PDU's length across 127 bytes.
func TestEveryRecordedPDUSurvivesOurIE(t *testing.T) {
	for i, pdu := range testtool.Recording(t) {
		for size := 1; size <= 300; size++ {
			container := bytes.Repeat([]byte{byte(size)}, size)
			extended, err := Add(pdu, container)
			if err != nil {
				t.Fatal(err)
			}
			if _, err := ngap.Decoder(bytes.Clone(extended)); err != nil {
				t.Fatalf("PDU %d with %d bytes: free5GC cannot decode it: %v", i, size, err)
			}
			stripped, lifted, err := Lift(extended)
			if err != nil || !bytes.Equal(stripped, pdu) || !bytes.Equal(lifted, container) {
				t.Fatalf("PDU %d with %d bytes came back as %x and %x, %v", i, size, stripped, lifted, err)
			}
		}
	}
}

func TestAPDUWithoutOurIEPassesUntouched(t *testing.T) {
	for i, pdu := range testtool.Recording(t) {
		if stripped, container, err := Lift(pdu); err != nil || container != nil || &stripped[0] != &pdu[0] || len(stripped) != len(pdu) {
			t.Errorf("PDU %d was changed or copied", i)
		}
	}
}

func TestAMisplacedOrOversizedIEIsRefused(t *testing.T) {
	once, _ := Add(testtool.Recording(t)[0], []byte{1})
	twice, _ := Add(once, []byte{1})
	notLast, _ := Put(once, 9999, []byte{1})
	for _, pdu := range [][]byte{twice, notLast} {
		if _, _, err := Lift(pdu); !errors.Is(err, ErrMisplaced) {
			t.Errorf("Lift(%x) gave %v", pdu, err)
		}
	}
	if _, err := Add(once, make([]byte, maxLength)); !errors.Is(err, ErrTooLong) {
		t.Errorf("an oversized container gave %v", err)
	}
}

func TestIDsAndNASAreFoundAsTheDecoderFindsThem(t *testing.T) {
	pdu := testtool.Recording(t)[4]
	decoded, _ := ngap.Decoder(bytes.Clone(pdu))
	ies := decoded.InitiatingMessage.Value.UplinkNASTransport.ProtocolIEs.List
	for _, id := range []int64{1, 255, 256, 1<<40 - 1} {
		ies[0].Value.AMFUENGAPID.Value, ies[1].Value.RANUENGAPID.Value = id, id&(1<<32-1)
		pdu, _ = ngap.Encoder(*decoded)
		amf, _ := FindID(pdu, uint16(ngapType.ProtocolIEIDAMFUENGAPID))
		ran, _ := FindID(pdu, uint16(ngapType.ProtocolIEIDRANUENGAPID))
		if amf != id || ran != id&(1<<32-1) {
			t.Errorf("ID %d was read as %d and %d", id, amf, ran)
		}
	}
	if nas := FindOctets(pdu, uint16(ngapType.ProtocolIEIDNASPDU)); !bytes.Equal(nas, ies[2].Value.NASPDU.Value) {
		t.Errorf("NAS was read as %x", nas)
	}
}

// The sizes take the IE and the PDU across each boundary of fragments, either way.
func TestAPDUInFragmentsIsSplicedAsTheCodecWouldEncodeIt(t *testing.T) {
	const idNAS = uint16(ngapType.ProtocolIEIDNASPDU)
	small := testtool.Recording(t)[4]
	decoded, _ := ngap.Decoder(bytes.Clone(small))
	nas := decoded.InitiatingMessage.Value.UplinkNASTransport.ProtocolIEs.List[2].Value.NASPDU
	for _, boundary := range []int{fragmentUnit, 2 * fragmentUnit, 5 * fragmentUnit} {
		for size := boundary - 80; size < boundary+8; size++ {
			nas.Value = bytes.Repeat([]byte{byte(size)}, size)
			pdu, err := Put(small, idNAS, appendValue(nil, nas.Value))
			if err != nil || !IsPlain(pdu) || !bytes.Equal(FindOctets(pdu, idNAS), nas.Value) {
				t.Fatalf("%d bytes were not put, or not found: %v", size, err)
			}
			// Where the two differ, the codec has left out an empty last part.
			if want, _ := ngap.Encoder(*decoded); !bytes.Equal(pdu, want) && len(pdu) != len(want)+1 {
				t.Fatalf("%d bytes are not encoded as by free5GC", size)
			}
			extended, _ := Add(pdu, []byte("a container"))
			if _, err := ngap.Decoder(bytes.Clone(extended)); err != nil {
				t.Fatalf("%d bytes: free5GC cannot decode it: %v", size, err)
			}
			if stripped, container, err := Lift(extended); !bytes.Equal(stripped, pdu) || string(container) != "a container" {
				t.Fatalf("%d bytes came back with %q, %v", size, container, err)
			}
		}
	}
}

func TestTheReleasedIDIsFoundInEitherForm(t *testing.T) {
	for _, id := range []int64{0, 255, 256, 1<<40 - 1} {
		amf := ngapType.AMFUENGAPID{Value: id}
		for _, ids := range []*ngapType.UENGAPIDs{
			{Present: ngapType.UENGAPIDsPresentAMFUENGAPID, AMFUENGAPID: &amf},
			{Present: ngapType.UENGAPIDsPresentUENGAPIDPair, UENGAPIDPair: &ngapType.UENGAPIDPair{AMFUENGAPID: amf}},
		} {
			pdu, err := ngapmsg.Encode[ngapType.UEContextReleaseCommand](ngapType.CriticalityPresentReject, ids)
			if got, ok := FindReleasedID(pdu); !ok || got != id {
				t.Errorf("%d was read as %d from %x, %v", id, got, pdu, err)
			}
		}
	}
}

func TestAPrivateMessageHoldsItsContainer(t *testing.T) {
	for _, size := range []int{1, 119, 120, 127, 128, 4000} {
		container := bytes.Repeat([]byte{7}, size)
		if stripped, lifted, err := Lift(Private(container)); err != nil || stripped != nil || !bytes.Equal(lifted, container) {
			t.Errorf("%d bytes came back as %x and %x, %v", size, stripped, lifted, err)
		}
	}
}

func FuzzLift(f *testing.F) {
	for _, pdu := range testtool.Recording(f) {
		extended, _ := Add(pdu, []byte{1, 2})
		f.Add(extended)
	}
	f.Add(Private([]byte{1}))
	f.Fuzz(func(t *testing.T, pdu []byte) {
		before := bytes.Clone(pdu)
		stripped, container, err := Lift(pdu)
		FindID(pdu, 10)
		FindReleasedID(pdu)
		FindOctets(pdu, 38)
		_, _ = Put(pdu, 26, make([]byte, 7))
		if !bytes.Equal(pdu, before) {
			t.Fatal("the input was changed")
		}
		if err != nil || len(container) == 0 || stripped == nil {
			return
		}
		again, err := Add(stripped, container)
		if err != nil {
			t.Fatal(err)
		}
		if _, lifted, err := Lift(again); err != nil || !bytes.Equal(lifted, container) {
			t.Fatalf("%x came back as %x, %v", container, lifted, err)
		}
	})
}
