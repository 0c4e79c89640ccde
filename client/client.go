// Package client lets a secondary user hold spectrum from a cafd daemon.
//
// [Client.Join] returns a [Lease] that renews itself, follows every change, and
// falls silent by itself when it runs out or the daemon disappears.
package client

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"strings"
	"time"

	"github.com/cafd/cafd/api"
)

const (
	// silence is how long the daemon, which speaks four times a second, may go unheard.
	silence        = time.Second
	requestTimeout = 5 * time.Second
)

var errSilence = errors.New("the daemon has fallen silent")

// Client talks to one daemon. Its zero value finds one on this host. An answer
// that is not a success is returned as an [*api.Error].
type Client struct {
	// URL is the daemon's, such as http://127.0.0.1:8722. The scheme may be left out.
	URL   string
	Token string
	// HTTP, if set, replaces http.DefaultClient. It must have no Timeout, as streams stay open.
	HTTP *http.Client
}

// Status returns the latest round.
func (c *Client) Status(ctx context.Context) (round api.Round, err error) {
	err = c.call(ctx, "GET", "/v1/status", nil, "", func(d *json.Decoder) error { return d.Decode(&round) })
	return round, err
}

// Rounds yields the latest round and then each new one, skipping those that the
// caller is too slow for. It ends with an error when the connection does.
func (c *Client) Rounds(ctx context.Context) iter.Seq2[api.Round, error] {
	return func(yield func(api.Round, error) bool) {
		for data, err := range c.stream(ctx, "/v1/events?types=round") {
			if err == nil && data == nil {
				continue
			}
			var round api.Round
			if err == nil {
				err = json.Unmarshal(data, &round)
			}
			if !yield(round, err) || err != nil {
				return
			}
		}
	}
}

func (c *Client) send(ctx context.Context, method, path string, body []byte, key string) (*http.Response, error) {
	base, client := strings.TrimSuffix(c.URL, "/"), c.HTTP
	if base == "" {
		base = "127.0.0.1:8722"
	}
	if !strings.Contains(base, "://") {
		base = "http://" + base
	}
	if client == nil {
		client = http.DefaultClient
	}
	request, err := http.NewRequestWithContext(ctx, method, base+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	if key != "" {
		request.Header.Set("Idempotency-Key", key)
		request.Header.Set("Content-Type", "application/json")
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, fmt.Errorf("cannot reach the daemon: %w", err)
	}
	if response.StatusCode < http.StatusMultipleChoices {
		return response, nil
	}
	defer response.Body.Close()
	refusal := &api.Error{Status: response.StatusCode}
	if json.NewDecoder(io.LimitReader(response.Body, 1<<16)).Decode(refusal) != nil || refusal.Message == "" {
		refusal.Message = fmt.Sprintf("%s answered %s; is it a cafd daemon?", base, response.Status)
	}
	return nil, refusal
}

func (c *Client) call(ctx context.Context, method, path string, body []byte, key string, decode func(*json.Decoder) error) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	response, err := c.send(ctx, method, path, body, key)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if decode != nil {
		err = decode(json.NewDecoder(response.Body))
	}
	_, _ = io.Copy(io.Discard, response.Body) // only so that the connection can be used again
	return err
}

// stream yields the data of each server-sent event, and nil for each keep-alive.
// It always ends with an error.
func (c *Client) stream(ctx context.Context, path string) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		ctx, cancel := context.WithCancelCause(ctx)
		defer cancel(nil)
		watchdog := time.AfterFunc(requestTimeout, func() { cancel(errSilence) })
		defer watchdog.Stop()
		response, err := c.send(ctx, "GET", path, nil, "")
		if err != nil {
			yield(nil, err)
			return
		}
		defer response.Body.Close()
		for reader := bufio.NewReader(response.Body); ; {
			watchdog.Reset(silence)
			data, err := readEvent(reader)
			watchdog.Stop()
			if err != nil {
				if ctx.Err() != nil {
					err = context.Cause(ctx)
				}
				yield(nil, fmt.Errorf("lost the daemon: %w", err))
				return
			}
			if !yield(data, nil) {
				return
			}
		}
	}
}

// readEvent returns the data of the next event, or nil for a comment.
func readEvent(reader *bufio.Reader) ([]byte, error) {
	for {
		line, err := reader.ReadBytes('\n')
		if err != nil || line[0] == ':' {
			return nil, err
		}
		if data, ok := bytes.CutPrefix(line, []byte("data: ")); ok {
			return data, nil
		}
	}
}
