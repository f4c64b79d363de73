package cli

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"crypto/sha256"
	"encoding/binary"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/cmd/forerun/internal/textfile"
	"github.com/forerun-project/forerun/cmd/forerun/internal/wait"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/net/stack"
)

// The bounds of the sitemap protocol.
const maxSitemapBytes, maxSitemapDepth = 50 << 20, 2

// list are the flags that name many targets.
type list struct{ urls, sitemap, shard string }

func (l *list) register(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringVar(&l.urls, "urls", "", "also load the targets in this `FILE`, one a line; - is standard input")
	f.StringVar(&l.sitemap, "sitemap", "", "also load the pages of this sitemap, a `FILE` or a URL")
	f.StringVar(&l.shard, "shard", "", "load only part `I/N` of the targets, with I from 1 to N")
}

// An opener opens a file or a URL.
type opener func(location string) (io.ReadCloser, error)

// targets returns them as they were written, each once.
func (l *list) targets(stdin io.Reader, args []string, open opener) (all []string, err error) {
	own, err := parseShard(l.shard)
	if err != nil {
		return nil, err
	}
	all = slices.Clone(args)
	seen := map[string]bool{}
	add := func(text string) {
		text = strings.TrimSpace(text)
		if !seen[text] {
			seen[text], all = true, append(all, text)
		}
	}
	if l.urls != "" {
		data, err := readText(l.urls, stdin)
		if err != nil {
			return nil, fmt.Errorf("--urls: %w", err)
		}
		for _, line := range textfile.Lines(data) {
			if !exists(strings.TrimSpace(line)) { // a file may have a # in its name
				line = textfile.WithoutComment(line)
			}
			add(line)
		}
	}
	if l.sitemap != "" {
		if err := readSitemap(l.sitemap, open, 1, add); err != nil {
			return nil, fmt.Errorf("--sitemap: %w", err)
		}
	}
	if len(all) == 0 {
		return nil, errNoTarget
	}
	return slices.DeleteFunc(all, func(text string) bool { return !own.has(text) }), nil
}

// gather returns the targets that the arguments and the flags name. It reaches a sitemap as it would a page.
func (l *list) gather(cmd *cobra.Command, a *access, args []string, network stack.Config, timeout time.Duration) ([]string, error) {
	if len(args) == 0 && !l.namesMany(args) {
		args = a.defaultTargets()
		if a.journey != "" {
			return []string{endOfJourney}, nil
		}
	}
	if u, err := weburl.Parse(l.sitemap); err == nil && u.IsHTTP() {
		where, err := a.venue(timing{}, &network, target{}, nil)
		if err != nil {
			return nil, err
		}
		defer where.close()
		if err := a.admit(&network, u.NetURL()); err != nil {
			return nil, err
		}
	}
	if len(args) == 1 && a.root == "" && l.urls == "" && holds(args[0], l.sitemap) {
		a.root, args = args[0], nil
	}
	ctx, cancel := wait.WithTimeout(cmd.Context(), timeout)
	defer cancel()
	open := func(location string) (io.ReadCloser, error) {
		return openLocation(ctx, cmp.Or(a.fileFor(location), location), network)
	}
	targets, err := l.targets(cmd.InOrStdin(), args, open)
	if errors.Is(err, errNoTarget) {
		return nil, fmt.Errorf("%s needs %w", cmd.Name(), err)
	}
	return targets, err
}

func (l *list) namesMany(args []string) bool { return len(args) > 1 || *l != list{} }

var errNoTarget = errors.New("a URL, an HTML file or a folder")

// A shard is one part of the targets, counted from 1.
type shard struct{ part, parts int }

// parseShard returns the only part of one for "".
func parseShard(text string) (s shard, err error) {
	if text == "" {
		return shard{1, 1}, nil
	}
	if _, err := fmt.Sscanf(text+"\n", "%d/%d\n", &s.part, &s.parts); err != nil || s.part < 1 || s.part > s.parts {
		return s, fmt.Errorf("--shard %s: want I/N with I from 1 to N, such as 2/4", text)
	}
	return s, nil
}

func (s shard) String() string { return fmt.Sprintf("%d/%d", s.part, s.parts) }

// has depends on nothing else in the list.
func (s shard) has(target string) bool {
	sum := sha256.Sum256([]byte(target))
	return binary.BigEndian.Uint64(sum[:])%uint64(s.parts) == uint64(s.part-1)
}

func readSitemap(location string, open opener, depth int, add func(string)) error {
	body, err := open(location)
	if err != nil {
		return plainPathError(err)
	}
	defer body.Close()
	data, err := io.ReadAll(io.LimitReader(body, maxSitemapBytes))
	if unzipped, notZipped := gzip.NewReader(bytes.NewReader(data)); notZipped == nil {
		data, err = io.ReadAll(io.LimitReader(unzipped, maxSitemapBytes))
	}
	var sitemap struct {
		Pages  []string `xml:"url>loc"`
		Others []string `xml:"sitemap>loc"`
	}
	decoder := xml.NewDecoder(strings.NewReader(textfile.Decode(data)))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	if err = cmp.Or(err, decoder.Decode(&sitemap)); err != nil || sitemap.Pages == nil && sitemap.Others == nil {
		return fmt.Errorf("%s is no sitemap: %w", location, cmp.Or(err, errors.New("it lists no pages")))
	}
	for i, url := range slices.Concat(sitemap.Pages, sitemap.Others) {
		url = strings.TrimSpace(url)
		switch {
		case !strings.HasPrefix(url, "http://") && !strings.HasPrefix(url, "https://"): // or a server could name local files
			return fmt.Errorf("%s lists %.100q, which is not an http or https URL", location, url)
		case i < len(sitemap.Pages):
			add(url)
		case depth == maxSitemapDepth:
			return fmt.Errorf("%s is an index within an index", location)
		default:
			if err := readSitemap(url, open, depth+1, add); err != nil {
				return err
			}
		}
	}
	return nil
}
