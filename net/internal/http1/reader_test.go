package http1

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
)

// maxHeaderBytes is Chromium's limit.
const maxHeaderBytes = 256 << 10

var get = &http.Request{Method: http.MethodGet}

func newReader(in io.Reader) *Reader {
	return &Reader{In: bufio.NewReader(in), MaxHeaderBytes: maxHeaderBytes}
}

// An outcome is all that a caller can learn from a final response.
type outcome struct {
	verdict         verdict
	status          int
	header, trailer http.Header
	body            string
}

func load(r *Reader) (outcome, error) {
	resp, err := r.ReadResponse(get) //nolint:bodyclose // closing does nothing
	for err == nil && resp.StatusCode/100 == 1 {
		resp, err = r.ReadResponse(get) //nolint:bodyclose // likewise
	}
	if err != nil {
		return outcome{verdict: refused}, err
	}
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		return outcome{verdict: refused}, err
	}
	got := outcome{status: resp.StatusCode, header: resp.Header, trailer: resp.Trailer, body: string(body)}
	if r.InDoubt() {
		got.verdict = doubtful
	} else if resp.Close {
		got.verdict = closes
	}
	return got, nil
}

func TestSamples(t *testing.T) {
	for _, s := range samples {
		got, err := load(newReader(strings.NewReader(s.wire)))
		if got.verdict != s.verdict {
			t.Errorf("%s: the verdict is %d (%v), want %d", s.name, got.verdict, err, s.verdict)
		} else if err == nil && (got.status != cmp.Or(s.status, http.StatusOK) || got.body != s.body || got.header.Get("X") != s.field) {
			t.Errorf("%s: got %+v", s.name, got)
		}
	}
}

func TestHeaderCutShortIsRefusedOverTLS(t *testing.T) {
	r := newReader(strings.NewReader(ok + "Set-Cookie: id=1; Sec"))
	r.Encrypted = true
	if _, err := load(r); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
}

func TestHeaderCutShortIsNotToBeStored(t *testing.T) {
	got, err := load(newReader(strings.NewReader(ok + "Cache-Control: max-age=3600\r\nContent-Le")))
	if err != nil || !slices.Contains(got.header["Cache-Control"], "no-store") {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestStatusThatNetHTTPCannotSendIsRefused(t *testing.T) {
	for _, status := range []string{"99", "099", "1000", "99999999999999999999"} {
		if _, err := load(newReader(strings.NewReader("HTTP/1.1 " + status + " Odd\r\n" + two))); !errors.As(err, new(SyntaxError)) {
			t.Errorf("%s: got %v", status, err)
		}
	}
}

func TestTrailerIsBounded(t *testing.T) {
	endless := ok + inChunks + "0\r\n" + strings.Repeat("A: b\r\n", maxHeaderBytes)
	if _, err := load(newReader(strings.NewReader(endless))); !errors.Is(err, ErrHeaderTooLarge) {
		t.Errorf("got %v", err)
	}
}

func TestChunksAreReturnedWithoutWaitingForMore(t *testing.T) {
	for _, following := range []string{"", "\r", "\r\n", "\r\n2", "\r\n2\r\n", "\r\n0\r\n", "\r\n0\r\nA: b\r\n"} {
		synctest.Test(t, func(t *testing.T) { // where a wait is a deadlock
			silence, _ := io.Pipe()
			resp, err := newReader(io.MultiReader(strings.NewReader(ok+inChunks+"2\r\nok"+following), silence)).ReadResponse(get)
			if err != nil {
				t.Fatal(err)
			}
			defer resp.Body.Close()
			if n, err := resp.Body.Read(make([]byte, 10)); n != 2 || err != nil {
				t.Errorf("before %q it read %d bytes, and %v", following, n, err)
			}
		})
	}
}

// FuzzReadResponse holds two rules. How the bytes are cut into packets changes nothing.
// And where the connection would be used again, net/http either refuses the response, or finds the same one and the same end.
func FuzzReadResponse(f *testing.F) {
	for _, s := range samples {
		if len(s.wire) < 1000 {
			f.Add(s.wire)
			f.Add(s.wire + ok + two)
		}
	}
	f.Fuzz(func(t *testing.T, wire string) {
		r := newReader(strings.NewReader(wire))
		got, _ := load(r)
		trickled, _ := load(newReader(iotest.OneByteReader(strings.NewReader(wire))))
		if !reflect.DeepEqual(got, trickled) {
			t.Fatalf("at once it reads %+v, and byte by byte %+v", got, trickled)
		}
		if got.verdict != sound {
			return
		}
		in := bufio.NewReader(strings.NewReader(wire))
		resp, err := http.ReadResponse(in, get) //nolint:bodyclose // it holds nothing
		for err == nil && resp.StatusCode/100 == 1 {
			resp, err = http.ReadResponse(in, get) //nolint:bodyclose // likewise
		}
		if err != nil {
			return
		}
		body, err := io.ReadAll(resp.Body)
		if err != nil {
			return
		}
		ourRest, _ := io.ReadAll(r.In)
		theirRest, _ := io.ReadAll(in)
		if got.status != resp.StatusCode || got.body != string(body) || string(ourRest) != string(theirRest) {
			t.Fatalf("got %d %q before %q; net/http has %d %q before %q", got.status, got.body, ourRest, resp.StatusCode, body, theirRest)
		}
	})
}
