package keyfile

import (
	"bytes"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// parsers reads each fixture's kind of file.
var parsers = map[string]func([]byte) (encodable, error){
	"root":       func(b []byte) (encodable, error) { return parseRoots("f.yaml", b) },
	"enrolment":  func(b []byte) (encodable, error) { return parseEnrolment("f.yaml", b) },
	"amf-cafe00": func(b []byte) (encodable, error) { return parseAMFCredential("f.yaml", b) },
	"gnb-32-24":  func(b []byte) (encodable, error) { return parseGNBCredential("f.yaml", b) },
	"trust": func(b []byte) (encodable, error) {
		trust, err := parseTrust("f.yaml", b)
		return trustStore(trust), err
	},
}

func TestVersion1FilesOpenAndAgree(t *testing.T) {
	roots, trust := must(LoadRoots(onDisk(t, v1("root")))), must(LoadTrust(onDisk(t, v1("trust"))))
	if len(trust.Roots) != 3 || trust.Roots[2].PLMN != partner || !reflect.DeepEqual(roots.Trust(start), trust) || len(roots.Endorsements(start)) != 2 {
		t.Errorf("the roots give %v, the trust store has %v", roots.Trust(start), trust)
	}
	e := must(LoadEnrolment(onDisk(t, v1("enrolment"))))
	amf, cell := must(LoadAMFCredential(onDisk(t, v1("amf-cafe00")))), must(LoadGNBCredential(onDisk(t, v1("gnb-32-24"))))
	if amf.ID != amfID || cell.ID != gnb(32, 24) || !must(e.AMF(amf.PLMN, amf.ID)).Equal(amf.Public()) || !must(e.GNB(cell.ID)).Equal(cell.Public()) {
		t.Errorf("%v or %v is not the enrolled one", amf, cell)
	}
	expect(t, "revoked gNB", errOf(e.GNB(gnb(7, 32))), ErrRevoked)
	for name, parse := range parsers {
		if !bytes.Equal(must(must(parse(v1(name))).encode()), v1(name)) {
			t.Errorf("%s is no longer written as version 1 was", name)
		}
	}
}

func TestWrongKindOrVersionIsNamed(t *testing.T) {
	for name, parse := range parsers {
		future := append(bytes.Replace(v1(name), []byte("/1\n"), []byte("/2\n"), 1), "newKey: 1\n"...)
		expectText(t, errOf(parse(future)), "/1; upgrade cellproof")
		expectText(t, errOf(parse([]byte("format: other/1"))), `f.yaml:1: the format is "other/1", but cellproof-`)
		expectText(t, errOf(parse(nil)), "is missing")
	}
}

func TestDamageIsReportedWithItsLine(t *testing.T) {
	for _, c := range []struct{ file, pattern, replacement, want string }{
		{"root", `secret: 49`, "secret: 48", "f.yaml:4: secret does not belong to publicKey"},
		{"root", `2087`, "2088", "f.yaml:10: endorsement by root 1: signature does not verify"},
		{"root", `001-001`, "001-01", "f.yaml:18: endorsement by root 2"},
		{"root", `serial: 2`, "serial: 1", "f.yaml:10: root 1 is listed twice"},
		{"trust", `serial: 2`, "serial: 1", "f.yaml:9: root 1 of 208-93 is listed twice"},
		{"trust", `publicKey: 82\w+`, "publicKey: 01" + strings.Repeat("0", 62), "f.yaml:5: publicKey: point has small order"},
		{"trust", `:36Z`, ":36.5Z", "f.yaml:9: expires must be given, as a whole second"},
		{"enrolment", `id: 7`, "id: 1", "f.yaml:14: gNB 208-93/0x1/32 is listed twice"},
		{"enrolment", `id: 32`, "id: 0", "f.yaml:18: gNB IDs overlap"},
		{"enrolment", `"000102"`, "CAFE00", "f.yaml:8: AMF cafe00 is listed twice"},
		{"enrolment", `a99e`, "", "f.yaml:11: publicKey has 60 hex digits, not 64"},
		{"gnb-32-24", `id: 32\n`, "", "needs both id and bits"},
		{"gnb-32-24", `bits: 24`, "bits: 21", "22 to 32 bits"},
		{"amf-cafe00", `secret: \w+`, "", "secret is missing"},
		{"amf-cafe00", `plmn: 208-93`, "", "plmn is missing"},
	} {
		damaged := regexp.MustCompile(c.pattern).ReplaceAll(v1(c.file), []byte(c.replacement))
		expectText(t, errOf(parsers[c.file](damaged)), c.want)
	}
}

func TestFilesOpenToOthersAreRefused(t *testing.T) {
	n := provision(t)
	for _, entry := range must(os.ReadDir(string(n.Dir))) {
		if mode := must(entry.Info()).Mode(); mode != 0o600 {
			t.Errorf("%s has mode %v", entry.Name(), mode)
		}
		expect(t, "chmod", os.Chmod(n.File(entry.Name()), 0o644), nil)
	}
	expectText(t, errOf(LoadRoots(n.RootFile())), "chmod 600")
	expectText(t, errOf(LoadAMFCredential(n.AMFFile(amfID))), "chmod 600")
	expectText(t, errOf(LoadGNBCredential(n.GNBFile(gnb(1, 32)))), "chmod 600")
	expect(t, "readable list", errOf(LoadEnrolment(n.EnrolmentFile())), nil)
	expect(t, "chmod", os.Chmod(n.EnrolmentFile(), 0o666), nil)
	expectText(t, errOf(LoadEnrolment(n.EnrolmentFile())), "chmod o-w")
}

func TestCredentialsDoNotPrint(t *testing.T) {
	n := provision(t)
	if got := fmt.Sprintf("%v %+v", n.AMFs[0], &n.GNBs[0]); got != "credential of AMF 208-93/cafe00 credential of gNB 208-93/0x1/32" {
		t.Error("a credential prints more than its identity")
	}
}

func FuzzWhatOpensCanBeSavedAndOpenedAgain(f *testing.F) {
	for name := range parsers {
		f.Add(v1(name))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for name, parse := range parsers {
			if value, err := parse(data); err == nil {
				saved := must(value.encode())
				if again, err := parse(saved); err != nil || !slices.Equal(must(again.encode()), saved) {
					t.Errorf("%s changes when saved: %v", name, err)
				}
			}
		}
	})
}
