package stack

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/forerun-project/forerun/net/internal/http1"
)

// The kinds of [Error], for use with [errors.Is].
var (
	ErrOffline        = errors.New("not served locally, and the network is off")
	ErrRefused        = errors.New("connection refused")
	ErrUnreachable    = errors.New("cannot connect")
	ErrConnectTimeout = errors.New("timed out while connecting")
	ErrProxy          = errors.New("cannot reach the proxy")
	ErrTunnel         = errors.New("the proxy refused")
	ErrCertificate    = errors.New("bad certificate")
	ErrTLS            = errors.New("TLS handshake failed")
	ErrQUIC           = errors.New("QUIC handshake failed") // which only the log has, since the request goes by TCP
	ErrNoResponse     = errors.New("the connection closed without a response")
	ErrBlackHole      = errors.New("the connection went silent")
	ErrStalled        = errors.New("the server stalled")
	ErrHeaderTooLarge = errors.New("response headers too large")
	ErrProtocol       = errors.New("not a valid HTTP response")
	ErrTruncated      = errors.New("the connection broke in mid-body")
	ErrDecoding       = errors.New("cannot decompress the body")
)

// An Error is the failure of a connection or of a server. Requests can also fail with a *[net.DNSError],
// a *throttle.Error, one of package pool's errors, or the cause of their context's end.
type Error struct {
	Kind   error // one of the variables above
	Host   string
	Detail string // may be empty
	Err    error  // the cause beneath; may be nil
}

func (e *Error) Error() string {
	message := e.Host + ": " + e.Kind.Error()
	if e.Detail != "" {
		message += ": " + e.Detail
	}
	return message
}

// Is matches the kind.
func (e *Error) Is(target error) bool { return target == e.Kind }

func (e *Error) Unwrap() error { return e.Err }

// Timeout reports whether the error is one of waiting in vain, as [net.Error] does.
func (e *Error) Timeout() bool {
	return errors.Is(e, ErrConnectTimeout) || errors.Is(e, ErrStalled) || errors.Is(e, ErrBlackHole)
}

// newError takes the detail from the innermost part of err that a person can use.
func newError(kind error, host string, err error) *Error {
	e := &Error{Kind: kind, Host: host, Err: err}
	if call, ok := errors.AsType[*os.SyscallError](err); ok {
		err = call.Err
	} else if op, ok := errors.AsType[*net.OpError](err); ok && op.Op != "remote error" {
		err = op.Err
	}
	if !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		e.Detail = err.Error()
	}
	if strings.Contains(e.Detail, "header") && strings.ContainsAny(e.Detail, `:"`) && errors.Is(kind, ErrProtocol) {
		e.Detail = "a header is malformed" // the rest would repeat it, and it may be a cookie
	}
	return e
}

func connectError(address string, err error) *Error {
	const windowsRefused = syscall.Errno(10061)
	switch {
	case errors.Is(err, syscall.ECONNREFUSED), errors.Is(err, windowsRefused):
		return &Error{Kind: ErrRefused, Host: address, Err: err}
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, syscall.ETIMEDOUT):
		return &Error{Kind: ErrConnectTimeout, Host: address}
	}
	return newError(ErrUnreachable, address, err)
}

func handshakeError(host string, err error) *Error {
	if failure, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return &Error{Kind: ErrCertificate, Host: host, Detail: certificateFault(failure), Err: err}
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return &Error{Kind: ErrTLS, Host: host, Detail: "the server does not speak TLS", Err: err}
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return &Error{Kind: ErrConnectTimeout, Host: host, Detail: "the TLS handshake did not finish"}
	}
	return newError(ErrTLS, host, err)
}

func certificateFault(failure *tls.CertificateVerificationError) string {
	leaf := failure.UnverifiedCertificates[0]
	_, untrusted := errors.AsType[x509.UnknownAuthorityError](failure.Err)
	switch now := time.Now(); {
	case now.After(leaf.NotAfter):
		return "it expired on " + leaf.NotAfter.Format(time.DateOnly)
	case now.Before(leaf.NotBefore):
		return "it is not valid until " + leaf.NotBefore.Format(time.DateOnly)
	case untrusted && bytes.Equal(leaf.RawIssuer, leaf.RawSubject):
		return "it is self-signed"
	case untrusted:
		return fmt.Sprintf("its issuer %q is not trusted", leaf.Issuer.CommonName)
	}
	return strings.TrimPrefix(failure.Err.Error(), "x509: ")
}

// A streamError is what net/http converts an HTTP/2 stream error to, for [errors.As].
type streamError struct {
	StreamID uint32
	Code     uint32
	Cause    error
}

func (e streamError) Error() string { return fmt.Sprintf("HTTP/2 stream error %d", e.Code) }

// isHeaderOverflow has only their libraries' messages to go by for HTTP/2 and HTTP/3. Tests hold that.
func isHeaderOverflow(err error) bool {
	says := func(text string) bool { return strings.Contains(err.Error(), text) }
	return errors.Is(err, http1.ErrHeaderTooLarge) || says("response header list larger") || says("HEADERS frame too large") || says("http3: headers too large")
}
