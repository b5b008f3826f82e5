// Package usedkeys remembers which keys a party has taken into use, so that it
// can refuse one that a peer or its own host offers again.
package usedkeys

import "crypto/sha256"

const label = "cellproof/v1 used key\x00"

// fingerprint tells keys apart without being of any use for finding one.
type fingerprint [8]byte

// Set remembers at least its latest Limit keys, and at most twice as many.
type Set struct {
	Limit        int
	newer, older map[fingerprint]struct{}
}

// Take records key, and reports whether it was unused.
func (s *Set) Take(key [32]byte) bool {
	sum := sha256.Sum256(append([]byte(label), key[:]...))
	f := fingerprint(sum[:])
	_, inNewer := s.newer[f]
	if _, inOlder := s.older[f]; inNewer || inOlder {
		return false
	}
	if s.newer == nil || len(s.newer) >= s.Limit {
		s.newer, s.older = map[fingerprint]struct{}{}, s.newer
	}
	s.newer[f] = struct{}{}
	return true
}
