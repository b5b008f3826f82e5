package sbiauth

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/free5gc/openapi/models"
)

const (
	// A token is renewed in the background when a fifth of its life is left, and is not
	// sent in its last tenth, or last margin, in which it could end on the way.
	margin     = 10 * time.Second
	longest    = time.Hour
	retryPause = time.Second
	// maxGrants is well over the AMF's own needs. A subscriber's URI can name further ones.
	maxGrants = 64
)

// grant is what a token is asked for.
type grant struct {
	service models.ServiceName
	target  models.NrfNfManagementNfType
}

type token struct {
	header         string
	renewAt, useBy time.Time
	// key is what the NRF's certificate was when the token was asked for.
	key stamp
}

// stamp changes when a file does.
type stamp struct{ modified, size int64 }

// request is one to the NRF, which all callers that need it share.
type request struct {
	done  chan struct{}
	token *token
	err   error
}

// cache keeps one token for each grant.
type cache struct {
	ask    func(grant) (header string, life time.Duration, err error)
	nrfKey func() stamp

	mu     sync.Mutex
	held   map[grant]*token
	asking map[grant]*request
}

func newCache(ask func(grant) (string, time.Duration, error), nrfKey func() stamp) *cache {
	return &cache{ask: ask, nrfKey: nrfKey, held: map[grant]*token{}, asking: map[grant]*request{}}
}

// get waits for the NRF only if no token can be used.
func (c *cache) get(ctx context.Context, g grant) (*token, error) {
	key, now := c.nrfKey(), time.Now()
	c.mu.Lock()
	if t := c.held[g]; t != nil && t.key == key && now.Before(t.useBy) {
		if now.After(t.renewAt) {
			t.renewAt = now.Add(retryPause)
			c.renew(g, key)
		}
		c.mu.Unlock()
		return t, nil
	}
	r := c.renew(g, key)
	c.mu.Unlock()
	select {
	case <-r.done:
		return r.token, r.err
	case <-ctx.Done():
		return nil, fmt.Errorf("waiting for an access token for %s: %w", g.service, ctx.Err())
	}
}

// renew is called with mu held.
func (c *cache) renew(g grant, key stamp) *request {
	if r := c.asking[g]; r != nil {
		return r
	}
	r := &request{done: make(chan struct{})}
	c.asking[g] = r
	go func() {
		defer close(r.done)
		asked := time.Now()
		header, life, err := c.ask(g)
		c.mu.Lock()
		defer c.mu.Unlock()
		if delete(c.asking, g); err != nil {
			r.err = fmt.Errorf("getting an access token for %s: %w", g.service, err)
			return
		}
		life = min(life, longest)
		r.token = &token{header: header, renewAt: asked.Add(life - life/5), useBy: asked.Add(life - min(life/10, margin)), key: key}
		if c.held[g] == nil && len(c.held) >= maxGrants {
			clear(c.held)
		}
		c.held[g] = r.token
	}()
	return r
}

// forget drops a token that was refused, but not its successor.
func (c *cache) forget(g grant, t *token) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.held[g] == t {
		delete(c.held, g)
	}
}
