package load

import (
	"crypto/rand"
	"errors"
	"sync"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// checkedOneIn is the sample of grants that the generator checks, of those for
// cells that carry no UE.
const checkedOneIn = 100

// mint is the cheap half of a key for a cell that never signs. A real gNB spends
// three times as much on a key as the AMF does, on a new secret share and on
// checking the grant. The AMF's work is the same for a share that it has seen.
type mint struct {
	secrets [wire.MaxKeysPerRequest]*hibs.Request

	mu sync.Mutex
	// skip is how many grants pass before the next check.
	skip   int
	issuer hibs.Issuer
	batch  *hibs.Batch
}

func newMint() (m *mint, err error) {
	m = &mint{}
	for i := range m.secrets {
		if m.secrets[i], err = hibs.NewRequest(rand.Reader); err != nil {
			return nil, err
		}
	}
	return m, nil
}

// appendRequests asks for the keys of count cells, from first on.
func (m *mint) appendRequests(b []byte, first ident.Cell, count int) []byte {
	for i := range count {
		b = wire.KeyRequest{Cell: nth(first, i), Share: m.secrets[i].Share()}.Append(b)
	}
	return b
}

func nth(first ident.Cell, n int) ident.Cell {
	first.NCI += uint64(n)
	return first
}

// check takes the grants that answer appendRequests, and says if it checked one.
func (m *mint) check(first ident.Cell, chain []byte, grants []hibs.Grant) (checked bool, _ error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	i := m.skip
	if m.skip -= len(grants); m.skip >= 0 {
		return false, nil
	}
	m.skip += checkedOneIn
	issuer, err := hibs.ParseIssuer(chain)
	if err != nil {
		return true, errors.New("the AMF's chain cannot be read")
	}
	if m.batch == nil || issuer != m.issuer {
		m.issuer, m.batch = issuer, hibs.NewBatch(issuer)
	}
	_, err = m.batch.Accept(m.secrets[i], time.Now(), nth(first, i), grants[i])
	return true, err
}
