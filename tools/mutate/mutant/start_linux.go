package mutant

import (
	"os"
	"strconv"
	"syscall"
)

// maxMemory ends a mutant that allocates without end.
const maxMemory = 2 << 30

func init() {
	on, _ = strconv.Atoi(os.Getenv(EnvOn))
	if seconds, err := strconv.ParseUint(os.Getenv(EnvSeconds), 10, 64); err == nil {
		must(syscall.Setrlimit(syscall.RLIMIT_CPU, &syscall.Rlimit{Cur: seconds, Max: seconds}))
		must(syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: maxMemory, Max: maxMemory}))
	}
	// A mapping, since a switch may run where it must not allocate or call the system.
	if name := os.Getenv(EnvReached); name != "" {
		file, err := os.OpenFile(name, os.O_RDWR, 0)
		must(err)
		info, err := file.Stat()
		must(err)
		reached, err = syscall.Mmap(int(file.Fd()), 0, int(info.Size()), syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED)
		must(err)
		must(file.Close())
	}
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}
