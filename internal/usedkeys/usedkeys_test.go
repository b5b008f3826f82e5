package usedkeys

import "testing"

func TestTheLatestKeysAreRefusedInBoundedMemory(t *testing.T) {
	s := Set{Limit: 10}
	for i := range byte(100) {
		if !s.Take([32]byte{i}) {
			t.Fatalf("the new key %d is refused", i)
		}
		for back := range min(i+1, 10) {
			if s.Take([32]byte{i - back}) {
				t.Fatalf("after key %d, key %d is taken again", i, i-back)
			}
		}
	}
	if held := len(s.newer) + len(s.older); held > 20 {
		t.Errorf("it holds %d keys", held)
	}
}
