package main

import (
	"bytes"
	"fmt"
	"regexp"

	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// hexDecoration is what Wireshark, xxd -p and C arrays put between hex digits.
var hexDecoration = regexp.MustCompile(`0[xX]|[\s:,]`)

// inspectSIB1 reports claims only: a signature covers the SIB1 as it was encoded
// before the container was added, which a capture does not hold.
func inspectSIB1(path string, capture []byte) error {
	signature, found := findSIB1Signature(unhexCapture(capture))
	if !found {
		return fmt.Errorf("%s is neither a key file nor a SIB1 with a whole signature\n"+
			"hint: a key file has a \"format:\" line; a cell without a key sends SIB1 unsigned", path)
	}
	chain, stamp, err := hibs.ParseSIB1Signature(signature)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	fmt.Printf("SIB1 signature (its claims, not verified)\n  root %d\n", chain.RootSerial)
	fmt.Printf("  AMF %s, key %s, commitment %x\n", chain.AMF, describeEnd(chain.AMFExpiry.Time()), chain.AMFCommitment)
	fmt.Printf("  cell key %s, commitment %x\n", describeEnd(chain.CellExpiry.Time()), chain.CellCommitment)
	fmt.Printf("  signed %s, valid for %v\n", stamp.SignedAt.UTC().Format("2006-01-02T15:04:05.000Z"), stamp.Validity)
	return nil
}

// unhexCapture returns a capture that is not hex as it is.
func unhexCapture(capture []byte) []byte {
	var decoded yamlfile.Hex
	if text, err := yamlfile.Text("", capture); err == nil && decoded.UnmarshalText(hexDecoration.ReplaceAll(text, nil)) == nil {
		return decoded
	}
	return capture
}

// findSIB1Signature tries each bit offset, because unaligned PER puts the octets
// of lateNonCriticalExtension at any of them (X.691 §17).
func findSIB1Signature(sib1 []byte) (signature []byte, found bool) {
	if len(sib1) == hibs.SIB1SignatureSize {
		return sib1, true
	}
	blank := (&wire.Container{SIB1Signature: make([]byte, hibs.SIB1SignatureSize)}).Marshal()
	header := blank[:len(blank)-hibs.SIB1SignatureSize]
	for offset := range 8 {
		if _, rest, _ := bytes.Cut(dropBits(sib1, offset), header); len(rest) >= hibs.SIB1SignatureSize {
			return rest[:hibs.SIB1SignatureSize], true
		}
	}
	return nil, false
}

// dropBits returns the whole octets that follow the first n < 8 bits.
func dropBits(b []byte, n int) []byte {
	if n == 0 || len(b) == 0 {
		return b
	}
	shifted := make([]byte, len(b)-1)
	for i := range shifted {
		shifted[i] = b[i]<<n | b[i+1]>>(8-n)
	}
	return shifted
}
