package keyfile

import (
	"cmp"
	"crypto/ed25519"
	"fmt"

	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

type enrolmentFile struct {
	Format string      `yaml:"format"`
	PLMN   *ident.PLMN `yaml:"plmn"`
	AMFs   []amfEntry  `yaml:"amfs"`
	GNBs   []gnbEntry  `yaml:"gnbs"`
}

type amfEntry struct {
	Line        yamlfile.Line `yaml:"-"`
	ID          yamlfile.Hex  `yaml:"id"`
	memberEntry `yaml:",inline"`
}

type gnbEntry struct {
	Line        yamlfile.Line `yaml:"-"`
	gnbID       `yaml:",inline"`
	memberEntry `yaml:",inline"`
}

type memberEntry struct {
	PublicKey yamlfile.Hex `yaml:"publicKey"`
	Revoked   bool         `yaml:"revoked,omitempty"`
}

func (m memberEntry) member() (Member, error) {
	return Member{ed25519.PublicKey(m.PublicKey), m.Revoked}, checkSize("publicKey", m.PublicKey, ed25519.PublicKeySize)
}

func (m Member) entry() memberEntry { return memberEntry{yamlfile.Hex(m.PublicKey), m.Revoked} }

// LoadEnrolment reads an enrolment list.
func LoadEnrolment(path string) (*Enrolment, error) {
	return load(FormatEnrolment, path, parseEnrolment)
}

// SaveEnrolment writes a new file.
func SaveEnrolment(path string, e *Enrolment) error { return save(Create, path, e) }

// UpdateEnrolment applies change to the file, unless change fails.
func UpdateEnrolment(path string, change func(*Enrolment) error) error {
	return update(path, LoadEnrolment, change)
}

func parseEnrolment(name string, data []byte) (*Enrolment, error) {
	var file enrolmentFile
	if err := FormatEnrolment.decode(name, data, &file); err != nil {
		return nil, err
	}
	if file.PLMN == nil {
		return nil, fault(name, 0, errNoPLMN)
	}
	e := NewEnrolment(*file.PLMN)
	for _, entry := range file.AMFs {
		if err := e.addAMF(entry); err != nil {
			return nil, fault(name, entry.Line, err)
		}
	}
	for _, entry := range file.GNBs {
		if err := e.addGNB(entry); err != nil {
			return nil, fault(name, entry.Line, err)
		}
	}
	return e, nil
}

func (e *Enrolment) addAMF(entry amfEntry) error {
	m, err := entry.member()
	if err := cmp.Or(checkSize("id", entry.ID, len(ident.AMF{})), err); err != nil {
		return err
	}
	id := ident.AMF(entry.ID)
	if _, twice := e.amfs[id]; twice {
		return fmt.Errorf("AMF %s is listed twice", id)
	}
	e.amfs[id] = m
	return nil
}

func (e *Enrolment) addGNB(entry gnbEntry) error {
	id, idErr := entry.in(e.PLMN)
	m, err := entry.member()
	if err := cmp.Or(idErr, err); err != nil {
		return err
	}
	if _, twice := e.gnbs[id]; twice {
		return fmt.Errorf("gNB %s is listed twice", id)
	}
	if m.Revoked {
		e.gnbs[id] = m
		return nil
	}
	return e.EnrolGNB(id, m.PublicKey)
}

func (e *Enrolment) encode() ([]byte, error) {
	file := enrolmentFile{Format: FormatEnrolment.versioned(), PLMN: &e.PLMN}
	for _, id := range e.AMFs() {
		file.AMFs = append(file.AMFs, amfEntry{ID: id[:], memberEntry: e.amfs[id].entry()})
	}
	for _, id := range e.GNBs() {
		file.GNBs = append(file.GNBs, gnbEntry{gnbID: gnbID{&id.ID, id.Bits}, memberEntry: e.gnbs[id].entry()})
	}
	return encode("Who may ask for keys. The PKG and every AMF read this file; it holds no secret.", file)
}
