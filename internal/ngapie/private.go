package ngapie

import (
	"bytes"

	"github.com/free5gc/ngap/ngapType"
)

const privateMessage = Initiating | Message(ngapType.ProcedureCodePrivateMessage)

// privateIE starts a Private Message's body: no extension, one IE, a local ID.
var privateIE = []byte{0, 0, 0, 0, ID >> 8, ID & 0xff, criticalityIgnore}

// Private returns a Private Message (TS 38.413 §9.4.4) that holds container,
// which must be shorter than wire.MaxSize.
func Private(container []byte) []byte {
	ie := appendLength(bytes.Clone(privateIE), len(container))
	pdu := append(make([]byte, 0, pduHeaderSize+2+len(ie)+len(container)), 0, byte(privateMessage), criticalityIgnore)
	return append(append(appendLength(pdu, len(ie)+len(container)), ie...), container...)
}

// IsPrivate reports whether pdu is a Private Message of ours.
func IsPrivate(pdu []byte) bool {
	if MessageOf(pdu) != privateMessage {
		return false
	}
	b, ok := body(pdu)
	return ok && bytes.HasPrefix(b, privateIE)
}

func liftPrivate(pdu []byte) (stripped, container []byte, err error) {
	b, _ := body(pdu)
	container, rest, ok := cutValue(b[len(privateIE):])
	if !ok || len(rest) > 0 {
		return nil, nil, ErrMalformed
	}
	return nil, container, nil
}
