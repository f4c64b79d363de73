package kv

import (
	"encoding/binary"
	"hash/crc32"
)

// SealSize is how many bytes Seal adds.
const SealSize = crc32.Size

// Seal appends a checksum to a value. bbolt keeps none, and a value of several pages can be torn.
func Seal(data []byte) []byte { return binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(data)) }

// Unseal returns a value without its checksum, and whether that is right.
func Unseal(sealed []byte) (data []byte, ok bool) {
	end := len(sealed) - SealSize
	if end < 0 {
		return nil, false
	}
	return sealed[:end], binary.BigEndian.Uint32(sealed[end:]) == crc32.ChecksumIEEE(sealed[:end])
}
