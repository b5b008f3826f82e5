package suci

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"
)

// Sizes of ECIES profile A (TS 33.501 §C.3.4.1).
const (
	keySize = 32
	tagSize = 8
)

func seal(home *ecdh.PublicKey, plaintext []byte, random io.Reader) ([]byte, error) {
	var seed [keySize]byte
	if _, err := io.ReadFull(random, seed[:]); err != nil {
		return nil, fmt.Errorf("drawing the SUCI's ephemeral key: %w", err)
	}
	ephemeral, err := ecdh.X25519().NewPrivateKey(seed[:])
	if err != nil {
		return nil, err
	}
	public := ephemeral.PublicKey().Bytes()
	stream, macKey, err := agree(ephemeral, home, public)
	if err != nil {
		return nil, err
	}
	ciphertext := make([]byte, len(plaintext))
	stream.XORKeyStream(ciphertext, plaintext)
	return slices.Concat(public, ciphertext, tag(macKey, ciphertext)), nil
}

func open(home *ecdh.PrivateKey, output []byte) ([]byte, error) {
	if len(output) <= keySize+tagSize {
		return nil, errors.New("the SUCI is too short for profile A")
	}
	public, ciphertext, received := output[:keySize], output[keySize:len(output)-tagSize], output[len(output)-tagSize:]
	ephemeral, err := ecdh.X25519().NewPublicKey(public)
	if err != nil {
		return nil, err
	}
	stream, macKey, err := agree(home, ephemeral, public)
	if err != nil {
		return nil, err
	}
	if !hmac.Equal(received, tag(macKey, ciphertext)) {
		return nil, errors.New("the SUCI's MAC does not verify")
	}
	plaintext := make([]byte, len(ciphertext))
	stream.XORKeyStream(plaintext, ciphertext)
	return plaintext, nil
}

// agree expands the shared secret with the KDF of ANSI X9.63. Its first block
// is the AES key and initial counter, its second the MAC key.
func agree(own *ecdh.PrivateKey, peer *ecdh.PublicKey, ephemeral []byte) (cipher.Stream, []byte, error) {
	secret, err := own.ECDH(peer)
	if err != nil {
		return nil, nil, fmt.Errorf("agreeing on the SUCI's key: %w", err)
	}
	first := sha256.Sum256(slices.Concat(secret, []byte{0, 0, 0, 1}, ephemeral))
	second := sha256.Sum256(slices.Concat(secret, []byte{0, 0, 0, 2}, ephemeral))
	block, err := aes.NewCipher(first[:16])
	if err != nil {
		return nil, nil, err
	}
	return cipher.NewCTR(block, first[16:]), second[:], nil
}

func tag(key, ciphertext []byte) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write(ciphertext)
	return mac.Sum(nil)[:tagSize]
}
