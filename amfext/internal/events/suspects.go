package events

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/free5gc/amf/cellproof/internal/status"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const maxSuspects = 1024

// suspects remembers the cells that UEs found impersonated, the latest 1024.
type suspects struct {
	mu    sync.Mutex
	cells map[ident.Cell]status.Suspect
}

// Suspect records the report of a gNB, which owns the cell near, that a
// transmitter claimed the cell suspect and did not prove it.
func (r *Recorder) Suspect(gnb fmt.Stringer, supi string, suspect, near ident.Cell) {
	r.Record(Recovery, gnb, supi, "a transmitter near %v claimed %v and did not prove it", near, suspect)
	s := &r.suspects
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.cells == nil {
		s.cells = map[ident.Cell]status.Suspect{}
	}
	s.cells[suspect] = status.Suspect{Cell: suspect.String(), Near: near.String(), Reports: s.cells[suspect].Reports + 1, Last: time.Now()}
	if len(s.cells) > maxSuspects {
		delete(s.cells, slices.MinFunc(slices.Collect(maps.Keys(s.cells)), func(a, b ident.Cell) int {
			return s.cells[a].Last.Compare(s.cells[b].Last)
		}))
	}
}

// list has the latest first.
func (s *suspects) list() []status.Suspect {
	s.mu.Lock()
	defer s.mu.Unlock()
	list := slices.AppendSeq([]status.Suspect{}, maps.Values(s.cells))
	slices.SortFunc(list, func(a, b status.Suspect) int { return b.Last.Compare(a.Last) })
	return list
}
