package channel

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

const (
	labelT2 = "cellproof/v1 t2\x00"
	labelT1 = "cellproof/v1 t1\x00"

	uplink, downlink = 0, 1

	sequenceSize = 4
	gcmNonceSize = 12
	gcmTagSize   = 16
)

// SealT2 hides the UE's nonce from the gNBs, for the AMF to give to target only.
func (c *Channel) SealT2(target ident.Cell, t2 askey.Nonce) []byte {
	return c.seal(uplink, labelT2, target, t2[:], nil)
}

// OpenT2 is the AMF's side of [Channel.SealT2].
func (c *Channel) OpenT2(target ident.Cell, sealed []byte) (t2 askey.Nonce, err error) {
	err = c.open(t2[:], uplink, labelT2, target, sealed, nil)
	return t2, err
}

// SealT1 tells the UE how the path switch to target ended: which nonces are in
// the final key, and T1. It is bound to the T2 that the target was given.
// A nonce that is not in use is zero.
func (c *Channel) SealT1(target ident.Cell, used policy.Defences, t1, t2 askey.Nonce) []byte {
	return c.seal(downlink, labelT1, target, t1[:], binary.BigEndian.AppendUint16(t2[:], uint16(used)))
}

// OpenT1 is the UE's side of [Channel.SealT1].
func (c *Channel) OpenT1(target ident.Cell, used policy.Defences, sealed []byte, t2 askey.Nonce) (t1 askey.Nonce, err error) {
	err = c.open(t1[:], downlink, labelT1, target, sealed, binary.BigEndian.AppendUint16(t2[:], uint16(used)))
	return t1, err
}

// seal returns the sequence number, then AES-256-GCM's ciphertext and tag.
func (c *Channel) seal(direction byte, label string, target ident.Cell, secret, bound []byte) []byte {
	sealed := binary.BigEndian.AppendUint32(make([]byte, 0, sequenceSize+len(secret)+gcmTagSize), c.next())
	nonce, associated := inputs(direction, sealed, label, target, bound)
	return c.aead().Seal(sealed, nonce, secret, associated)
}

func (c *Channel) open(secret []byte, direction byte, label string, target ident.Cell, sealed, bound []byte) error {
	if len(sealed) != sequenceSize+len(secret)+gcmTagSize {
		return ErrForged
	}
	nonce, associated := inputs(direction, sealed[:sequenceSize], label, target, bound)
	opened, err := c.aead().Open(nil, nonce, sealed[sequenceSize:], associated)
	if err != nil {
		return ErrForged
	}
	if err := c.accept(binary.BigEndian.Uint32(sealed)); err != nil {
		return err
	}
	copy(secret, opened)
	return nil
}

func inputs(direction byte, sequence []byte, label string, target ident.Cell, bound []byte) (nonce, associated []byte) {
	b := make([]byte, gcmNonceSize, 64)
	b[0] = direction
	copy(b[gcmNonceSize-sequenceSize:], sequence)
	cell := target.Bytes()
	b = append(append(append(b, label...), cell[:]...), bound...)
	return b[:gcmNonceSize], b[gcmNonceSize:]
}

// aead is built for each use: kept, it would triple the AMF's memory per UE.
func (c *Channel) aead() cipher.AEAD {
	block, err := aes.NewCipher(c.sealKey[:])
	if err != nil {
		panic(err) // only for a wrong key length
	}
	aead, err := cipher.NewGCM(block)
	if err != nil {
		panic(err) // only for a wrong block size
	}
	return aead
}
