package stock

import (
	"fmt"
	"math/rand/v2"
	"testing"

	amfcontext "github.com/free5gc/amf/internal/context"
)

func TestTheTableKnowsExactlyItsUEsSUCIs(t *testing.T) {
	table, random := NewTable(), rand.New(rand.NewPCG(1, 2))
	contexts := make([]amfcontext.AmfUe, 8)
	records := make([]*UE, len(contexts))
	for step := range 2000 {
		switch i := random.IntN(len(contexts)); random.IntN(3) {
		case 0:
			records[i] = table.Add(&contexts[i])
		case 1:
			if records[i] != nil {
				table.drop(records[i])
			}
		default:
			contexts[i].Suci = fmt.Sprint("suci-", step) // as a handler does, without a word to the table
		}
		for i := range contexts {
			followed := records[i] != nil && records[i].IsFollowed()
			if suci := contexts[i].Suci; suci != "" && table.hasSUCI(suci) != followed {
				t.Fatalf("after step %d, %s is followed: %v, and the table says otherwise", step, suci, followed)
			}
		}
	}
}
