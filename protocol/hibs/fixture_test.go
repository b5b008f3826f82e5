package hibs

import (
	"crypto/sha3"
	"errors"
	"io"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const (
	validity  = 500 * time.Millisecond
	tolerance = 100 * time.Millisecond
	year      = 365 * 24 * time.Hour
)

var (
	start   = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	home    = ident.PLMN{0x02, 0xf8, 0x39} // 208-93
	partner = ident.PLMN{0x00, 0xf1, 0x10} // 001-01
	amfID   = ident.AMF{0xca, 0xfe, 0x00}
	sib1    = []byte("system information block 1")
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func errOf[T any](_ T, err error) error { return err }

func expect(t testing.TB, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func after(d time.Duration) Expiry { return ExpiryAt(start.Add(d)) }

// stream is SHAKE256(seed), which any implementation can reproduce.
func stream(seed string) io.Reader {
	s := sha3.NewSHAKE256()
	must(s.Write([]byte(seed)))
	return s
}

// network is one key at each level, issued at start with the default lifetimes.
type network struct {
	random io.Reader
	pool   *NoncePool
	root   *RootKey
	amf    *AMFKey
	cell   ident.Cell
	key    *CellKey
}

func newNetwork(seed string, plmn ident.PLMN) *network {
	n := &network{random: stream(seed), cell: ident.Cell{PLMN: plmn, NCI: 0x10}}
	n.pool = NewNoncePool(n.random)
	n.useRoot(must(GenerateRootKey(n.random, plmn, 1, after(year))))
	return n
}

func (n *network) useRoot(root *RootKey) {
	request := must(NewRequest(n.random))
	grant := must(root.Issue(n.random, start, amfID, after(24*time.Hour), request.Share()))
	n.root, n.amf = root, must(request.AcceptAMFKey(start, root.Root(), amfID, grant))
	n.key = n.keyFor(n.cell)
}

func (n *network) keyFor(cell ident.Cell) *CellKey {
	request := must(NewRequest(n.random))
	grant := must(n.amf.Issue(n.random, start, cell, after(10*time.Minute), request.Share()))
	return must(request.AcceptCellKey(start, n.amf.Issuer(), cell, grant))
}

func (n *network) sign(now time.Time) []byte {
	return must(n.key.SignSIB1(n.pool, now, validity, sib1))
}

func (n *network) verifier() *Verifier {
	return NewVerifier(Trust{n.cell.PLMN, []Root{n.root.Root()}}, tolerance)
}

// eachFlip calls try with every copy of b that differs in one bit.
func eachFlip(b []byte, try func(bit int, flipped []byte)) {
	for bit := range 8 * len(b) {
		flipped := append([]byte(nil), b...)
		flipped[bit/8] ^= 1 << (bit % 8)
		try(bit, flipped)
	}
}
