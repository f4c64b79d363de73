// Package quicserver serves HTTP/3 on a socket, for the lab and for tests.
package quicserver

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"sync"

	"github.com/miekg/dns"
	"github.com/quic-go/quic-go"
	"github.com/quic-go/quic-go/http3"
)

// Options say how to serve. TLS and Handler are needed.
type Options struct {
	TLS     *tls.Config
	Handler http.Handler

	// Accepted, if set, is told the name that each connection is for, once its handshake has ended.
	Accepted func(serverName string)
}

// A Server is running until it is closed.
type Server struct {
	socket    net.PacketConn
	transport *quic.Transport
	http      *http3.Server
	running   sync.WaitGroup
}

// Start takes over the socket, and closes it if it fails.
func Start(socket net.PacketConn, options Options) (*Server, error) {
	s := &Server{socket: socket, transport: &quic.Transport{Conn: socket}, http: &http3.Server{Handler: options.Handler}}
	config := options.TLS.Clone()
	config.NextProtos = []string{http3.NextProtoH3}
	listener, err := s.transport.ListenEarly(config, &quic.Config{Allow0RTT: true})
	if err != nil {
		socket.Close()
		return nil, err
	}
	s.running.Go(func() {
		for {
			conn, err := listener.Accept(context.Background())
			if err != nil {
				return
			}
			if options.Accepted != nil {
				go announce(conn, options.Accepted)
			}
			go s.http.ServeQUICConn(conn) //nolint:errcheck // its client hears of it
		}
	})
	return s, nil
}

func announce(conn *quic.Conn, accepted func(serverName string)) {
	select {
	case <-conn.HandshakeComplete():
		accepted(conn.ConnectionState().TLS.ServerName)
	case <-conn.Context().Done():
	}
}

// Close drops all connections without a word. Their handlers' contexts end.
func (s *Server) Close() error {
	err := s.socket.Close()
	s.transport.Close()
	s.running.Wait()
	return err
}

// HTTPSRecord returns the one by which DNS says that a name's own host offers HTTP/3.
func HTTPSRecord(header dns.RR_Header) dns.RR {
	protocols := &dns.SVCBAlpn{Alpn: []string{http3.NextProtoH3, "h2"}}
	return &dns.HTTPS{SVCB: dns.SVCB{Hdr: header, Priority: 1, Target: ".", Value: []dns.SVCBKeyValue{protocols}}}
}
