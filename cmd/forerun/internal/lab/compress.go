package lab

import (
	"bytes"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/forerun-project/forerun/internal/web/mimetype"
)

// A Coding is a value of Content-Encoding.
type Coding string

// The codings.
const (
	identity Coding = ""
	Brotli   Coding = "br"
	Gzip     Coding = "gzip"
	Zstd     Coding = "zstd"
)

const (
	// brotliLevel is one that hosts use as they send. A build that takes the time for more leaves a .br file.
	brotliLevel = 4

	// maxCompressed bounds a file that is compressed, since the result is kept.
	maxCompressed = 64 << 20
)

// Compress returns data in a coding.
func Compress(coding Coding, data []byte) []byte {
	var out bytes.Buffer
	var w io.WriteCloser
	switch coding {
	case Brotli:
		w = brotli.NewWriterLevel(&out, brotliLevel)
	case Gzip:
		w = gzip.NewWriter(&out)
	case Zstd:
		w, _ = zstd.NewWriter(&out, zstd.WithEncoderConcurrency(1)) // fails only for bad options
	default:
		return data
	}
	_, _ = w.Write(data) // a buffer takes all
	w.Close()
	return out.Bytes()
}

// Compressible reports whether hosts compress responses of a Content-Type.
func Compressible(contentType string) bool {
	kind := mimetype.Parse(contentType).Essence
	others := []string{"application/json", "application/xml", "application/wasm", "font/ttf", "font/otf", "image/x-icon"}
	return strings.HasPrefix(kind, "text/") || mimetype.IsJavaScript(kind) ||
		strings.HasSuffix(kind, "+json") || strings.HasSuffix(kind, "+xml") || slices.Contains(others, kind)
}

// mayTransform reports whether the headers that a folder's rules give a file leave its coding to the host.
func mayTransform(response http.Header) bool {
	directives := strings.ToLower(strings.Join(response["Cache-Control"], ","))
	return response.Get("Content-Encoding") == "" && !strings.Contains(directives, "no-transform")
}

// acceptedCodings returns those of a folder's that a request takes, the better first.
func acceptedCodings(request http.Header) []Coding {
	var named []Coding
	for item := range strings.SplitSeq(strings.ToLower(strings.Join(request["Accept-Encoding"], ",")), ",") {
		name, weight, weighted := strings.Cut(strings.ReplaceAll(item, " ", ""), ";q=")
		if q, _ := strconv.ParseFloat(weight, 64); !weighted || q > 0 {
			named = append(named, Coding(name))
		}
	}
	return slices.DeleteFunc([]Coding{Brotli, Gzip}, func(c Coding) bool { return !slices.Contains(named, c) })
}

var siblingExtensions = map[Coding]string{Brotli: ".br", Gzip: ".gz"}

// openCoded returns a file in one of some codings: its sibling if it has one, or else compressed, unless that is no smaller.
func (f *Folder) openCoded(name string, accepted []Coding) (content, error) {
	_, revised := f.revised[name]
	for _, coding := range accepted {
		if sibling := name + siblingExtensions[coding]; !revised && f.isFile(sibling) {
			body, err := f.open(sibling)
			body.coding = coding
			return body, err
		}
	}
	plain, err := f.open(name)
	if err != nil || len(accepted) == 0 || plain.size > maxCompressed {
		return plain, err
	}
	defer plain.Close()
	packed := f.packed
	if revised {
		packed = new(packedFiles)
	}
	return packed.get(name, plain, accepted[0])
}

// packedFiles keeps what has been compressed. The zero value is empty. It is safe for concurrent use.
type packedFiles struct {
	mu    sync.Mutex
	files map[packedName]*packedFile
}

type packedName struct {
	name   string
	coding Coding
}

type packedFile struct {
	mu      sync.Mutex
	version string // of the file that it was made from
	data    []byte
	coding  Coding
}

func (p *packedFiles) entry(key packedName) *packedFile {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.files == nil {
		p.files = map[packedName]*packedFile{}
	}
	if p.files[key] == nil {
		p.files[key] = new(packedFile)
	}
	return p.files[key]
}

func (p *packedFiles) get(name string, plain content, coding Coding) (content, error) {
	file := p.entry(packedName{name, coding})
	file.mu.Lock()
	defer file.mu.Unlock()
	if file.version != plain.version {
		data, err := io.ReadAll(plain)
		if err != nil {
			return content{}, err
		}
		file.version, file.data, file.coding = plain.version, Compress(coding, data), coding
		if len(file.data) >= len(data) {
			file.data, file.coding = data, identity
		}
	}
	return contentOf(file.data, file.version, file.coding), nil
}
