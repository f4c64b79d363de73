package browser

import (
	"strings"
	"testing"
)

func TestSet(t *testing.T) {
	p := Modern()
	for _, setting := range []string{"pool.perGroup=4", "Backup-Delay= 1s", "dns.system=true", "reuse=warm", "throttle.factor=2.5"} {
		key, value, _ := strings.Cut(setting, "=")
		if err := p.Set(key, value); err != nil {
			t.Fatal(err)
		}
	}
	if p.Pool.PerGroup != 4 || p.Pool.BackupDelay != 1000*ms || !p.DNS.System || p.Pool.Reuse != "warm" || p.Throttle.Factor != 2.5 {
		t.Errorf("got %+v", p)
	}
	for setting, want := range map[string]string{
		"nothing=1": "unknown setting", "name=x": "unknown setting", "perGroup=0": "above zero", "perGroup=1.5": "whole number",
		"backupDelay=250": "with its unit", "reuse=cold": "warmest", "noBackup=maybe": "true or false", "factor=NaN": "above zero",
	} {
		key, value, _ := strings.Cut(setting, "=")
		if err := p.Set(key, value); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", setting, err)
		}
	}
}

func TestEverySettingReadsBack(t *testing.T) {
	p := Modern()
	p.Name = Classic().Name
	for key, value := range Classic().Settings() {
		if err := p.Set(key, value); err != nil {
			t.Error(err)
		}
	}
	if p != Classic() {
		t.Errorf("got %+v", p)
	}
}

func TestForgettingInitIsAClearError(t *testing.T) {
	initialized.Store(false)
	defer initialized.Store(true)
	if _, err := New(Config{}); err == nil || !strings.Contains(err.Error(), "browser.Init") {
		t.Errorf("got %v", err)
	}
}
