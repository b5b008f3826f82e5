package core

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"

	"github.com/free5gc/openapi"
	"github.com/free5gc/openapi/models"
)

const maxBodySize = 64 << 10

func cleartextHTTP2() *http.Protocols {
	var protocols http.Protocols
	protocols.SetUnencryptedHTTP2(true)
	return &protocols
}

// problem is an error that reaches the peer as problem details (TS 29.500 §5.2.7).
type problem struct {
	status        int
	cause, detail string
}

func (p *problem) Error() string { return fmt.Sprintf("%d %s: %s", p.status, p.cause, p.detail) }

func refuse(status int, cause, format string, args ...any) error {
	return &problem{status: status, cause: cause, detail: fmt.Sprintf(format, args...)}
}

func malformed(format string, args ...any) error {
	return refuse(http.StatusBadRequest, "INVALID_MSG_FORMAT", format, args...)
}

// multipart marks a model that travels as multipart/related.
type multipart struct{ model any }

func encodeBody(body any) (content []byte, contentType string, err error) {
	if m, ok := body.(multipart); ok {
		return openapi.MultipartSerialize(m.model)
	}
	content, err = json.Marshal(body)
	return content, "application/json", err
}

// response is a handler's answer.
type response struct {
	status   int
	location string
	body     any
}

var noContent = response{status: http.StatusNoContent}

func okay(body any) response { return response{status: http.StatusOK, body: body} }

func created(location string, body any) response {
	return response{status: http.StatusCreated, location: location, body: body}
}

type handler func(*http.Request) (response, error)

type router struct {
	mux *http.ServeMux
	log *slog.Logger
}

func (routes router) handle(pattern string, h handler) {
	routes.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		answer, err := h(r)
		if err == nil {
			err = answer.write(w)
		}
		if err != nil {
			routes.refuse(w, pattern, err)
		}
	})
}

func (routes router) refuse(w http.ResponseWriter, operation string, err error) {
	routes.log.Warn("request refused", "operation", operation, "error", err)
	p, ok := errors.AsType[*problem](err)
	if !ok {
		p = &problem{status: http.StatusInternalServerError, cause: "SYSTEM_FAILURE", detail: err.Error()}
	}
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(p.status)
	_ = json.NewEncoder(w).Encode(models.ProblemDetails{Status: int32(p.status), Cause: p.cause, Detail: p.detail})
}

// write fails only before it has written anything.
func (r response) write(w http.ResponseWriter) error {
	if r.body == nil {
		w.WriteHeader(r.status)
		return nil
	}
	content, contentType, err := encodeBody(r.body)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", contentType)
	if r.location != "" {
		w.Header().Set("Location", r.location)
	}
	w.WriteHeader(r.status)
	_, _ = w.Write(content) // a peer that has gone needs no answer
	return nil
}

// readBody decodes a JSON or multipart/related request.
func readBody[T any](r *http.Request) (model T, err error) {
	content, err := io.ReadAll(r.Body)
	if err == nil {
		err = openapi.Deserialize(&model, content, r.Header.Get("Content-Type"))
	}
	if err != nil {
		return model, malformed("reading %T: %v", model, err)
	}
	return model, nil
}

// post calls another function. Its refusal comes back as a *problem.
func post(ctx context.Context, client *http.Client, url string, body, answer any) error {
	content, contentType, err := encodeBody(body)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(content))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", contentType)
	reply, err := client.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = reply.Body.Close() }()
	if content, err = io.ReadAll(io.LimitReader(reply.Body, maxBodySize)); err != nil {
		return err
	}
	if reply.StatusCode >= http.StatusMultipleChoices {
		var details models.ProblemDetails
		_ = json.Unmarshal(content, &details) // the status alone will do
		return &problem{status: reply.StatusCode, cause: details.Cause, detail: details.Detail}
	}
	if answer == nil {
		return nil
	}
	return json.Unmarshal(content, answer)
}
