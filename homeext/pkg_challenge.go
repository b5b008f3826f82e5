package homeext

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/free5gc/amf/cellproof/internal/pkgapi"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const (
	labelPKGChallenge    = "cellproof/v1 pkg challenge"
	pkgChallengeLifetime = 30 * time.Second
)

// pkgChallenges makes key requests fresh and single-use. A challenge is a
// counter, a time and a MAC under a key that dies with the process, so handing
// one out stores nothing. Spending one stores a counter per enrolled AMF.
type pkgChallenges struct {
	key    [32]byte
	issued atomic.Uint64

	mu    sync.Mutex // guards spent
	spent map[ident.AMF]uint64
}

func newPKGChallenges(random io.Reader) (*pkgChallenges, error) {
	c := &pkgChallenges{spent: make(map[ident.AMF]uint64)}
	if _, err := io.ReadFull(random, c.key[:]); err != nil {
		return nil, fmt.Errorf("reading randomness: %w", err)
	}
	return c, nil
}

func (c *pkgChallenges) tag(body []byte) []byte {
	mac := hmac.New(sha256.New, c.key[:])
	mac.Write([]byte(labelPKGChallenge + "\x00"))
	mac.Write(body)
	return mac.Sum(nil)[:16]
}

func (c *pkgChallenges) next(now time.Time) []byte {
	body := binary.BigEndian.AppendUint64(nil, c.issued.Add(1))
	body = binary.BigEndian.AppendUint64(body, uint64(now.UnixMilli()))
	return append(body, c.tag(body)...)
}

// spend accepts only a challenge newer than amf's last, whatever the clock does.
func (c *pkgChallenges) spend(now time.Time, amf ident.AMF, challenge [pkgapi.ChallengeSize]byte) *pkgRefusal {
	body, tag := challenge[:16], challenge[16:]
	counter, madeAt := binary.BigEndian.Uint64(body), time.UnixMilli(int64(binary.BigEndian.Uint64(body[8:])))
	if !hmac.Equal(tag, c.tag(body)) {
		return &pkgRefusal{http.StatusForbidden, pkgapi.CauseStale, "the challenge is not from this PKG process"}
	}
	if now.Sub(madeAt).Abs() > pkgChallengeLifetime {
		return &pkgRefusal{http.StatusForbidden, pkgapi.CauseStale, "the challenge has expired"}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if counter <= c.spent[amf] {
		return &pkgRefusal{http.StatusForbidden, pkgapi.CauseReplayed, "this AMF has used this challenge or a later one"}
	}
	c.spent[amf] = counter
	return nil
}
