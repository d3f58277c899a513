#include "endpoint.h"

#include <errno.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#define SOCKET_MODE 0660

static int new_socket(struct sockaddr_un *address, const char *path, rw_error_t *error)
{
	size_t size = strlen(path);
	if (size == 0 || size >= sizeof(address->sun_path)) {
		rw_fail(error, "the path of a Unix socket must have 1 to %zu bytes, not %zu",
			sizeof(address->sun_path) - 1, size);
		return -1;
	}
	*address = (struct sockaddr_un){.sun_family = AF_UNIX};
	memcpy(address->sun_path, path, size + 1);
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (fd < 0) {
		rw_fail(error, "cannot make a socket: %m");
	}
	return fd;
}

/* Only a refusal shows that the owner is gone: a busy or protected socket may well be live. */
static bool check_stale(const struct sockaddr_un *address, rw_error_t *error)
{
	int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (probe < 0) {
		return rw_fail(error, "cannot make a socket: %m");
	}
	bool live = connect(probe, (const struct sockaddr *)address, sizeof(*address)) == 0;
	int cause = errno;
	close(probe);
	if (live || cause == EAGAIN) {
		return rw_fail(error, "another process listens on it");
	}
	return cause == ECONNREFUSED ||
	       rw_fail(error, "cannot tell whether it is in use: %s", strerror(cause));
}

static bool clear_path(const struct sockaddr_un *address, rw_error_t *error)
{
	struct stat file;
	if (lstat(address->sun_path, &file) != 0) {
		return errno == ENOENT || rw_fail(error, "%m");
	}
	if (!S_ISSOCK(file.st_mode)) {
		return rw_fail(error, "it exists, and is not a socket");
	}
	if (!check_stale(address, error)) {
		return false;
	}
	return unlink(address->sun_path) == 0 ||
	       rw_fail(error, "cannot remove the stale socket: %m");
}

static bool bind_and_listen(rw_endpoint_t *endpoint, int fd, rw_error_t *error)
{
	/* The file is born with its mode: a chmod would follow a link that the folder's owner had
	 * put in its place. No other thread makes files this early, so the umask is ours. */
	const struct sockaddr_un *address = &endpoint->address;
	mode_t mask = umask(ACCESSPERMS & ~SOCKET_MODE);
	bool bound = bind(fd, (const struct sockaddr *)address, sizeof(*address)) == 0;
	umask(mask);
	if (!bound) {
		return rw_fail(error, "%m");
	}
	if (listen(fd, SOMAXCONN) != 0 || lstat(address->sun_path, &endpoint->file) != 0) {
		rw_fail(error, "%m");
		unlink(address->sun_path);
		return false;
	}
	return true;
}

int rw_endpoint_listen(rw_endpoint_t *endpoint, const char *path, rw_error_t *error)
{
	int fd = new_socket(&endpoint->address, path, error);
	if (fd < 0) {
		return -1;
	}
	if (!clear_path(&endpoint->address, error) || !bind_and_listen(endpoint, fd, error)) {
		close(fd);
		return -1;
	}
	return fd;
}

void rw_endpoint_remove(const rw_endpoint_t *endpoint)
{
	struct stat file;
	if (lstat(endpoint->address.sun_path, &file) == 0 && file.st_dev == endpoint->file.st_dev &&
	    file.st_ino == endpoint->file.st_ino) {
		unlink(endpoint->address.sun_path);
	}
}

static const char *connect_advice(int cause)
{
	switch (cause) {
	case ENOENT:
	case ECONNREFUSED:
		return "; is rootward running, and is this its control.socket?";
	case EACCES:
		return "; only the socket's owner and group may use it";
	default:
		return "";
	}
}

int rw_endpoint_connect(const char *path, unsigned timeout_s, rw_error_t *error)
{
	struct sockaddr_un address;
	int fd = new_socket(&address, path, error);
	if (fd < 0) {
		return -1;
	}
	struct timeval timeout = {.tv_sec = timeout_s};
	if (setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout)) != 0 ||
	    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout)) != 0 ||
	    connect(fd, (const struct sockaddr *)&address, sizeof(address)) != 0) {
		rw_fail(error, "cannot connect to %s: %m%s", path, connect_advice(errno));
		close(fd);
		return -1;
	}
	return fd;
}
