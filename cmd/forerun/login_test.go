package main

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"html"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"

	"github.com/rogpeppe/go-internal/testscript"
)

const (
	memberPassword = "hunter2 &é"
	memberSession  = "s3ss10n-0123456789abcdef"
)

// membersArea has /home for those who have signed in by a form: at /login by POST, at /get by GET, or at /app by a script.
func membersArea() http.Handler {
	const fields = `<input name=user><input name=password type=password><select name=team><option>Red<option value=b>Blue</select>
		<label><input type=checkbox name=terms> I agree</label><button>Sign in</button></form>`
	mux := http.NewServeMux()
	mux.HandleFunc("/login", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, "<html><form method=post action=/session>", fields)
	})
	mux.HandleFunc("/get", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html><form action=/session>", fields) })
	mux.HandleFunc("/app", func(w http.ResponseWriter, _ *http.Request) {
		form, _ := json.Marshal("<form>" + fields)
		fmt.Fprintf(w, `<html><body><script>
			setTimeout(() => { document.body.innerHTML = %s }, 200)
			onsubmit = async (e) => {
				e.preventDefault()
				console.error("signing in with " + e.target.password.value)
				const answer = await fetch("/session?script", { method: "POST", body: new URLSearchParams(new FormData(e.target)) })
				if (answer.ok) localStorage.greeting = "member"
			}</script>`, form)
	})
	mux.HandleFunc("/session", func(w http.ResponseWriter, r *http.Request) {
		known := r.FormValue("user") == "ada" && r.FormValue("password") == memberPassword && r.FormValue("team") == "b" && r.FormValue("terms") == "on"
		switch {
		case known:
			http.SetCookie(w, &http.Cookie{Name: "session", Value: memberSession, HttpOnly: true})
			http.Redirect(w, r, "/home", http.StatusSeeOther)
		case r.URL.Query().Has("script"):
			http.Error(w, "no", http.StatusUnauthorized)
		default:
			http.Redirect(w, r, "/login?wrong", http.StatusSeeOther)
		}
	})
	mux.HandleFunc("/home", func(w http.ResponseWriter, r *http.Request) {
		if c, err := r.Cookie("session"); err != nil || c.Value != memberSession {
			http.Redirect(w, r, "/login", http.StatusFound)
			return
		}
		fmt.Fprintf(w, `<html><h1 title="%s">Welcome</h1><img src=/avatar.png?token=%s>
			<script>if (localStorage.greeting) fetch("/greeting/" + localStorage.greeting)</script>`, html.EscapeString(memberPassword), memberSession)
	})
	return mux
}

// startGuardedServers adds the members' area at $MEMBERS and again at $PREVIEW, with its password in $PASSWORD.
// The server at $MUTUAL wants the certificate in client.pem, whose key is in client.key.
func startGuardedServers(env *testscript.Env) error {
	for _, name := range []string{"MEMBERS", "PREVIEW"} {
		server := httptest.NewServer(membersArea())
		env.Defer(server.Close)
		env.Setenv(name, server.Listener.Addr().String())
	}
	env.Setenv("PASSWORD", memberPassword)

	mutual := httptest.NewUnstartedServer(oddities())
	mutual.Config.ErrorLog = log.New(io.Discard, "", 0)
	mutual.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	mutual.StartTLS()
	env.Defer(mutual.Close)
	env.Setenv("MUTUAL", mutual.Listener.Addr().String())

	client := mutual.TLS.Certificates[0] // any will do
	key, err := x509.MarshalPKCS8PrivateKey(client.PrivateKey)
	if err != nil {
		return err
	}
	for name, block := range map[string]*pem.Block{"client.pem": {Type: "CERTIFICATE", Bytes: client.Certificate[0]}, "client.key": {Type: "PRIVATE KEY", Bytes: key}} {
		if err := os.WriteFile(filepath.Join(env.WorkDir, name), pem.EncodeToMemory(block), 0o600); err != nil {
			return err
		}
	}
	return nil
}
