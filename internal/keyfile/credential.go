package keyfile

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"

	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// GNBCredential signs a gNB's requests for cell keys.
type GNBCredential struct {
	ID  ident.GNB
	Key ed25519.PrivateKey
}

// AMFCredential signs an AMF's requests to the PKG.
type AMFCredential struct {
	PLMN ident.PLMN
	ID   ident.AMF
	Key  ed25519.PrivateKey
}

// NewGNBCredential makes a credential that is not yet enrolled.
func NewGNBCredential(random io.Reader, id ident.GNB) (GNBCredential, error) {
	_, key, err := ed25519.GenerateKey(random)
	return GNBCredential{id, key}, errors.Join(id.Validate(), err)
}

// NewAMFCredential makes a credential that is not yet enrolled.
func NewAMFCredential(random io.Reader, plmn ident.PLMN, id ident.AMF) (AMFCredential, error) {
	_, key, err := ed25519.GenerateKey(random)
	return AMFCredential{plmn, id, key}, err
}

// Public returns the half that the enrolment list holds.
func (c GNBCredential) Public() ed25519.PublicKey { return c.Key.Public().(ed25519.PublicKey) }

// Public returns the half that the enrolment list holds.
func (c AMFCredential) Public() ed25519.PublicKey { return c.Key.Public().(ed25519.PublicKey) }

// String keeps the key out of logs.
func (c GNBCredential) String() string { return "credential of gNB " + c.ID.String() }

// String keeps the key out of logs.
func (c AMFCredential) String() string { return fmt.Sprintf("credential of AMF %s/%s", c.PLMN, c.ID) }

// gnbID is how files write a gNB's identity within its PLMN.
type gnbID struct {
	ID   *uint32 `yaml:"id"` // 0 is an ID
	Bits uint8   `yaml:"bits"`
}

func (g gnbID) in(plmn ident.PLMN) (ident.GNB, error) {
	if g.ID == nil || g.Bits == 0 {
		return ident.GNB{}, errors.New("a gNB needs both id and bits")
	}
	id := ident.GNB{PLMN: plmn, ID: *g.ID, Bits: g.Bits}
	return id, id.Validate()
}

type credentialHead struct {
	Format string      `yaml:"format"`
	PLMN   *ident.PLMN `yaml:"plmn"`
}

type gnbCredentialFile struct {
	credentialHead `yaml:",inline"`
	gnbID          `yaml:",inline"`
	Secret         yamlfile.Hex `yaml:"secret"`
}

type amfCredentialFile struct {
	credentialHead `yaml:",inline"`
	ID             yamlfile.Hex `yaml:"id"`
	Secret         yamlfile.Hex `yaml:"secret"`
}

func (h credentialHead) key(seed []byte) (ed25519.PrivateKey, error) {
	if h.PLMN == nil {
		return nil, errNoPLMN
	}
	if err := checkSize("secret", seed, ed25519.SeedSize); err != nil {
		return nil, err
	}
	return ed25519.NewKeyFromSeed(seed), nil
}

// LoadGNBCredential reads a gNB's credential.
func LoadGNBCredential(path string) (GNBCredential, error) {
	return load(FormatGNBCredential, path, parseGNBCredential)
}

// LoadAMFCredential reads an AMF's credential.
func LoadAMFCredential(path string) (AMFCredential, error) {
	return load(FormatAMFCredential, path, parseAMFCredential)
}

// SaveGNBCredential writes a new file.
func SaveGNBCredential(path string, c GNBCredential) error { return save(Create, path, c) }

// SaveAMFCredential writes a new file.
func SaveAMFCredential(path string, c AMFCredential) error { return save(Create, path, c) }

func parseGNBCredential(name string, data []byte) (c GNBCredential, err error) {
	var file gnbCredentialFile
	if err := FormatGNBCredential.decode(name, data, &file); err != nil {
		return c, err
	}
	if c.Key, err = file.key(file.Secret); err == nil {
		c.ID, err = file.in(*file.PLMN)
	}
	if err != nil {
		return GNBCredential{}, fault(name, 0, err)
	}
	return c, nil
}

func parseAMFCredential(name string, data []byte) (AMFCredential, error) {
	var file amfCredentialFile
	if err := FormatAMFCredential.decode(name, data, &file); err != nil {
		return AMFCredential{}, err
	}
	key, err := file.key(file.Secret)
	if err == nil {
		err = checkSize("id", file.ID, len(ident.AMF{}))
	}
	if err != nil {
		return AMFCredential{}, fault(name, 0, err)
	}
	return AMFCredential{*file.PLMN, ident.AMF(file.ID), key}, nil
}

func (c GNBCredential) encode() ([]byte, error) {
	head := credentialHead{FormatGNBCredential.versioned(), &c.ID.PLMN}
	return encode("Secret: give this file to its gNB only.", gnbCredentialFile{head, gnbID{&c.ID.ID, c.ID.Bits}, c.Key.Seed()})
}

func (c AMFCredential) encode() ([]byte, error) {
	head := credentialHead{FormatAMFCredential.versioned(), &c.PLMN}
	return encode("Secret: give this file to its AMF only.", amfCredentialFile{head, c.ID[:], c.Key.Seed()})
}
