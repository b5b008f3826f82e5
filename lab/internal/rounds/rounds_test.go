package rounds

import (
	"slices"
	"testing"
)

func TestRatiosArePairedByRound(t *testing.T) {
	// The second round was slow for both sides, and the third for one.
	if got := (Samples{2, 20, 50, 4}).Over(Samples{1, 10, 1, 2}).Median(); got != 2 {
		t.Errorf("got %v", got)
	}
}

func TestEachSideTakesEachPlaceInTurn(t *testing.T) {
	var order []int
	err := InTurns(3, 3, func(side int) error { order = append(order, side); return nil })
	if err != nil || !slices.Equal(order, []int{0, 1, 2, 1, 2, 0, 2, 0, 1}) {
		t.Errorf("%v, %v", order, err)
	}
}
