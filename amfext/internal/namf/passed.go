package namf

import (
	"bytes"
	"context"
	"net/http"
)

// PassedCall is another function's call to an AMF that the UE has left.
type PassedCall struct {
	// Called is the API root of that AMF's own services.
	Called string `json:"called"`
	Method string `json:"method"`
	// Target is the path and the query.
	Target      string `json:"target"`
	ContentType string `json:"contentType,omitempty"`
	// Authorization is the caller's own, so passing a call on gives it no new right.
	Authorization string `json:"authorization,omitempty"`
	Body          []byte `json:"body,omitempty"`
}

// MaxPassedBody still fits into a call when it is in base64.
const MaxPassedBody = maxBody / 2

// Request makes the call again, for the API root of another AMF.
func (c *PassedCall) Request(ctx context.Context, root string) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, c.Method, root+c.Target, bytes.NewReader(c.Body))
	if err == nil {
		request.Header.Set("Content-Type", c.ContentType)
		request.Header.Set("Authorization", c.Authorization)
	}
	return request, err
}

// Answer is a whole HTTP answer, such as that of the UE's AMF to a PassedCall.
type Answer struct {
	Status      int    `json:"status"`
	ContentType string `json:"contentType,omitempty"`
	Body        []byte `json:"body,omitempty"`
}

// Write gives the answer to the caller.
func (a *Answer) Write(w http.ResponseWriter) {
	if a.ContentType != "" {
		w.Header().Set("Content-Type", a.ContentType)
	}
	w.WriteHeader(a.Status)
	_, _ = w.Write(a.Body) // a caller that has gone cannot be told
}

// AnswerOf runs handler, and keeps what it writes.
func AnswerOf(handler http.Handler, request *http.Request) *Answer {
	r := recorder{header: http.Header{}, answer: Answer{Status: http.StatusOK}}
	handler.ServeHTTP(&r, request)
	r.answer.ContentType = r.header.Get("Content-Type")
	return &r.answer
}

type recorder struct {
	header http.Header
	answer Answer
}

func (r *recorder) Header() http.Header    { return r.header }
func (r *recorder) WriteHeader(status int) { r.answer.Status = status }

func (r *recorder) Write(b []byte) (int, error) {
	r.answer.Body = append(r.answer.Body, b...)
	return len(b), nil
}
