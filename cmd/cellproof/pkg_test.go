package main

import (
	"path/filepath"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/settings"
)

func TestInitWritesWhatTheAMFAndTheSamplePKGFileName(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "keys")
	if err := newApp("cellproof").Run([]string{"cellproof", "keys", "init", "--dir", dir, "--plmn", "208-93"}); err != nil {
		t.Fatal(err)
	}
	amf, err := settings.LoadAMF(filepath.Join(dir, amfSettingsName))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := amf.Keys.TLS.Config(); err != nil || amf.Keys.Credential != filepath.Join(dir, "amf-cafe00.yaml") {
		t.Errorf("the AMF's file gives %+v, %v", amf.Keys, err)
	}

	sample, err := loadPKGFile("../../config/pkg.yaml", "")
	if err != nil {
		t.Fatal(err)
	}
	written, err := loadPKGFile(filepath.Join(dir, pkgSettingsName), "")
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range []*string{&sample.Root, &sample.Enrolment, &sample.TLS.CA, &sample.TLS.Cert, &sample.TLS.Key} {
		*path = filepath.Join(dir, filepath.Base(*path))
	}
	if *sample != *written {
		t.Errorf("the sample has %+v, init wrote %+v", sample, written)
	}
}
