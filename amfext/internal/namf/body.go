package namf

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/textproto"
)

const (
	typeJSON    = "application/json"
	typeProblem = "application/problem+json"
	typeNGAP    = "application/vnd.3gpp.ngap"
	typeRelated = "multipart/related"

	maxBody = 256 << 10
)

// encode writes JSON, inside multipart/related if there are parts (TS 29.500 §5.4).
func encode(value any, parts Parts) (body []byte, contentType string, err error) {
	root, err := json.Marshal(value)
	if err != nil || len(parts) == 0 {
		return root, typeJSON, err
	}
	var b bytes.Buffer
	w := multipart.NewWriter(&b)
	add := func(header textproto.MIMEHeader, data []byte) {
		part, _ := w.CreatePart(header) // a bytes.Buffer takes every write
		_, _ = part.Write(data)
	}
	add(textproto.MIMEHeader{"Content-Type": {typeJSON}}, root)
	for id, data := range parts {
		add(textproto.MIMEHeader{"Content-Type": {typeNGAP}, "Content-Id": {id}}, data)
	}
	err = w.Close()
	return b.Bytes(), mime.FormatMediaType(typeRelated, map[string]string{"boundary": w.Boundary(), "type": typeJSON}), err
}

// decode is the inverse of encode.
func decode(body io.Reader, contentType string, value any) (Parts, error) {
	body = io.LimitReader(body, maxBody)
	mediaType, parameters, err := mime.ParseMediaType(contentType)
	switch {
	case err != nil:
		return nil, err
	case mediaType == typeJSON || mediaType == typeProblem:
		return nil, json.NewDecoder(body).Decode(value)
	case mediaType != typeRelated:
		return nil, fmt.Errorf("content type %q is neither JSON nor multipart", mediaType)
	}
	r, parts := multipart.NewReader(body, parameters["boundary"]), Parts{}
	root, err := r.NextRawPart()
	if err == nil {
		err = json.NewDecoder(root).Decode(value)
	}
	for err == nil {
		var part *multipart.Part
		if part, err = r.NextRawPart(); err == nil {
			parts[part.Header.Get("Content-Id")], err = io.ReadAll(part)
		} else if errors.Is(err, io.EOF) {
			return parts, nil
		}
	}
	return nil, err
}
