package homeext

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"

	"github.com/free5gc/openapi/models"
)

// udmAnswer is a whole HTTP response.
type udmAnswer struct {
	status int
	header http.Header
	body   []byte
}

// udmCall makes one request. It follows no redirect, so that a token goes only
// where the configuration says.
func udmCall(ctx context.Context, transport http.RoundTripper, method string, target *url.URL,
	header http.Header, body io.Reader,
) (udmAnswer, error) {
	request, err := http.NewRequestWithContext(ctx, method, target.String(), body)
	if err != nil {
		return udmAnswer{}, err
	}
	request.Header = header
	response, err := transport.RoundTrip(request)
	if err != nil {
		return udmAnswer{}, err
	}
	defer func() { _ = response.Body.Close() }()
	content, err := io.ReadAll(io.LimitReader(response.Body, udmMaxBody+1))
	if err != nil {
		return udmAnswer{}, err
	}
	if len(content) > udmMaxBody {
		return udmAnswer{}, fmt.Errorf("the answer is longer than %d bytes", udmMaxBody)
	}
	return udmAnswer{status: response.StatusCode, header: response.Header, body: content}, nil
}

// withoutDetail reduces a refusal to its status and cause.
func (a udmAnswer) withoutDetail() udmAnswer {
	var problem models.ProblemDetails
	_ = json.Unmarshal(a.body, &problem) // the status alone will do
	body, _ := json.Marshal(models.ProblemDetails{Status: int32(a.status), Cause: problem.Cause})
	return udmAnswer{status: a.status, header: http.Header{"Content-Type": {"application/problem+json"}}, body: body}
}

func (a udmAnswer) write(w http.ResponseWriter) {
	maps.Copy(w.Header(), a.header)
	w.WriteHeader(a.status)
	_, _ = w.Write(a.body) // a caller that has gone needs no answer
}
