// Package rrc encodes the lab's RRC messages. They have the names and the
// security of TS 38.331's, in a plain format of the lab's own.
package rrc

import (
	"encoding/binary"
	"errors"
	"strings"

	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// ErrMalformed is a message that does not decode.
var ErrMalformed = errors.New("malformed RRC message")

// Message is any message on the signalling bearer.
type Message struct {
	Kind prim.Kind
	// Body is NAS, a [Command] or a list of [Measurement], as Kind says.
	Body      []byte
	Container []byte
}

// Encode writes the kind, the body with its length, then any container.
func (m Message) Encode() []byte {
	b := binary.BigEndian.AppendUint16([]byte{byte(m.Kind)}, uint16(len(m.Body)))
	return appendContainer(append(b, m.Body...), m.Container)
}

// appendContainer costs two octets, as an OCTET STRING of this size does in PER.
func appendContainer(b, container []byte) []byte {
	if len(container) == 0 {
		return b
	}
	return append(binary.BigEndian.AppendUint16(b, uint16(len(container))), container...)
}

func cut(b []byte) (value, rest []byte, ok bool) {
	if len(b) < 2 || len(b) < 2+int(binary.BigEndian.Uint16(b)) {
		return nil, nil, false
	}
	end := 2 + int(binary.BigEndian.Uint16(b))
	return b[2:end], b[end:], true
}

func readContainer(b []byte) ([]byte, error) {
	container, rest, ok := cut(b)
	if len(b) > 0 && (!ok || len(rest) > 0) {
		return nil, ErrMalformed
	}
	return container, nil
}

// Decode reads a message. The result points into b.
func Decode(b []byte) (Message, error) {
	if len(b) == 0 || names[prim.Kind(b[0])] == "" {
		return Message{}, ErrMalformed
	}
	body, rest, ok := cut(b[1:])
	if !ok {
		return Message{}, ErrMalformed
	}
	container, err := readContainer(rest)
	return Message{prim.Kind(b[0]), body, container}, err
}

var names = map[prim.Kind]string{
	prim.RRCSetupComplete:           "RRCSetupComplete",
	prim.RRCInformation:             "InformationTransfer",
	prim.RRCSecurityModeCommand:     "SecurityModeCommand",
	prim.RRCSecurityModeComplete:    "SecurityModeComplete",
	prim.RRCMeasurementReport:       "MeasurementReport",
	prim.RRCReconfiguration:         "RRCReconfiguration",
	prim.RRCReconfigurationComplete: "RRCReconfigurationComplete",
	prim.RRCRelease:                 "RRCRelease",
}

// Is reports whether kind is an RRC message.
func Is(kind prim.Kind) bool { return names[kind] != "" }

// Name describes the message for a trace.
func (m Message) Name() string {
	if m.Kind != prim.RRCInformation {
		return names[m.Kind]
	}
	var parts []string
	if len(m.Body) > 0 {
		parts = append(parts, "NAS")
	}
	switch c, _ := wire.Parse(m.Container); {
	case !c.Token.IsZero():
		parts = append(parts, "token")
	case !c.Proof.IsZero():
		parts = append(parts, "recovery")
	case len(c.Sealed) > 0:
		parts = append(parts, "sealed T1")
	case c.Features.Has(wire.Fallback):
		parts = append(parts, "fallback")
	case len(m.Body) == 0:
		parts = append(parts, "key confirmation")
	}
	return names[m.Kind] + " (" + strings.Join(parts, ", ") + ")"
}

// Command is the body of a handover command.
type Command struct {
	PCI   uint16
	ARFCN uint32
	RNTI  uint32
	NCC   uint8
}

// Measurement is one entry in the body of a measurement report.
type Measurement struct {
	Cell  [ident.CellSize]byte
	Level int16
}

// Pack encodes a value of fixed size, or a slice of them.
func Pack(value any) []byte {
	b, err := binary.Append(nil, binary.BigEndian, value)
	if err != nil {
		panic(err) // only for a type without a fixed size
	}
	return b
}

// Unpack reads all the values that [Pack] wrote. A short last one is dropped.
func Unpack[T any](b []byte) (values []T) {
	for {
		var value T
		n, err := binary.Decode(b, binary.BigEndian, &value)
		if err != nil {
			return values
		}
		values, b = append(values, value), b[n:]
	}
}

// SIB1 is the broadcast that names a cell.
type SIB1 struct {
	Cell      ident.Cell
	TAC       uint32
	Container []byte
}

const sib1Size = ident.CellSize + 4

// Signed returns the part that a signature covers: all but the container.
func (s SIB1) Signed() []byte {
	cell := s.Cell.Bytes()
	return binary.BigEndian.AppendUint32(cell[:], s.TAC)
}

// Encode writes the whole broadcast.
func (s SIB1) Encode() []byte { return appendContainer(s.Signed(), s.Container) }

// DecodeSIB1 reads a broadcast. The result points into b.
func DecodeSIB1(b []byte) (SIB1, error) {
	if len(b) < sib1Size {
		return SIB1{}, ErrMalformed
	}
	container, err := readContainer(b[sib1Size:])
	return SIB1{ident.CellFromBytes([ident.CellSize]byte(b)), binary.BigEndian.Uint32(b[ident.CellSize:]), container}, err
}
