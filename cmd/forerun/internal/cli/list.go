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

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/cmd/forerun/internal/textfile"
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
	part, parts := 1, 1
	if l.shard != "" {
		_, err := fmt.Sscanf(l.shard+"\n", "%d/%d\n", &part, &parts)
		if err != nil || part < 1 || part > parts {
			return nil, fmt.Errorf("--shard %s: want I/N with I from 1 to N, such as 2/4", l.shard)
		}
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
			add(line)
		}
	}
	if l.sitemap != "" {
		if err := readSitemap(l.sitemap, open, 1, add); err != nil {
			return nil, fmt.Errorf("--sitemap: %w", err)
		}
	}
	if len(all) == 0 {
		return nil, errors.New("load needs a URL, an HTML file or a folder")
	}
	// A target's part depends on nothing else in the list.
	return slices.DeleteFunc(all, func(text string) bool {
		sum := sha256.Sum256([]byte(text))
		return binary.BigEndian.Uint64(sum[:])%uint64(parts) != uint64(part-1)
	}), nil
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
