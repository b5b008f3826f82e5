package relocation

import (
	"strconv"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
)

func TestTrailsKeepTheLatestAndNoMore(t *testing.T) {
	var left trails
	const moves = 5*maxTrails + 1
	for i := range moves {
		left.put(strconv.Itoa(i), trail{at: time.Now()})
	}
	if kept := len(left.recent) + len(left.older); kept > 2*maxTrails {
		t.Errorf("%d trails are kept", kept)
	}
	if !left.get(strconv.Itoa(moves - maxTrails)).exists() {
		t.Error("one of the latest is gone")
	}
}

func TestAnEarlierIdentityEndsWithItsOwnUE(t *testing.T) {
	var index aliases
	const guti = "20893cafe0000000001"
	one := &past{ue: &stock.UE{}, gutis: []string{guti, "20893cafd0000000007"}, index: &index}
	other := &past{ue: &stock.UE{}, gutis: []string{guti}, index: &index}
	one.Forget() // as after a handover that failed, with nobody ever listed
	one.list()
	other.list()
	if one.Forget(); len(index.bySTMSI) != 1 || len(index.bySTMSI[sTMSI(guti)]) != 1 || index.bySTMSI[sTMSI(guti)][0] != other.ue {
		t.Errorf("with one UE left, the index has %v", index.bySTMSI)
	}
	if other.Forget(); len(index.bySTMSI) != 0 {
		t.Errorf("with none, it has %v", index.bySTMSI)
	}
}
