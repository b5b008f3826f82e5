package dissect

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

func TestEveryFieldOfTheContainerHasItsPurpose(t *testing.T) {
	for field := range reflect.TypeFor[wire.Container]().Fields() {
		if fieldPurposes[field.Name] == "" && field.Name != "ForUE" {
			t.Errorf("fieldPurposes lacks %s", field.Name)
		}
	}
}

func onAir(nas, container []byte) *sim.Message {
	return &sim.Message{Link: sim.Air, RNTI: 1, Data: rrc.Message{Kind: prim.RRCInformation, Body: nas, Container: container}.Encode()}
}

func TestNASIsNamedAsFarAsItCanBeRead(t *testing.T) {
	const protected = "\x7e\x02MAC!\x01"
	for pdu, want := range map[string]string{
		"\x7e\x00\x4d\x03":                                     "Service Reject",
		protected + "\x7e\x00\x42":                             "Registration Accept",
		protected + "\x7e\x00\x67\x01\x00\x04\x2e\x01\x01\xc1": "PDU Session Establishment Request",
		protected + "\x7e\x00\x67\x01":                         "UL NAS Transport",
		protected + "\x91\x5c\x42":                             "ciphered NAS",
		"\x7e\x00\x40":                                         "NAS message 0x40",
	} {
		if got := Describe(onAir([]byte(pdu), nil), nil).NAS; got != want {
			t.Errorf("%x is %q, want %q", pdu, got, want)
		}
	}
}

func TestOneValueHasOneCheckValueInAnyField(t *testing.T) {
	inner := wire.Container{Token: [16]byte{1}}
	outer := wire.Container{Challenge: [16]byte{1}, Token: [16]byte{2}, ForUE: inner.Marshal()}
	fields := slices.DeleteFunc(Describe(onAir(nil, outer.Marshal()), nil).Fields, func(f Field) bool { return !f.Check })
	if len(fields) != 3 || fields[0].Value != fields[2].Value || fields[0].Value == fields[1].Value || fields[2].Group != passedOn {
		t.Errorf("%+v", fields)
	}
}

// A rogue and a running core may send anything.
func TestDamagedMessagesAreDescribed(t *testing.T) {
	container := (&wire.Container{Defences: 0xffff, Token: [16]byte{1}, KeyGrants: make([]byte, 68), SIB1Signature: make([]byte, 129)}).Marshal()
	setupResponse, err := ngapie.Add([]byte("\x20\x0e\x00\x0f\x00\x00\x02\x00\x0a\x40\x02\x00\x01\x00\x55\x40\x02\x00\x01"), container)
	if err != nil {
		t.Fatal(err)
	}
	random, malformed := rand.New(rand.NewPCG(1, 2)), 0
	for _, whole := range []*sim.Message{onAir([]byte("\x7e\x02MAC!\x01\x7e\x00\x67\x01\x00\x04\x2e\x01\x01\xc1"), container), {Link: sim.N2, Data: setupResponse}, {Link: sim.Xn, Data: container}} {
		for range 1000 {
			m := *whole
			m.Data = slices.Clone(m.Data[:len(m.Data)-random.IntN(2)*random.IntN(len(m.Data))])
			m.Data[random.IntN(min(len(m.Data), 32))] = byte(random.Uint32())
			if slices.ContainsFunc(Describe(&m, nil).Fields, func(f Field) bool { return strings.Contains(f.Name, "Malformed") }) {
				malformed++
			}
		}
	}
	if malformed == 0 {
		t.Error("none was said to be malformed")
	}
}
