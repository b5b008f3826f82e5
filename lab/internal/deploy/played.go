package deploy

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// readKeys reads a running network's trust store, and the credentials of as many
// gNBs as a run needs from those that the core file names.
func readKeys(dir keyfile.Dir, named []string, needed int) (*keyfile.Network, error) {
	trust, err := keyfile.LoadTrust(dir.TrustFile())
	if err != nil {
		return nil, err
	}
	enrolment, err := keyfile.LoadEnrolment(dir.EnrolmentFile())
	if err != nil {
		return nil, err
	}
	keys := &keyfile.Network{Dir: dir, Trust: trust}
	for _, root := range trust.Roots {
		if root.PLMN == trust.Home {
			keys.Root = root
		}
	}
	if named == nil {
		keys.GNBs, err = ownGNBs(dir, enrolment, needed)
	} else if keys.GNBs, err = namedGNBs(dir, enrolment, named, needed); err != nil {
		err = fmt.Errorf("gnbs: %w", err)
	}
	return keys, err
}

func namedGNBs(dir keyfile.Dir, enrolment *keyfile.Enrolment, named []string, needed int) (played []keyfile.GNBCredential, _ error) {
	seen := map[ident.GNB]bool{}
	for _, text := range named {
		ids, err := keyfile.ParseGNBs(enrolment.PLMN, text)
		if err != nil {
			return nil, err
		}
		for _, id := range ids[:min(len(ids), needed-len(played))] {
			switch {
			case seen[id]:
				return nil, fmt.Errorf("%s is named twice", spell(id))
			case len(played) > 0 && id.Bits != played[0].ID.Bits:
				return nil, fmt.Errorf("%s and %s differ in length, and the lab's gNBs know each other by the ID alone", spell(played[0].ID), spell(id))
			}
			credential, err := enrolledGNB(dir, enrolment, id)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", spell(id), err)
			}
			played, seen[id] = append(played, credential), true
		}
	}
	if len(played) < needed {
		return nil, fmt.Errorf("this run needs %d gNBs, and the file names %d", needed, len(played))
	}
	return played, nil
}

// ownGNBs serves a file that names none. It takes only IDs that the lab gives its
// own gNBs, 1/24 and up without a gap: any other may be a real gNB's.
func ownGNBs(dir keyfile.Dir, enrolment *keyfile.Enrolment, needed int) (played []keyfile.GNBCredential, _ error) {
	for id := (ident.GNB{PLMN: enrolment.PLMN, ID: 1, Bits: GNBBits}); len(played) < needed; id.ID++ {
		switch credential, err := enrolledGNB(dir, enrolment, id); {
		case err == nil:
			played = append(played, credential)
		case errors.Is(err, keyfile.ErrNotEnrolled):
			return nil, fmt.Errorf("this run needs the credentials of %d gNBs, and %s has %d of the lab's own, from 1/%d up\n"+
				"hint: name those that the lab may play, and that no real gNB uses, as in \"gnbs: [101/32, 102/32]\"", needed, dir, len(played), GNBBits)
		case !errors.Is(err, keyfile.ErrRevoked) && !errors.Is(err, fs.ErrNotExist):
			return nil, err
		}
	}
	return played, nil
}

func enrolledGNB(dir keyfile.Dir, enrolment *keyfile.Enrolment, id ident.GNB) (keyfile.GNBCredential, error) {
	key, err := enrolment.GNB(id)
	if err != nil {
		return keyfile.GNBCredential{}, err
	}
	credential, err := keyfile.LoadGNBCredential(dir.GNBFile(id))
	if err == nil && (credential.ID != id || !slices.Equal(key, credential.Public())) {
		err = fmt.Errorf("%s is not the credential that is enrolled", dir.GNBFile(id))
	}
	return credential, err
}

// spell writes an ID as the core file does.
func spell(id ident.GNB) string { return fmt.Sprintf("%d/%d", id.ID, id.Bits) }
