package pdcp

import (
	"crypto/aes"
	"crypto/cipher"
	"hash"

	"github.com/aead/cmac"
)

type keys struct{ ciphering, integrity [16]byte }

// algorithms are NEA2 and NIA2 (TS 33.401 B.1.3 and B.2.3): AES in counter mode,
// and AES-CMAC. free5GC's own expand the key and copy the packet at every call.
type algorithms struct {
	block cipher.Block
	mac   hash.Hash
	// scratch spares each packet two allocations.
	scratch [aes.BlockSize]byte
}

func (k *keys) expand() *algorithms {
	// None of these fails with a key of 16 bytes.
	ciphering, _ := aes.NewCipher(k.ciphering[:])
	integrity, _ := aes.NewCipher(k.integrity[:])
	mac, _ := cmac.New(integrity)
	return &algorithms{block: ciphering, mac: mac}
}

// input is COUNT, BEARER and DIRECTION, padded to 64 bits.
type input [8]byte

func inputOf(count uint32, bearer uint8, sender Side) input {
	return input{byte(count >> 24), byte(count >> 16), byte(count >> 8), byte(count), bearer<<3 | byte(sender)<<2}
}

// nea2 turns text in place, either way.
func (a *algorithms) nea2(in input, text []byte) {
	clear(a.scratch[copy(a.scratch[:], in[:]):])
	cipher.NewCTR(a.block, a.scratch[:]).XORKeyStream(text, text)
}

// nia2 returns the MAC-I, which holds until the next call of either method.
func (a *algorithms) nia2(in input, message []byte) []byte {
	a.mac.Reset()
	a.mac.Write(a.scratch[:copy(a.scratch[:], in[:])])
	a.mac.Write(message)
	return a.mac.Sum(a.scratch[:0])[:macSize]
}
