package stack

import (
	"crypto/x509"
	"encoding/pem"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// TestFallbackRootsReplaceTheSystems runs in a process of its own, since each can choose its roots only once.
func TestFallbackRootsReplaceTheSystems(t *testing.T) {
	const setting = "x509usefallbackroots=1"
	if runtime.GOOS != "linux" {
		t.Skip("only here does SSL_CERT_FILE name the system's authorities")
	}
	if os.Getenv("GODEBUG") != setting {
		cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), "GODEBUG="+setting)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, out)
		}
		return
	}

	server := httptest.NewUnstartedServer(say("a"))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	system := filepath.Join(t.TempDir(), "system.pem")
	if err := os.WriteFile(system, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("SSL_CERT_FILE", system)
	x509.SetFallbackRoots(x509.NewCertPool())

	s := New(Config{})
	defer s.Close()
	req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL, nil)
	sendBy(t, s, req).wantError(ErrCertificate)
}
