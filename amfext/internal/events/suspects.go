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

const (
	maxSuspects = 1024
	// suspectQuota is how many cells one gNB's reports can hold a place for.
	suspectQuota = 32
)

// suspects remembers the cells that UEs found impersonated. A report takes the
// place of an older one of the same gNB, or of a gNB that has more.
type suspects struct {
	mu sync.Mutex
	// byGNB has each gNB's reports, the latest last.
	byGNB map[string][]status.Suspect
	total int
}

// Suspect records the report of a gNB, which owns the cell near, that a
// transmitter claimed the cell suspect and did not prove it.
func (r *Recorder) Suspect(gnb fmt.Stringer, supi string, suspect, near ident.Cell) {
	r.Record(Recovery, gnb, supi, "a transmitter near %v claimed %v and did not prove it", near, suspect)
	r.suspects.add(gnb.String(), status.Suspect{Cell: suspect.String(), Near: near.String(), Reports: 1, Last: time.Now()})
}

func (s *suspects) add(gnb string, report status.Suspect) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.byGNB == nil {
		s.byGNB = map[string][]status.Suspect{}
	}
	own := s.byGNB[gnb]
	switch at := slices.IndexFunc(own, func(old status.Suspect) bool { return old.Cell == report.Cell }); {
	case at >= 0:
		report.Reports += own[at].Reports
		s.remove(gnb, at)
	case len(own) == suspectQuota:
		s.remove(gnb, 0)
	case s.total == maxSuspects:
		s.remove(s.loudest(), 0)
	}
	s.byGNB[gnb] = append(s.byGNB[gnb], report)
	s.total++
}

func (s *suspects) remove(gnb string, at int) {
	if s.byGNB[gnb] = slices.Delete(s.byGNB[gnb], at, at+1); len(s.byGNB[gnb]) == 0 {
		delete(s.byGNB, gnb)
	}
	s.total--
}

// loudest returns the gNB with the most reports, and among equals the oldest.
func (s *suspects) loudest() (gnb string) {
	var most []status.Suspect
	for name, reports := range s.byGNB {
		if len(reports) > len(most) || len(reports) == len(most) && reports[0].Last.Before(most[0].Last) {
			gnb, most = name, reports
		}
	}
	return gnb
}

// list has each cell once, the latest first.
func (s *suspects) list() []status.Suspect {
	s.mu.Lock()
	defer s.mu.Unlock()
	cells := map[string]status.Suspect{}
	for _, reports := range s.byGNB {
		for _, report := range reports {
			other := cells[report.Cell]
			if report.Reports += other.Reports; other.Last.After(report.Last) {
				report.Near, report.Last = other.Near, other.Last
			}
			cells[report.Cell] = report
		}
	}
	list := slices.AppendSeq([]status.Suspect{}, maps.Values(cells))
	slices.SortFunc(list, func(a, b status.Suspect) int { return b.Last.Compare(a.Last) })
	return list
}
