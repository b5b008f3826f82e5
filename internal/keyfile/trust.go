package keyfile

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

type trustFile struct {
	Format string       `yaml:"format"`
	Home   *ident.PLMN  `yaml:"home"`
	Roots  []trustEntry `yaml:"roots"`
}

type trustEntry struct {
	Line       yamlfile.Line `yaml:"-"`
	publicRoot `yaml:",inline"`
}

// publicRoot is how files write a hibs.Root.
type publicRoot struct {
	PLMN      *ident.PLMN  `yaml:"plmn"`
	Serial    *uint8       `yaml:"serial"`
	Expires   time.Time    `yaml:"expires"`
	PublicKey yamlfile.Hex `yaml:"publicKey"`
}

func publicRootOf(r hibs.Root) publicRoot {
	return publicRoot{&r.PLMN, &r.Serial, r.Expiry.Time(), r.Public[:]}
}

func (p publicRoot) root() (hibs.Root, error) {
	if p.PLMN == nil || p.Serial == nil {
		return hibs.Root{}, errors.New("a root needs both plmn and serial")
	}
	expiry, err := exactExpiry(p.Expires)
	if err := cmp.Or(err, checkSize("publicKey", p.PublicKey, len(hibs.Point{}))); err != nil {
		return hibs.Root{}, err
	}
	root := hibs.Root{PLMN: *p.PLMN, Serial: *p.Serial, Expiry: expiry, Public: hibs.Point(p.PublicKey)}
	if _, err := hibs.ParseRoot(root.Append(nil)); err != nil {
		return root, fmt.Errorf("publicKey: %w", err)
	}
	return root, nil
}

// exactExpiry does not round, because the expiry is hashed into every key.
func exactExpiry(t time.Time) (hibs.Expiry, error) {
	expiry := hibs.ExpiryAt(t)
	if !expiry.Time().Equal(t) {
		return 0, errors.New("expires must be given, as a whole second between 1970 and 2106")
	}
	return expiry, nil
}

func sameSerial(a hibs.Root) func(hibs.Root) bool {
	return func(b hibs.Root) bool { return a.PLMN == b.PLMN && a.Serial == b.Serial }
}

// LoadTrust reads a UE's trust store.
func LoadTrust(path string) (hibs.Trust, error) { return load(FormatTrust, path, parseTrust) }

// SaveTrust stores what a UE has learnt. It keeps the file's other unexpired
// roots, which UEs that share the file may have put there.
func SaveTrust(path string, trust hibs.Trust, now time.Time) error {
	return locked(path, func() error {
		stored, err := LoadTrust(path)
		switch {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return err
		case stored.Home != trust.Home:
			return fmt.Errorf("%s is for UEs of %s, not %s", path, stored.Home, trust.Home)
		}
		trust.Roots = slices.Clone(trust.Roots)
		for _, root := range stored.Roots {
			// Of two roots with one serial, the later is the one that reused it.
			if i := slices.IndexFunc(trust.Roots, sameSerial(root)); i >= 0 && root.Expiry > trust.Roots[i].Expiry {
				trust.Roots[i] = root
			} else if i < 0 && !root.Expiry.Passed(now) {
				trust.Roots = append(trust.Roots, root)
			}
		}
		data, err := EncodeTrust(trust)
		if err != nil {
			return err
		}
		return Replace(path, data)
	})
}

// EncodeTrust returns a trust store's text.
func EncodeTrust(trust hibs.Trust) ([]byte, error) {
	file := trustFile{Format: FormatTrust.versioned(), Home: &trust.Home}
	for _, root := range trust.Roots {
		file.Roots = append(file.Roots, trustEntry{publicRoot: publicRootOf(root)})
	}
	return encode("The roots that a UE believes. It adds those that it learns; none is secret.", file)
}

func parseTrust(name string, data []byte) (hibs.Trust, error) {
	var file trustFile
	if err := FormatTrust.decode(name, data, &file); err != nil {
		return hibs.Trust{}, err
	}
	if file.Home == nil {
		return hibs.Trust{}, fault(name, 0, errors.New("home is missing"))
	}
	trust := hibs.Trust{Home: *file.Home}
	for _, entry := range file.Roots {
		root, err := entry.root()
		if err == nil && slices.ContainsFunc(trust.Roots, sameSerial(root)) {
			err = fmt.Errorf("root %d of %s is listed twice", root.Serial, root.PLMN)
		}
		if err != nil {
			return hibs.Trust{}, fault(name, entry.Line, err)
		}
		trust.Roots = append(trust.Roots, root)
	}
	return trust, nil
}
