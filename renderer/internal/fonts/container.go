package fonts

import (
	"bytes"
	"compress/zlib"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/andybalholm/brotli"
)

// This file finds the tables in each format of file.

// The limits on what is decompressed: all of a WOFF2 file, and each table that is kept.
const maxFontBytes, maxTableBytes = 64 << 20, 4 << 20

// transformedHmtx is our name for that table in the form that WOFF2 may give it.
const transformedHmtx = "hmtx*"

// wanted has the tables that we read. WOFF2 numbers them in this order, where maxp and name are only in the way.
var wanted = []string{"cmap", "head", "hhea", "hmtx", "", "", "OS/2"}

var errFormat = errors.New("it is no font")

type tables map[string]table

func unpack(file table) (tables, error) {
	switch string(file.slice(0, 4)) {
	case "\x00\x01\x00\x00", "OTTO", "true":
		return unpackPlain(file, 0), nil
	case "ttcf":
		return unpackPlain(file, file.u32(12)), nil
	case "wOFF":
		return unpackWOFF(file)
	case "wOF2":
		return unpackWOFF2(file)
	}
	return nil, errFormat
}

func unpackPlain(file table, start int) tables {
	all := tables{}
	directory := file.slice(start, len(file))
	for i := range directory.u16(4) {
		entry := directory.slice(12+16*i, 16)
		all[string(entry.slice(0, 4))] = file.slice(entry.u32(8), entry.u32(12))
	}
	return all
}

func unpackWOFF(file table) (tables, error) {
	all := tables{}
	for i := range file.u16(12) {
		entry := file.slice(44+20*i, 20)
		tag, data, length := string(entry.slice(0, 4)), file.slice(entry.u32(4), entry.u32(8)), entry.u32(12)
		if tag == "" || !slices.Contains(wanted, tag) || all[tag] != nil {
			continue
		}
		all[tag] = data
		if len(data) < length {
			inflated, err := zlib.NewReader(bytes.NewReader(data))
			if err == nil {
				all[tag], err = readTable(inflated, length)
			}
			if err != nil {
				return nil, err
			}
		}
	}
	return all, nil
}

func readTable(r io.Reader, length int) (table, error) {
	if length > maxTableBytes {
		return nil, fmt.Errorf("a table of the font is over the limit of %d MB", maxTableBytes>>20)
	}
	t := make(table, length)
	_, err := io.ReadFull(r, t)
	return t, err
}

// A woff2Entry is a table in the one compressed stream. Its tag is empty unless we want it.
type woff2Entry struct {
	tag    string
	length int
}

func unpackWOFF2(file table) (tables, error) {
	rest := bytes.NewReader(file.slice(48, len(file)))
	var entries []woff2Entry
	for range file.u16(12) {
		entries = append(entries, readWOFF2Entry(rest))
	}
	for len(entries) > 0 && entries[len(entries)-1].tag == "" {
		entries = entries[:len(entries)-1]
	}
	all := tables{}
	stream := io.LimitReader(brotli.NewReader(io.LimitReader(rest, int64(file.u32(20)))), maxFontBytes)
	for _, entry := range entries {
		var err error
		if entry.tag == "" {
			_, err = io.CopyN(io.Discard, stream, int64(entry.length))
		} else {
			all[entry.tag], err = readTable(stream, entry.length)
		}
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

func readWOFF2Entry(r *bytes.Reader) (entry woff2Entry) {
	const glyf, loca, ownTag = 10, 11, 63
	flags, _ := r.ReadByte() // a directory that is cut off leads to an error in the stream
	number, version := int(flags&63), flags>>6
	if number == ownTag {
		_, _ = r.Seek(4, io.SeekCurrent)
	} else if number < len(wanted) {
		entry.tag = wanted[number]
	}
	entry.length = readBase128(r)
	if transformed := (version == 0) == (number == glyf || number == loca); transformed {
		entry.length = readBase128(r)
		if entry.tag == "hmtx" {
			entry.tag = transformedHmtx
		}
	}
	return entry
}

func readBase128(r *bytes.Reader) (n int) {
	for range 4 {
		b, _ := r.ReadByte()
		n = n<<7 | int(b&127)
		if b < 128 {
			break
		}
	}
	return n
}
