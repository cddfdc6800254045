//go:build e2e && linux && amd64

// Package vm boots Debian under QEMU, with the modelled radio behind real
// character devices. The machine has no network card: one serial port carries
// the test's calls, and the connections to the test's broker.
package vm

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/rpc"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// Patience bounds each wait. It allows for an emulated processor on a loaded machine.
const Patience = 4 * time.Minute

// Machine is a virtual machine with a disk of its own.
type Machine struct {
	// T is the test that failures go to, which each subtest sets.
	T testing.TB

	image, dir string
	qemu       *exec.Cmd
	client     *rpc.Client
	relays     sync.WaitGroup

	mu     sync.Mutex
	broker string // empty while unplugged
	conns  []net.Conn
}

// New prepares a machine from a folder that image.sh made.
func New(t testing.TB, image string) *Machine {
	t.Helper()
	m := &Machine{T: t, image: image, dir: t.TempDir()}
	build := exec.Command("go", "build", "-tags=e2e", "-ldflags=-s -w", "-o", m.path("init"), "github.com/panda-gateway/panda/test/deploy/vm/guest")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	for _, cmd := range []*exec.Cmd{build, exec.Command("cp", "--sparse=always", filepath.Join(image, "root.ext4"), m.dir)} {
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", cmd, err, out)
		}
	}
	modules, _ := filepath.Glob(filepath.Join(image, "modules", "*.ko"))
	m.must(writeInitramfs(m.path("initramfs"), append(modules, m.path("init"))))
	t.Cleanup(m.CutPower)
	return m
}

func (m *Machine) path(name string) string { return filepath.Join(m.dir, name) }

func (m *Machine) must(err error) {
	m.T.Helper()
	if err != nil {
		console, _ := os.ReadFile(m.path("console"))
		m.T.Fatalf("%v\nThe console ends:\n%s", err, console[max(0, len(console)-4000):])
	}
}

// writeInitramfs writes a flat archive in cpio's "newc" format.
func writeInitramfs(path string, files []string) error {
	var archive bytes.Buffer
	pad := func() { archive.Write(make([]byte, -archive.Len()&3)) }
	add := func(name string, data []byte) {
		fmt.Fprintf(&archive, "070701%08x%08x%016x%08x%08x%08x%032x%08x%08x%s\x00", 0, 0o100755, 0, 1, 0, len(data), 0, len(name)+1, 0, name)
		pad()
		archive.Write(data)
		pad()
	}
	for _, file := range files {
		data, err := os.ReadFile(file)
		if err != nil {
			return err
		}
		add(filepath.Base(file), data)
	}
	add("TRAILER!!!", nil)
	return os.WriteFile(path, archive.Bytes(), 0o600)
}

// Boot returns once the guest takes calls.
func (m *Machine) Boot() {
	m.T.Helper()
	pair, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC|syscall.SOCK_NONBLOCK, 0)
	m.must(err)
	ours, theirs := os.NewFile(uintptr(pair[0]), "host"), os.NewFile(uintptr(pair[1]), "guest")
	console, err := os.Create(m.path("console"))
	m.must(err)
	qemu := exec.Command("qemu-system-x86_64", "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot",
		"-accel", "tcg", "-m", "1024", "-serial", "stdio", "-smp", "2", // with one core the agent takes no real-time priority
		"-kernel", filepath.Join(m.image, "vmlinuz"), "-initrd", m.path("initramfs"),
		"-append", "console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests no_timer_check systemd.wants=guest.service",
		"-drive", "if=virtio,format=raw,cache=unsafe,file="+m.path("root.ext4"),
		"-chardev", "socket,id=test,fd=3", "-device", "virtio-serial", "-device", "virtserialport,chardev=test")
	qemu.Stdout, qemu.Stderr, qemu.ExtraFiles = console, console, []*os.File{theirs}
	qemu.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	m.must(errors.Join(qemu.Start(), theirs.Close(), console.Close()))
	m.qemu, m.client = qemu, nil

	m.must(ours.SetReadDeadline(time.Now().Add(Patience)))
	_, err = ours.Read(make([]byte, 1))
	m.must(errors.Join(err, ours.SetReadDeadline(time.Time{})))
	client := rpc.NewClient(ours)
	m.client = client
	m.relays.Go(func() { m.accept(client) })
}

// CutPower kills the machine. What its kernel had not written to the disk is lost.
func (m *Machine) CutPower() {
	if m.qemu == nil {
		return
	}
	_ = m.qemu.Process.Kill()
	_ = m.qemu.Wait()
	if m.client != nil {
		_ = m.client.Close()
	}
	m.qemu, m.client = nil, nil
	m.Plug("")
	m.relays.Wait()
}

// Running reports whether the guest takes calls.
func (m *Machine) Running() bool { return m.client != nil }

// Call calls a method of the guest's Guest or Board.
func Call[Reply any](m *Machine, method string, arg any) Reply {
	m.T.Helper()
	var reply Reply
	select {
	case call := <-m.client.Go(method, arg, &reply, nil).Done:
		m.must(call.Error)
	case <-time.After(Patience):
		m.must(fmt.Errorf("no answer to %s %.200v", method, arg))
	}
	return reply
}

// Try runs a script as root.
func (m *Machine) Try(script string) Result {
	m.T.Helper()
	return Call[Result](m, "Guest.Run", Script{Text: script})
}

// Run returns the output of a script that must succeed.
func (m *Machine) Run(script string) string {
	m.T.Helper()
	r := m.Try(script)
	if r.Code != 0 {
		m.T.Fatalf("%s\nexited with %d:\n%s", script, r.Code, r.Output)
	}
	return strings.TrimSpace(r.Output)
}

// Put writes a file.
func (m *Machine) Put(path string, data []byte) {
	m.T.Helper()
	if r := Call[Result](m, "Guest.Run", Script{fmt.Sprintf("mkdir -p %q; cat >%q", filepath.Dir(path), path), data}); r.Code != 0 {
		m.T.Fatal(r.Output)
	}
}

// Get fetches a page from inside the machine.
func (m *Machine) Get(url string) Result {
	m.T.Helper()
	return Call[Result](m, "Guest.Get", url)
}

// Plug joins the guest's BrokerAddress to a broker on this machine. An empty address is an outage.
func (m *Machine) Plug(broker string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, conn := range m.conns {
		_ = conn.Close()
	}
	m.broker, m.conns = broker, nil
}

func (m *Machine) dial() (net.Conn, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.broker == "" {
		return nil, errors.New("unplugged")
	}
	conn, err := net.Dial("tcp", m.broker)
	if err == nil {
		m.conns = append(m.conns, conn)
	}
	return conn, err
}

func (m *Machine) accept(guest *rpc.Client) {
	for {
		var id int
		if guest.Call("Guest.Accept", false, &id) != nil {
			return
		}
		conn, err := m.dial()
		if err != nil {
			_ = guest.Call("Guest.HangUp", id, nil)
			continue
		}
		m.relays.Go(func() {
			for buffer := make([]byte, 16<<10); ; {
				if n, err := conn.Read(buffer); err != nil || guest.Call("Guest.Send", Chunk{id, buffer[:n]}, nil) != nil {
					_ = guest.Call("Guest.HangUp", id, nil)
					return
				}
			}
		})
		m.relays.Go(func() {
			for data := []byte(nil); guest.Call("Guest.Receive", id, &data) == nil; data = nil {
				if _, err := conn.Write(data); err != nil {
					break
				}
			}
			_ = conn.Close()
		})
	}
}
