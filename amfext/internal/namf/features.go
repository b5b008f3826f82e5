package namf

import "strconv"

// features are what an AMF has beyond release c84a1f6. Its NRF profile has them
// as the service's supportedFeatures (TS 29.500 §6.6.2).
type features uint64

const (
	// featureFollow is finding a UE by an earlier 5G-GUTI, Status and PassOn.
	featureFollow features = 1 << iota
	// featureProof is proving a credential. Hiding it gains an attacker nothing,
	// as an AMF without it is an unproved one.
	featureProof
)

func (t *Trust) features() features {
	if t.proves() {
		return featureFollow | featureProof
	}
	return featureFollow
}

func (f features) has(feature features) bool { return f&feature != 0 }

func (f features) String() string { return strconv.FormatUint(uint64(f), 16) }

// parseFeatures reads the lowest 64, which come last.
func parseFeatures(text string) features {
	f, _ := strconv.ParseUint(text[max(len(text)-16, 0):], 16, 64) // none, if it is no number
	return features(f)
}
