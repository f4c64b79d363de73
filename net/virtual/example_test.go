package virtual_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"time"

	"github.com/forerun-project/forerun/net/shaper"
	"github.com/forerun-project/forerun/net/stack"
	"github.com/forerun-project/forerun/net/virtual"
)

// A pipes is a listener in memory, with a way to dial it.
type pipes chan net.Conn

func (p pipes) Addr() net.Addr { return &net.TCPAddr{} }
func (p pipes) Close() error   { close(p); return nil }

func (p pipes) Accept() (net.Conn, error) {
	if conn, ok := <-p; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (p pipes) dial(context.Context, string, string) (net.Conn, error) {
	client, server := net.Pipe()
	p <- server
	return client, nil
}

// A server that thinks for a minute, behind a round trip of a second, answers at once.
// A browser takes the same configuration as its Network.
func ExampleRun() {
	err := virtual.Run(context.Background(), virtual.Options{}, func(_ context.Context, clock *virtual.Clock) error {
		listener := make(pipes)
		server := &http.Server{Handler: http.HandlerFunc(func(http.ResponseWriter, *http.Request) { time.Sleep(time.Minute) })}
		go func() { _ = server.Serve(listener) }()
		defer server.Close()

		s := stack.New(stack.Config{Clock: clock, DialContext: listener.dial, Link: shaper.Profile{RTT: time.Second}})
		defer s.Close()
		start := time.Now()
		resp, err := (&http.Client{Transport: s}).Get("http://192.0.2.1/")
		if err != nil {
			return err
		}
		defer resp.Body.Close()
		_, err = io.Copy(io.Discard, resp.Body)
		fmt.Println(resp.Status, "after", time.Since(start))
		return err
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output: 200 OK after 1m2s
}
