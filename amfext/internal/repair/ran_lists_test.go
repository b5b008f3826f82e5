package repair

import (
	"math/rand/v2"
	"testing"

	"github.com/sirupsen/logrus"

	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	amfcontext "github.com/free5gc/amf/internal/context"
	"github.com/free5gc/amf/internal/logger"
)

// place is where a gNB has a UE. The gNBs all draw on the same few IDs.
type place struct {
	ran *amfcontext.AmfRan
	id  int64
}

func TestTheListsStayRightWhilePathSwitchesOverlap(t *testing.T) {
	logger.Log.SetLevel(logrus.ErrorLevel)
	const ues, ids = 4, 6
	random, taken := rand.New(rand.NewPCG(1, 2)), map[place]bool{}
	rans := []*amfcontext.AmfRan{{Log: logger.NgapLog}, {Log: logger.NgapLog}}
	vacancy := func() place {
		for {
			if p := (place{rans[random.IntN(len(rans))], random.Int64N(ids)}); !taken[p] {
				taken[p] = true
				return p
			}
		}
	}
	var connections [ues]*amfcontext.RanUe
	var at [ues]place
	for i := range ues {
		at[i] = vacancy()
		connections[i], _ = at[i].ran.NewRanUe(at[i].id)
	}

	// begin does what the AMF's handler does before it calls the SMF, and end the rest.
	begin := func(i int) (end func()) {
		ranUe, to := connections[i], vacancy()
		mend := KeepRANLists(stock.Connection{RanUe: ranUe})
		ranUe.RanUeNgapId = to.id
		return func() {
			if random.IntN(5) > 0 && ranUe.SwitchToRan(to.ran, to.id) == nil {
				at[i], to = to, at[i]
			}
			mend()
			delete(taken, to)
		}
	}
	var ends [ues]func()
	for step := range 5000 {
		if i := random.IntN(ues); ends[i] == nil {
			ends[i] = begin(i)
		} else {
			ends[i]()
			if ends[i] = nil; (place{connections[i].Ran, connections[i].RanUeNgapId}) != at[i] {
				t.Fatalf("after step %d, UE %d is not where its gNB has it", step, i)
			}
		}
		listed := 0
		for _, ran := range rans {
			for range ran.RanUeList.Range {
				listed++
			}
		}
		for i, p := range at {
			if isListed := p.ran.RanUeFindByRanUeNgapID(p.id) == connections[i]; !isListed || listed != ues {
				t.Fatalf("after step %d, the lists have %d entries for %d UEs, and UE %d's is there: %v", step, listed, ues, i, isListed)
			}
		}
	}
}
