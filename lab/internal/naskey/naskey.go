// Package naskey derives the keys from K_AUSF down to the NAS keys
// (TS 33.501 Annex A), for the lab's AUSF and UE.
package naskey

import (
	"strings"

	"github.com/free5gc/nas/security"
	"github.com/free5gc/util/ueauth"
)

// KSEAF derives the anchor key (§A.6).
func KSEAF(kausf [32]byte, servingNetworkName string) [32]byte {
	return derive(kausf, ueauth.FC_FOR_KSEAF_DERIVATION, []byte(servingNetworkName))
}

// KAMF derives the AMF's key for a SUPI of the form "imsi-…" (§A.7).
func KAMF(kseaf [32]byte, supi string, abba []byte) [32]byte {
	return derive(kseaf, ueauth.FC_FOR_KAMF_DERIVATION, []byte(strings.TrimPrefix(supi, "imsi-")), abba)
}

// Ciphering derives K_NASenc for an algorithm (§A.8).
func Ciphering(kamf [32]byte, algorithm uint8) [16]byte {
	return algorithmKey(kamf, security.NNASEncAlg, algorithm)
}

// Integrity derives K_NASint for an algorithm (§A.8).
func Integrity(kamf [32]byte, algorithm uint8) [16]byte {
	return algorithmKey(kamf, security.NNASIntAlg, algorithm)
}

func algorithmKey(kamf [32]byte, kind, algorithm uint8) [16]byte {
	key := derive(kamf, ueauth.FC_FOR_ALGORITHM_KEY_DERIVATION, []byte{kind}, []byte{algorithm})
	return [16]byte(key[16:])
}

func derive(key [32]byte, fc string, parameters ...[]byte) [32]byte {
	var input [][]byte
	for _, p := range parameters {
		input = append(input, p, ueauth.KDFLen(p))
	}
	derived, err := ueauth.GetKDFValue(key[:], fc, input...)
	if err != nil {
		panic(err) // only if fc, a constant, is not hexadecimal
	}
	return [32]byte(derived)
}
