package window

import (
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"hash"

	"github.com/forerun-project/forerun/renderer/script"
)

var digests = map[string]func() hash.Hash{"SHA-1": sha1.New, "SHA-256": sha256.New, "SHA-384": sha512.New384, "SHA-512": sha512.New}

// Digest returns no bytes for an algorithm that Web Cryptography does not have.
func (w *Window) Digest(algorithm string, data []byte) script.Bytes {
	newHash := digests[algorithm]
	if newHash == nil {
		return w.realm().Bytes(nil)
	}
	h := newHash()
	h.Write(data)
	return w.realm().Bytes(h.Sum(nil))
}
