package keyfile

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// maxRange is more gNBs than an enrolment list holds.
const maxRange = 100_000

// ParseGNBs reads ID[/BITS] or FIRST-LAST[/BITS]. An ID has 32 bits unless stated.
func ParseGNBs(plmn ident.PLMN, text string) (ids []ident.GNB, _ error) {
	numbers, length, stated := strings.Cut(text, "/")
	if !stated {
		length = "32"
	}
	from, to, isRange := strings.Cut(numbers, "-")
	if !isRange || from == "" {
		from, to = numbers, numbers
	}
	first, firstErr := yamlfile.Scalar[uint32](from)
	last, lastErr := yamlfile.Scalar[uint32](to)
	bits, bitsErr := yamlfile.Scalar[uint8](length)
	if err := cmp.Or(firstErr, lastErr, bitsErr, ident.GNB{ID: last, Bits: bits}.Validate()); err != nil {
		return nil, err
	}
	if last < first || last-first >= maxRange {
		return nil, fmt.Errorf("%.40q is not a rising range of up to %d IDs", text, maxRange)
	}
	for i := range last - first + 1 {
		ids = append(ids, ident.GNB{PLMN: plmn, ID: first + i, Bits: bits})
	}
	return ids, nil
}
