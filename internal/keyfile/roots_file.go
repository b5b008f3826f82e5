package keyfile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
)

const signatureSize = len(hibs.Endorsement{}.Signature)

type rootsFile struct {
	Format   string         `yaml:"format"`
	Roots    []homeEntry    `yaml:"roots"`
	Partners []partnerEntry `yaml:"partners,omitempty"`
}

// homeEntry repeats the public key, so that a damaged secret is noticed.
type homeEntry struct {
	Line        yamlfile.Line `yaml:"-"`
	publicRoot  `yaml:",inline"`
	Secret      yamlfile.Hex `yaml:"secret"`
	IssueFrom   time.Time    `yaml:"issueFrom"`
	Endorsement yamlfile.Hex `yaml:"endorsement,omitempty"`
}

type partnerEntry struct {
	Line        yamlfile.Line `yaml:"-"`
	publicRoot  `yaml:",inline"`
	Endorsement yamlfile.Hex `yaml:"endorsement"`
}

// LoadRoots reads a root key file and verifies its endorsements.
func LoadRoots(path string) (*Roots, error) { return load(FormatRoots, path, parseRoots) }

// SaveRoots writes a new file.
func SaveRoots(path string, r *Roots) error { return save(Create, path, r) }

// UpdateRoots applies change to the file, unless change fails.
func UpdateRoots(path string, change func(*Roots) error) error {
	return update(path, LoadRoots, change)
}

func parseRoots(name string, data []byte) (*Roots, error) {
	var file rootsFile
	if err := FormatRoots.decode(name, data, &file); err != nil {
		return nil, err
	}
	if len(file.Roots) == 0 || len(file.Roots) > maxHomeRoots || len(file.Partners) > maxPartnerRoots {
		return nil, fault(name, 0, fmt.Errorf("the file must hold 1 to %d roots and up to %d partners", maxHomeRoots, maxPartnerRoots))
	}
	r := new(Roots)
	for _, entry := range file.Roots {
		if err := r.addHome(entry); err != nil {
			return nil, fault(name, entry.Line, err)
		}
	}
	for _, entry := range file.Partners {
		if err := r.addPartner(entry); err != nil {
			return nil, fault(name, entry.Line, err)
		}
	}
	return r, nil
}

func (r *Roots) addHome(entry homeEntry) error {
	root, err := entry.root()
	if err := cmp.Or(err, checkSize("secret", entry.Secret, len(hibs.Scalar{}))); err != nil {
		return err
	}
	if len(r.Home) == 0 {
		r.PLMN = root.PLMN
	}
	key, err := hibs.NewRootKey(hibs.Scalar(entry.Secret), root.PLMN, root.Serial, root.Expiry)
	switch {
	case err != nil || key.Root() != root:
		return errors.New("secret does not belong to publicKey; restore the file from a backup")
	case root.PLMN != r.PLMN:
		return fmt.Errorf("this root is of %s, but the first is of %s", root.PLMN, r.PLMN)
	case entry.IssueFrom.IsZero():
		return errors.New("issueFrom is missing")
	case slices.ContainsFunc(r.Home, func(h HomeRoot) bool { return sameSerial(root)(h.Key.Root()) }):
		return fmt.Errorf("root %d is listed twice", root.Serial)
	}
	h := HomeRoot{Key: key, IssueFrom: entry.IssueFrom}
	// An endorsement is of no use once its signer has left the file.
	if entry.Endorsement != nil && len(r.Home) > 0 && r.Newest().Key.Root().Serial+1 == root.Serial {
		e, err := r.endorsed(root, entry.Endorsement)
		if err != nil {
			return err
		}
		h.Endorsement = &e
	}
	r.Home = append(r.Home, h)
	return nil
}

func (r *Roots) addPartner(entry partnerEntry) error {
	root, err := entry.root()
	switch {
	case err != nil:
		return err
	case root.PLMN == r.PLMN:
		return fmt.Errorf("%s is the home network, not a partner", root.PLMN)
	case slices.ContainsFunc(r.Partners, func(e hibs.Endorsement) bool { return sameSerial(root)(e.Root) }):
		return fmt.Errorf("root %d of %s is listed twice", root.Serial, root.PLMN)
	}
	e, err := r.endorsed(root, entry.Endorsement)
	r.Partners = append(r.Partners, e)
	return err
}

// endorsed checks a signature on root by the newest home root read so far.
func (r *Roots) endorsed(root hibs.Root, signature []byte) (hibs.Endorsement, error) {
	if err := checkSize("endorsement", signature, signatureSize); err != nil {
		return hibs.Endorsement{}, err
	}
	signer := r.Newest().Key.Root()
	e := hibs.Endorsement{Root: root, Signer: signer.Serial, Signature: [signatureSize]byte(signature)}
	if err := e.Verify(signer); err != nil {
		return e, fmt.Errorf("endorsement by root %d: %w", signer.Serial, err)
	}
	return e, nil
}

func (r *Roots) encode() ([]byte, error) {
	file := rootsFile{Format: FormatRoots.versioned()}
	for _, h := range r.Home {
		secret := h.Key.Secret()
		entry := homeEntry{publicRoot: publicRootOf(h.Key.Root()), Secret: secret[:], IssueFrom: h.IssueFrom}
		if h.Endorsement != nil {
			entry.Endorsement = h.Endorsement.Signature[:]
		}
		file.Roots = append(file.Roots, entry)
	}
	for _, e := range r.Partners {
		file.Partners = append(file.Partners, partnerEntry{publicRoot: publicRootOf(e.Root), Endorsement: e.Signature[:]})
	}
	return encode("Secret: whoever reads this file can sign for every cell. Only the PKG needs it.", file)
}
