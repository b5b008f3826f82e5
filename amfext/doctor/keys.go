package doctor

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/pkg/factory"
)

// notice is how long before its end a root or a certificate is worth a warning.
const notice = 60 * 24 * time.Hour

const (
	mendEnrolment  = "copy the PKG's enrolment.yaml to keys.enrolment"
	mendCredential = "keys.credential is amf-ID.yaml from `cellproof keys`, owned by the AMF's user, with mode 600"
)

// plainPath needs no quotes in a shell.
var plainPath = regexp.MustCompile(`^[\w./-]+$`)

// checkKeys takes a nil config for one that could not be read.
func (f *findings) checkKeys(ctx context.Context, config *factory.Config, s *settings.AMF) {
	if s.SIB1.Policy == policy.Off {
		f.checkProofs(s.Keys)
		return
	}
	tlsConfig, tlsUsable := f.checkTLS(s.Keys.TLS)
	credential, err := keyfile.LoadAMFCredential(s.Keys.Credential)
	if err != nil {
		f.fail("credential", err, mendCredential)
		return
	}
	f.ok("credential", "%s has the %v", s.Keys.Credential, credential)
	if config != nil {
		f.checkGUAMI(config, credential)
	}
	f.checkEnrolment(s.Keys.Enrolment, credential)
	if tlsUsable {
		f.checkPKG(ctx, s.Keys.PKG, credential, tlsConfig)
	}
}

// checkProofs is for an AMF that does not sign. It starts without the files that
// prove who is who, but not with a broken list.
func (f *findings) checkProofs(keys settings.Keys) {
	if keys.Enrolment == "" {
		return
	}
	if _, err := keyfile.LoadEnrolment(keys.Enrolment); errors.Is(err, fs.ErrNotExist) {
		f.warn("enrolment", "no gNB must prove who it is: "+err.Error(), mendEnrolment)
	} else if err != nil {
		f.fail("enrolment", err, mendEnrolment)
	} else if credential, err := keyfile.LoadAMFCredential(keys.Credential); err == nil {
		f.checkEnrolment(keys.Enrolment, credential)
	} else if keys.Credential != "" {
		f.warn("credential", err.Error(), mendCredential)
	}
}

func (f *findings) checkGUAMI(config *factory.Config, c keyfile.AMFCredential) {
	if slices.ContainsFunc(config.Configuration.ServedGumaiList, func(g models.Guami) bool {
		return g.PlmnId != nil && g.PlmnId.Mcc == c.PLMN.MCC() && g.PlmnId.Mnc == c.PLMN.MNC() && strings.EqualFold(g.AmfId, c.ID.String())
	}) {
		f.ok("agreement", "both files are for AMF %v/%v", c.PLMN, c.ID)
		return
	}
	f.fail("agreement", fmt.Errorf("the credential is for AMF %v/%v, which servedGuamiList does not have", c.PLMN, c.ID),
		"enrol this AMF's amfId with `cellproof keys enrol --amf ID`, in the keys of its own PLMN")
}

func (f *findings) checkEnrolment(path string, c keyfile.AMFCredential) {
	list, err := keyfile.LoadEnrolment(path)
	if err != nil {
		f.fail("enrolment", err, mendEnrolment)
		return
	}
	key, err := list.AMF(c.PLMN, c.ID)
	if err == nil && !key.Equal(c.Public()) {
		err = errors.New("enrolled with another credential")
	}
	if err != nil {
		f.fail("enrolment", fmt.Errorf("%s: this AMF: %w", path, err), mendMember(path, c))
		return
	}
	active := 0
	for _, id := range list.GNBs() {
		if _, revoked := list.GNB(id); revoked == nil {
			active++
		}
	}
	if active == 0 {
		f.warn("enrolment", "no gNB is enrolled, so no cell gets a key", "run `"+enrolCommand(path)+" --gnb ID/BITS`")
		return
	}
	f.ok("enrolment", "%s has this AMF; gNBs: %d", path, active)
}

// mendMember serves an AMF that is revoked, unknown or enrolled with another credential.
func mendMember(list string, c keyfile.AMFCredential) string {
	return fmt.Sprintf("if the PKG's enrolment.yaml is newer, copy it to keys.enrolment; else run `%s --amf %v --replace`, "+
		"copy the list and the new files to where they are used, and restart the AMF", enrolCommand(list), c.ID)
}

// enrolCommand names the key directory if the list is in it, and no copy.
func enrolCommand(list string) string {
	dir := keyfile.Dir(filepath.Dir(list))
	if _, err := os.Stat(dir.RootFile()); err != nil {
		return "cellproof keys enrol --dir PKG_KEYS"
	}
	if !plainPath.MatchString(string(dir)) {
		dir = keyfile.Dir("'" + strings.ReplaceAll(string(dir), "'", `'\''`) + "'")
	}
	return "cellproof keys enrol --dir " + string(dir)
}

func (f *findings) checkTLS(files settings.TLS) (config *tls.Config, usable bool) {
	config, err := files.Config()
	if err != nil {
		f.fail("tls", err, "keys.tls takes ca.pem, and amf-ID-tls.pem as both cert and key, closed to other users")
		return nil, false
	}
	if config == nil {
		return nil, true
	}
	f.checkEnd("tls", "the AMF's certificate", config.Certificates[0].Leaf.NotAfter, "renew it as docs/keys.md says")
	return config, true
}

func (f *findings) checkEnd(check, what string, end time.Time, mend string) {
	switch left, day := time.Until(end), end.UTC().Format(time.DateOnly); {
	case left <= 0:
		f.fail(check, fmt.Errorf("%s ended on %s", what, day), mend)
	case left < notice:
		f.warn(check, what+" ends on "+day, mend)
	default:
		f.ok(check, "%s lasts until %s", what, day)
	}
}
