package report

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/trace"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// secrets finds, without the dissector, the random-looking values of a run by their kind.
func secrets(t *trace.Trace) map[string][][]byte {
	found := map[string][][]byte{}
	var open func(container []byte)
	open = func(container []byte) {
		c, err := wire.Parse(container)
		if err != nil || len(container) == 0 {
			return
		}
		for field, value := range reflect.ValueOf(&c).Elem().Fields() {
			if value.Kind() == reflect.Array && !value.IsZero() {
				found[field.Name] = append(found[field.Name], value.Bytes())
			}
		}
		for name, value := range map[string][]byte{"Sealed": c.Sealed, "KeyGrants": c.KeyGrants, "SIB1Signature": c.SIB1Signature} {
			if len(value) > 0 {
				found[name] = append(found[name], value[len(value)-32:])
			}
		}
		open(c.ForUE)
	}
	for _, e := range events(t) {
		switch m := e.Message; {
		case m == nil:
		case m.Link == sim.Air:
			open(m.Plain.Container)
			if body := m.Plain.Body; bytes.HasPrefix(body, []byte{0x7e, 0x00, 0x57}) {
				found["RES*"] = append(found["RES*"], body[len(body)-16:])
			}
		case m.Link == sim.Xn:
			open(m.Data)
		default:
			_, container, _ := ngapie.Lift(m.Data)
			open(container)
			for name, id := range map[string]int64{"K_gNB": ngapType.ProtocolIEIDSecurityKey, "NH": ngapType.ProtocolIEIDSecurityContext} {
				if ie := ngapie.Find(m.Data, uint16(id)); ie != nil {
					found[name] = append(found[name], ie[len(ie)-32:])
				}
			}
		}
	}
	return found
}

// leaks returns a function that looks for any part of a secret in a page: in
// hexadecimal, in base 64 or as numbers. Five bytes are fewer than a check value has.
func leaks(page string) func(secret []byte) bool {
	pieces := func(text string, length int) map[string]bool {
		all := map[string]bool{}
		for i := range len(text) - length + 1 {
			all[text[i:i+length]] = true
		}
		return all
	}
	_, page, _ = strings.Cut(page, "<body>")
	page, _, _ = strings.Cut(page, `<script type="module">`)
	hex := pieces(strings.ToLower(regexp.MustCompile(`[ :]`).ReplaceAllString(page, "")), 10)
	base, numbers := pieces(strings.ReplaceAll(page, "&#43;", "+"), 12), pieces(strings.ReplaceAll(page, ",", " "), 18)
	return func(secret []byte) bool {
		for i := range len(secret) - 4 {
			rest := secret[i:]
			if hex[fmt.Sprintf("%x", rest[:5])] ||
				len(rest) >= 10 && (base[base64.StdEncoding.EncodeToString(rest[:9])] || numbers[fmt.Sprintf("%d", rest[:10])[1:19]]) {
				return true
			}
		}
		return false
	}
}

func TestNoKeyOrTokenIsInThePage(t *testing.T) {
	run := tour(t)
	found, page := secrets(run.Trace), written(t, testOrigin, of(run))
	leaked := leaks(page)
	for _, kind := range strings.Fields("K_gNB NH XnKey Token Recovery Proof Challenge T1 T2 Sealed MAC KeyGrants RES*") {
		if len(found[kind]) == 0 {
			t.Fatalf("the run has no %s to look for", kind)
		}
	}
	for kind, values := range found {
		for _, value := range values {
			if leaked(value) {
				t.Errorf("the page has a part of the %s %x", kind, value)
			}
		}
	}
	if strings.Contains(page, "imsi-") {
		t.Error("the page names a subscriber")
	}
}

func TestALeakWouldBeFound(t *testing.T) {
	run := defended(t)
	key := secrets(run.Trace)["K_gNB"][0]
	for _, run.Summary = range []string{fmt.Sprintf("%x", key[:6]), fmt.Sprintf("% X", key), base64.StdEncoding.EncodeToString(key), fmt.Sprintf("%d", key)} {
		if !leaks(written(t, testOrigin, of(run)))(key) {
			t.Errorf("%q went unnoticed", run.Summary)
		}
	}
}
