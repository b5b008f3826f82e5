package wire

import (
	"encoding/binary"
	"slices"

	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const (
	labelKeyRequest = "cellproof/v1 key request\x00"

	// MaxKeysPerRequest bounds the work that one request asks of the AMF.
	MaxKeysPerRequest = 32
	// MaxEndorsements is how many endorsed roots one container holds.
	MaxEndorsements = 64

	keyRequestSize = ident.CellSize + len(hibs.Point{})
)

// KeyRequest asks for one cell's key.
type KeyRequest struct {
	Cell  ident.Cell
	Share hibs.Point
}

// Append adds the record to a KeyRequests field.
func (r KeyRequest) Append(b []byte) []byte {
	cell := r.Cell.Bytes()
	return append(append(b, cell[:]...), r.Share[:]...)
}

// KeyRequestTranscript returns what a gNB signs. challenge is the AMF's, from
// NG Setup, so a request holds on one association only.
func KeyRequestTranscript(gnb ident.GNB, challenge baron.Token, sequence uint32, requests []byte) []byte {
	b := append([]byte(labelKeyRequest), gnb.PLMN[:]...)
	b = append(binary.BigEndian.AppendUint32(b, gnb.ID), gnb.Bits)
	b = binary.BigEndian.AppendUint32(append(b, challenge[:]...), sequence)
	return append(b, requests...)
}

// ParseKeyRequests reads a KeyRequests field.
func ParseKeyRequests(field []byte) ([]KeyRequest, error) {
	return records(field, keyRequestSize, MaxKeysPerRequest, func(b []byte) (KeyRequest, error) {
		return KeyRequest{cellOf(b), hibs.Point(b[ident.CellSize:])}, nil
	})
}

// ParseKeyGrants reads a KeyGrants field, which is in the order of the requests.
func ParseKeyGrants(field []byte) ([]hibs.Grant, error) {
	return records(field, hibs.GrantSize, MaxKeysPerRequest, hibs.ParseGrant)
}

// ParseEndorsements reads an Endorsements field.
func ParseEndorsements(field []byte) ([]hibs.Endorsement, error) {
	return records(field, hibs.EndorsementSize, MaxEndorsements, hibs.ParseEndorsement)
}

func records[T any](field []byte, size, most int, parse func([]byte) (T, error)) ([]T, error) {
	if len(field)%size != 0 || len(field) > most*size {
		return nil, ErrLength
	}
	list := make([]T, 0, len(field)/size)
	for b := range slices.Chunk(field, size) {
		record, err := parse(b)
		if err != nil {
			return nil, err
		}
		list = append(list, record)
	}
	return list, nil
}
