#include "rootward/file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* No file of the user's beside the target is likely to be taken for a draft. */
#define DRAFT_MARK ".rootward-"
#define DRAFT_RANDOM "XXXXXX"

static bool measure(int fd, size_t limit, size_t *size, rw_error_t *error)
{
	struct stat status;
	if (fstat(fd, &status) != 0) {
		return rw_fail(error, "%s", strerror(errno));
	}
	if (!S_ISREG(status.st_mode)) {
		return rw_fail(error, "not a regular file");
	}
	if ((uint64_t)status.st_size > limit) {
		return rw_fail(error, "larger than the limit of %zu bytes", limit);
	}
	*size = status.st_size;
	return true;
}

static bool read_all(int fd, char *bytes, size_t size, rw_error_t *error)
{
	for (size_t done = 0; done < size;) {
		ssize_t got = TEMP_FAILURE_RETRY(read(fd, bytes + done, size - done));
		if (got <= 0) {
			return rw_fail(error, "%s",
				       got < 0 ? strerror(errno) : "it shrank meanwhile");
		}
		done += got;
	}
	return true;
}

static char *read_open_file(int fd, size_t limit, size_t *size, rw_error_t *error)
{
	if (!measure(fd, limit, size, error)) {
		return NULL;
	}
	char *bytes = malloc(*size + 1);
	if (bytes == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	if (!read_all(fd, bytes, *size, error)) {
		free(bytes);
		return NULL;
	}
	bytes[*size] = '\0';
	return bytes;
}

char *rw_file_read(const char *path, size_t limit, size_t *size, rw_error_t *error)
{
	/* Without O_NONBLOCK, a FIFO would hang the call before it could be refused. */
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
	if (fd < 0) {
		rw_fail(error, "cannot read %s: %s", path, strerror(errno));
		return NULL;
	}
	char *bytes = read_open_file(fd, limit, size, error);
	close(fd);
	if (bytes == NULL) {
		rw_fail_within(error, "cannot read %s", path);
	}
	return bytes;
}

bool rw_file_write_all(int fd, const void *bytes, size_t size)
{
	for (size_t done = 0; done < size;) {
		ssize_t written =
			TEMP_FAILURE_RETRY(write(fd, (const char *)bytes + done, size - done));
		if (written < 0) {
			return false;
		}
		done += written;
	}
	return true;
}

/* Makes a rename last. Some file systems refuse, and the file is whole either way. */
static void sync_folder(const char *folder)
{
	int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd >= 0) {
		fsync(fd);
		close(fd);
	}
}

bool rw_file_commit(int fd, const char *draft, const char *path)
{
	if (fsync(fd) != 0 || rename(draft, path) != 0) {
		return false;
	}
	char copy[PATH_MAX];
	snprintf(copy, sizeof(copy), "%s", path);
	sync_folder(dirname(copy));
	return true;
}

/* A writer holds the lock of its draft for as long as it lives. */
static void remove_if_abandoned(int folder, const char *name)
{
	int fd = openat(folder, name, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOFOLLOW);
	if (fd < 0) {
		return;
	}
	if (flock(fd, LOCK_SH | LOCK_NB) == 0) {
		unlinkat(folder, name, 0);
	}
	close(fd);
}

/* Removes what killed writers have left of the pattern's drafts, so that they cannot pile up. */
static void remove_old_drafts(const char pattern[PATH_MAX])
{
	char copy[PATH_MAX];
	snprintf(copy, sizeof(copy), "%s", pattern);
	DIR *folder = opendir(dirname(copy));
	if (folder == NULL) {
		return;
	}
	const char *slash = strrchr(pattern, '/');
	const char *name = slash != NULL ? slash + 1 : pattern;
	size_t size = strlen(name);
	for (const struct dirent *entry; (entry = readdir(folder)) != NULL;) {
		if (strlen(entry->d_name) == size &&
		    memcmp(entry->d_name, name, size - strlen(DRAFT_RANDOM)) == 0) {
			remove_if_abandoned(dirfd(folder), entry->d_name);
		}
	}
	closedir(folder);
}

bool rw_file_write_atomic(const char *path, const void *bytes, size_t size, mode_t mode,
			  rw_error_t *error)
{
	char temporary[PATH_MAX];
	if (snprintf(temporary, sizeof(temporary), "%s" DRAFT_MARK DRAFT_RANDOM, path) >=
	    PATH_MAX) {
		return rw_fail(error, "%s: cannot write %s", strerror(ENAMETOOLONG), path);
	}
	remove_old_drafts(temporary);
	int fd = mkostemp(temporary, O_CLOEXEC);
	if (fd < 0) {
		return rw_fail(error, "cannot write %s: %s", path, strerror(errno));
	}
	flock(fd, LOCK_EX); /* where locks fail, no draft is removed */
	bool written = fchmod(fd, mode) == 0 && rw_file_write_all(fd, bytes, size) &&
		       rw_file_commit(fd, temporary, path);
	if (!written) {
		rw_fail(error, "cannot write %s: %s", path, strerror(errno));
		unlink(temporary);
	}
	close(fd);
	return written;
}

static bool make_one_dir(const char *path, mode_t mode, rw_error_t *error)
{
	if (mkdir(path, mode) == 0) {
		return true;
	}
	int cause = errno == EEXIST ? ENOTDIR : errno;
	struct stat status;
	if (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) {
		return true;
	}
	return rw_fail(error, "cannot make the folder %s: %s", path, strerror(cause));
}

bool rw_dir_make(const char *path, mode_t mode, rw_error_t *error)
{
	char parent[PATH_MAX];
	if (snprintf(parent, sizeof(parent), "%s", path) >= PATH_MAX) {
		return rw_fail(error, "%s: cannot make the folder %s", strerror(ENAMETOOLONG),
			       path);
	}
	for (char *slash = parent + strspn(parent, "/"); (slash = strchr(slash, '/')) != NULL;) {
		*slash = '\0';
		if (!make_one_dir(parent, mode, error)) {
			return false;
		}
		*slash++ = '/';
	}
	return make_one_dir(path, mode, error);
}
