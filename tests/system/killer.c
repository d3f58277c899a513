/* A preload for test_crashes.py. It kills the process in the call $KILL_IN (write, fsync or rename)
 * on a file whose path starts with $KILL_FILE. Half of such a write reaches the file. */
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool is_fatal(const char *call, const char *path)
{
	const char *wanted = getenv("KILL_IN"), *prefix = getenv("KILL_FILE");
	return wanted != NULL && prefix != NULL && strcmp(call, wanted) == 0 &&
	       strncmp(path, prefix, strlen(prefix)) == 0;
}

static bool is_fatal_on(const char *call, int fd)
{
	char link[32], path[PATH_MAX] = {0};
	snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	return readlink(link, path, sizeof(path) - 1) > 0 && is_fatal(call, path);
}

ssize_t write(int fd, const void *buf, size_t n)
{
	if (is_fatal_on("write", fd)) {
		syscall(SYS_write, fd, buf, n / 2);
		raise(SIGKILL);
	}
	return syscall(SYS_write, fd, buf, n);
}

int fsync(int fd)
{
	return is_fatal_on("fsync", fd) ? raise(SIGKILL) : (int)syscall(SYS_fsync, fd);
}

int rename(const char *old, const char *new)
{
	return is_fatal("rename", old) ? raise(SIGKILL) : renameat(AT_FDCWD, old, AT_FDCWD, new);
}
