package askey

import (
	"errors"
	"testing"
)

func TestTheFullHopCountOutlastsAWrappedNCC(t *testing.T) {
	kamf, hop := KAMF{1}, Hop(21)
	ue := NewChain(kamf, 0)
	nh := ue.Key
	for range hop {
		nh = kamf.NextHop(nh)
	}
	if told, err := ue.Handover(hop, 1, 2); err != nil || !told.Key.Equal(nh.Star(1, 2)) {
		t.Errorf("with the hop count, the keys differ: %v", err)
	}
	if guessed, _ := ue.Handover(ue.Hop().Advance(hop.NCC()), 1, 2); guessed.Key.Equal(nh.Star(1, 2)) {
		t.Error("NCC alone should not have been enough")
	}
}

func TestAChainGoesNeitherBackNorFarAhead(t *testing.T) {
	chain, _ := NewChain(KAMF{1}, 0).Handover(5, 1, 2)
	for _, hop := range []Hop{4, 5 + MaxHopsAhead + 1} {
		if _, err := chain.Handover(hop, 1, 2); !errors.Is(err, ErrHop) {
			t.Errorf("hop %d gave %v", hop, err)
		}
	}
}

func TestTheNextHorizontalKeyHasTheNoncesInIt(t *testing.T) {
	interim, _ := NewChain(KAMF{1}, 0).Handover(0, 1, 2)
	final := interim
	final.Key = interim.Key.Mix(Nonce{1}, Nonce{2})
	known, _ := interim.Handover(0, 3, 2)
	if next, _ := final.Handover(0, 3, 2); next.Key.Equal(known.Key) {
		t.Error("the old gNB could derive it")
	}
}
