package hibs

import (
	"encoding/binary"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const (
	labelSIB1    = "cellproof/v1 hibs sib1"
	labelOtherSI = "cellproof/v1 hibs other si"
	labelAnswer  = "cellproof/v1 hibs answer"

	chainSize = 1 + 3 + 4 + 32 + 3 + 32
	stampSize = 4 + 2

	// SIB1SignatureSize and ShortSignatureSize are lengths on the wire.
	SIB1SignatureSize  = chainSize + ShortSignatureSize
	ShortSignatureSize = stampSize + signatureSize

	// MaxValidity is the longest Δt that a signature can state.
	MaxValidity = (1<<16 - 1) * time.Millisecond
)

// Chain leads from a root to a cell key. It omits the cell's identity: the
// verifier takes that from SIB1, so a key signs for its own cell only.
type Chain struct {
	RootSerial     uint8
	AMF            ident.AMF
	AMFExpiry      Expiry
	AMFCommitment  Point
	CellExpiry     Expiry
	CellCommitment Point
}

// append writes the cell key's expiry as seconds before its parent's, so a
// cell key that outlives its parent has no encoding.
func (c *Chain) append(b []byte) []byte {
	b = c.AMFExpiry.append(append(append(b, c.RootSerial), c.AMF[:]...))
	lead := c.AMFExpiry - c.CellExpiry
	b = append(append(b, c.AMFCommitment[:]...), byte(lead>>16), byte(lead>>8), byte(lead))
	return append(b, c.CellCommitment[:]...)
}

func (c *Chain) issuer(root Root) *Issuer { return &Issuer{root, c.AMF, c.AMFExpiry, c.AMFCommitment} }

func (c *Chain) node(root Root, cell ident.Cell) (node, error) {
	amf, err := c.issuer(root).node()
	if err != nil {
		return node{}, err
	}
	return amf.child(labelCell, cellIdentity(cell, c.CellExpiry), c.CellCommitment)
}

// Stamp bounds a signature in time (§6.5).
type Stamp struct {
	SignedAt time.Time
	Validity time.Duration
}

// parseStamp reads the time of signing as milliseconds before the cell key's
// expiry, and Δt in milliseconds.
func parseStamp(b []byte, cellExpiry Expiry) Stamp {
	lead := time.Duration(binary.BigEndian.Uint32(b)) * time.Millisecond
	return Stamp{cellExpiry.Time().Add(-lead), time.Duration(binary.BigEndian.Uint16(b[4:])) * time.Millisecond}
}

// ParseSIB1Signature reads what a signature claims, without verifying it.
func ParseSIB1Signature(b []byte) (Chain, Stamp, error) {
	if len(b) != SIB1SignatureSize {
		return Chain{}, Stamp{}, ErrMalformed
	}
	amfExpiry := Expiry(binary.BigEndian.Uint32(b[4:]))
	lead := Expiry(b[40])<<16 | Expiry(b[41])<<8 | Expiry(b[42])
	if lead > amfExpiry {
		return Chain{}, Stamp{}, ErrMalformed
	}
	chain := Chain{b[0], ident.AMF(b[1:4]), amfExpiry, Point(b[8:40]), amfExpiry - lead, Point(b[43:chainSize])}
	return chain, parseStamp(b[chainSize:], chain.CellExpiry), nil
}

// SignSIB1 returns the chain and a signature on sib1 that holds for validity.
func (k *CellKey) SignSIB1(pool *NoncePool, now time.Time, validity time.Duration, sib1 []byte) ([]byte, error) {
	return k.appendSignature(k.chain.append(make([]byte, 0, SIB1SignatureSize)), labelSIB1, pool, now, validity, sib1)
}

// SignOtherSI returns the short form, which relies on the chain in SIB1.
func (k *CellKey) SignOtherSI(pool *NoncePool, now time.Time, validity time.Duration, si []byte) ([]byte, error) {
	return k.appendSignature(make([]byte, 0, ShortSignatureSize), labelOtherSI, pool, now, validity, si)
}

// SignAnswer is [CellKey.SignSIB1] for a message to one UE. It has the chain
// too, as the key may be newer than the UE's last SIB1.
func (k *CellKey) SignAnswer(pool *NoncePool, now time.Time, validity time.Duration, answer []byte) ([]byte, error) {
	return k.appendSignature(k.chain.append(make([]byte, 0, SIB1SignatureSize)), labelAnswer, pool, now, validity, answer)
}

func (k *CellKey) appendSignature(b []byte, label string, pool *NoncePool, now time.Time, validity time.Duration, message []byte) ([]byte, error) {
	lead := int64(k.chain.CellExpiry)*1000 - now.UnixMilli()
	switch {
	case lead <= 0:
		return nil, ErrCellExpired
	case lead > MaxCellLifetime.Milliseconds() || validity < 0 || validity > MaxValidity:
		return nil, ErrLifetime
	}
	n, err := pool.take()
	if err != nil {
		return nil, err
	}
	b = binary.BigEndian.AppendUint32(b, uint32(lead))
	b = binary.BigEndian.AppendUint16(b, uint16(validity.Milliseconds()))
	signature := k.key.sign(n, label, b[len(b)-stampSize:], message)
	return append(b, signature[:]...), nil
}
