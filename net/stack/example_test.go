package stack_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"net/url"

	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/stack"
)

func newServer() *httptest.Server {
	return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "hello") }))
}

func Example() {
	server := newServer()
	defer server.Close()

	s := stack.New(stack.Config{})
	defer s.Close()
	client := &http.Client{Transport: s}

	resp, err := client.Get(server.URL)
	if err != nil {
		log.Panic(err)
	}
	defer resp.Body.Close()
	body, _ := io.ReadAll(resp.Body)
	fmt.Println(string(body))
	// Output: hello
}

func ExampleStack_Preconnect() {
	server := newServer()
	defer server.Close()
	s := stack.New(stack.Config{})
	defer s.Close()

	u, _ := url.Parse(server.URL)
	wait := s.Preconnect(context.Background(), u, 2)
	if err := wait(); err != nil { // waiting is optional
		log.Panic(err)
	}

	ctx := httptrace.WithClientTrace(stack.WithPriority(context.Background(), stack.Highest), &httptrace.ClientTrace{
		GotConn: func(info httptrace.GotConnInfo) { fmt.Println("the socket was waiting:", info.WasIdle) },
	})
	req, _ := http.NewRequestWithContext(ctx, http.MethodGet, server.URL, nil)
	resp, err := s.RoundTrip(req)
	if err != nil {
		log.Panic(err)
	}
	resp.Body.Close()
	// Output: the socket was waiting: true
}

func Example_events() {
	server := newServer()
	defer server.Close()

	events := new(netlog.Log)
	events.Observe(func(e netlog.Entry) {
		switch event := e.Event.(type) {
		case netlog.SocketReady:
			fmt.Println("connected with", event.Protocol)
		case netlog.RequestBound:
			fmt.Println("socket reused:", event.Reused)
		}
	})
	s := stack.New(stack.Config{Policy: stack.Classic(), Log: events})
	defer s.Close()

	for range 2 {
		resp, err := (&http.Client{Transport: s}).Head(server.URL)
		if err != nil {
			log.Panic(err)
		}
		resp.Body.Close()
	}
	// Output:
	// connected with http/1.1
	// socket reused: false
	// socket reused: true
}
