package har

import (
	"archive/zip"
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"
)

// This file opens the forms in which Playwright saves a HAR: with its bodies in files beside it, and all of that in a ZIP file.

// maxUnpacked bounds all that is read of one archive's files, or a small one could claim any amount of memory.
const maxUnpacked = 1 << 30

// IsName reports whether a file is named as a recording is.
func IsName(name string) bool {
	return slices.Contains([]string{".har", ".zip", ".json"}, strings.ToLower(filepath.Ext(name)))
}

// Open reads a HAR file of ours or of a browser's. It may be zipped, and its bodies may be attached as files in its folder.
func Open(name string) (*Archive, error) {
	data, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(data, []byte("PK")) {
		return unzip(data)
	}
	root, err := os.OpenRoot(filepath.Dir(name))
	if err != nil {
		return Read(data) // it may be a pipe
	}
	defer root.Close()
	return read(data, &attachments{folder: root.FS()})
}

func unzip(data []byte) (*Archive, error) {
	files, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, fmt.Errorf("it begins as a ZIP file, but is damaged: %w", err)
	}
	i := slices.IndexFunc(files.File, func(f *zip.File) bool {
		return strings.EqualFold(path.Ext(f.Name), ".har") && !strings.HasPrefix(path.Base(f.Name), "._") // which macOS adds
	})
	if i < 0 {
		return nil, errors.New("the ZIP file has no .har file in it")
	}
	folder, name := path.Split(strings.ReplaceAll(files.File[i].Name, `\`, "/"))
	from := new(attachments)
	if from.folder, err = fs.Sub(files, path.Clean(folder)); err != nil {
		return nil, err
	}
	if data, err = from.read(name); err != nil {
		return nil, err
	}
	return read(data, from)
}

// attachments are the files in an archive's folder.
type attachments struct {
	folder   fs.FS
	unpacked int64
}

func (a *attachments) read(name string) ([]byte, error) {
	f, err := a.folder.Open(path.Clean(name))
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxUnpacked-a.unpacked+1))
	a.unpacked += int64(len(data))
	if a.unpacked > maxUnpacked {
		return nil, fmt.Errorf("its files have more than %d MB", maxUnpacked>>20)
	}
	return data, err
}

// embed puts an attached body in its entry.
func (a *attachments) embed(e *entry) error {
	c := &e.Response.Content
	if c.File == "" || c.Text != "" {
		return nil
	}
	body, err := a.read(c.File)
	if err != nil {
		return fmt.Errorf("the body of %.200s is attached as a file, which must lie in the HAR's folder: %w", e.Request.URL, err)
	}
	c.File = ""
	c.setBody(body)
	return nil
}

func (c *content) setBody(body []byte) {
	c.Text, c.Encoding = string(body), ""
	if !utf8.Valid(body) {
		c.Text, c.Encoding = base64.StdEncoding.EncodeToString(body), "base64"
	}
}
