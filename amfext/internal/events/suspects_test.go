package events

import (
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/status"
)

func TestAFloodOfReportsDisplacesOnlyItsSendersOwn(t *testing.T) {
	for _, flooders := range []int{1, 100} {
		var s suspects
		s.add("flooder 0", status.Suspect{Cell: "true", Reports: 1, Last: time.Unix(0, 0)})
		s.add("honest", status.Suspect{Cell: "true", Reports: 1, Last: time.Unix(1, 0)})
		for i := range 5000 {
			s.add("flooder "+strconv.Itoa(i%flooders), status.Suspect{Cell: strconv.Itoa(i), Reports: 1, Last: time.Unix(int64(2+i), 0)})
		}
		list := s.list()
		if !slices.ContainsFunc(list, func(s status.Suspect) bool { return s.Cell == "true" }) {
			t.Errorf("%d flooders pushed the true report out", flooders)
		}
		if want := min(flooders*suspectQuota+1, maxSuspects); len(list) != want {
			t.Errorf("%d flooders left %d suspects, want %d", flooders, len(list), want)
		}
	}
}

func TestReportsOfOneCellAddUp(t *testing.T) {
	var s suspects
	for i, gnb := range []string{"a", "b", "a"} {
		s.add(gnb, status.Suspect{Cell: "x", Near: gnb, Reports: 1, Last: time.Unix(int64(i), 0)})
	}
	if list := s.list(); len(list) != 1 || list[0].Reports != 3 || list[0].Near != "a" {
		t.Errorf("%+v", list)
	}
}
