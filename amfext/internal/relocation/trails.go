package relocation

import (
	"sync"
	"time"

	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
)

const (
	// maxTrails is the most in each of two generations.
	maxTrails = 1 << 15
	// transitLimit is how long a UE may be with neither its old AMF nor its new one.
	transitLimit = time.Second
)

// trails remembers where the latest UEs went, by SUPI and by 5G-S-TMSI. A trail
// only says whom to ask first: calls reach a UE without one, so it can be dropped
// at any time, and nobody need tell this AMF of a session's end.
type trails struct {
	mu            sync.Mutex
	recent, older map[string]trail
}

// trail is the zero value for a UE that is not known to have left.
type trail struct {
	// to is the root of the other AMF's port, if it said.
	to string
	at time.Time
	// registered is set until the UDM has told this AMF that it is no longer the UE's.
	registered bool
}

func (t trail) exists() bool { return !t.at.IsZero() }

// refusal is the answer to whoever asks this AMF for the UE.
func (t trail) refusal() error {
	switch {
	case !t.exists():
		return namf.ErrNoContext
	case time.Since(t.at) < transitLimit:
		return namf.ErrInTransit
	}
	return namf.ErrMoved
}

func (t *trails) get(id string) trail {
	t.mu.Lock()
	defer t.mu.Unlock()
	if found, ok := t.recent[id]; ok {
		return found
	}
	return t.older[id]
}

func (t *trails) put(id string, latest trail) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.recent == nil || len(t.recent) >= maxTrails {
		t.recent, t.older = map[string]trail{}, t.recent
	}
	t.recent[id] = latest
}
