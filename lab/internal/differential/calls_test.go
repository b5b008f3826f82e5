package differential

import (
	"bytes"
	"cmp"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync"
)

// call is a request from an AMF to another function.
type call struct {
	method, path, query, json string
	binary                    [][]byte
}

// recorder stands before the lab's core.
type recorder struct {
	smf *smf

	mu    sync.Mutex
	calls []call
}

func (r *recorder) before(functions http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(request.Body) // an AMF that is killed leaves it short
		request.Body = io.NopCloser(bytes.NewReader(body))
		c := readCall(request, body)
		if !c.isBackground() {
			r.mu.Lock()
			r.calls = append(r.calls, c)
			r.mu.Unlock()
		}
		if c.toSMF() {
			r.smf.serve(w, request.Host, c)
		} else {
			functions.ServeHTTP(w, request)
		}
	})
}

// take returns the calls since the last time.
func (r *recorder) take() (calls []call) {
	r.mu.Lock()
	defer r.mu.Unlock()
	calls, r.calls = r.calls, nil
	return calls
}

// drain yields the calls until there are no more, those that it causes included.
func (r *recorder) drain(yield func(call) bool) {
	for calls := r.take(); calls != nil; calls = r.take() {
		for _, c := range calls {
			if !yield(c) {
				return
			}
		}
	}
}

func readCall(request *http.Request, body []byte) call {
	c := call{method: request.Method, path: request.URL.Path}
	c.query, _ = url.QueryUnescape(request.URL.RawQuery) // the AMF escaped it
	_, parameters, _ := mime.ParseMediaType(request.Header.Get("Content-Type"))
	if parameters["boundary"] == "" {
		c.json = string(bytes.TrimSpace(body))
		return c
	}
	parts := multipart.NewReader(bytes.NewReader(body), parameters["boundary"])
	for part, err := parts.NextPart(); err == nil; part, err = parts.NextPart() {
		if content, _ := io.ReadAll(part); c.json == "" {
			c.json = string(bytes.TrimSpace(content))
		} else {
			c.binary = append(c.binary, content)
		}
	}
	return c
}

// isBackground is true of the AUSF's own calls, and of those by which AMFs
// announce themselves and find each other, which no stimulus decides.
func (c call) isBackground() bool {
	return strings.HasPrefix(c.path, "/nudm-ueau/") || strings.HasPrefix(c.path, "/nnrf-nfm/") || strings.Contains(c.query, "target-nf-type=AMF")
}

func (c call) toSMF() bool { return strings.HasPrefix(c.path, "/nsmf-") }

// value returns the first string in the JSON part that has this key.
func (c call) value(key string) string {
	_, rest, _ := strings.Cut(c.json, `"`+key+`":"`)
	value, _, _ := strings.Cut(rest, `"`)
	return value
}

// volatile matches what differs between any two runs: times, random challenges
// and concealed identities, and GUTIs, which are compared on N2.
var volatile = func() (patterns []*regexp.Regexp) {
	for _, pattern := range []string{
		`("ueLocationTimestamp":)"[^"]*"`, `("resStar":)"[^"]*"`, `("eapPayload":)"[^"]*"`, `("rand":)"[^"]*"`, `("auts":)"[^"]*"`,
		`(suci-0-208-93-0+-1-1-)\w+`, `(20893caf[ed]00)[0-9a-f]{8}`,
	} {
		patterns = append(patterns, regexp.MustCompile(pattern))
	}
	return patterns
}()

var uuidMiddle = regexp.MustCompile(`-[0-9a-f]{4}-4[0-9a-f]{3}-[0-9a-f]{4}-`)

func withoutVolatile(text string) string {
	for _, pattern := range volatile {
		text = pattern.ReplaceAllString(text, "$1…")
	}
	for at := uuidMiddle.FindStringIndex(text); at != nil; at = uuidMiddle.FindStringIndex(text) {
		text = text[:at[0]-8] + "UUID" + text[at[1]+12:]
	}
	return text
}

// smfEssentials are the members of a call to the SMF that say what is to be done.
// The others say which AMF asks, and where the UE is.
var smfEssentials = []string{"hoState", "upCnxState", "n2SmInfoType", "cause"}

// describeCall also notes the addresses at which the AMF asks to be notified.
func (w *world) describeCall(c call) fact {
	f := fact{where: "call", name: c.method + " " + withoutVolatile(w.names.Replace(c.path))}
	for _, p := range w.phones {
		if !strings.Contains(c.path, p.SUPI) && !strings.Contains(c.json, p.SUPI) {
			continue
		}
		f.about = p.name
		p.pcfCallback = cmp.Or(c.value("notificationUri"), p.pcfCallback)
		if uri := c.value("deregCallbackUri"); uri != "" {
			w.displace(p, uri)
		}
	}
	if c.toSMF() {
		f.where = "SMF"
	}
	for _, key := range smfEssentials {
		if value := c.value(key); value != "" {
			f.add(key, value)
		}
	}
	for _, part := range c.binary {
		f.add("part", describeOctets(part))
	}
	if !w.comparison.moves {
		f.add("request", withoutVolatile(w.names.Replace(c.query+c.json)))
	}
	return f
}
