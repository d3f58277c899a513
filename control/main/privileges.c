#include "privileges.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <linux/capability.h>
#include <pwd.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "rootward/file.h"

#define DROP_SIGNAL SIGRTMAX
/* A thread has 5 s to take the signal, since the machine may be busy. */
#define DROP_POLLS 5000
#define DROP_POLL_US 1000

bool rw_account_find(rw_account_t *account, const char *name, rw_error_t *error)
{
	*account = (rw_account_t){0};
	if (name == NULL) {
		return true;
	}
	const struct passwd *entry = getpwnam(name);
	char *end = NULL;
	unsigned long number = strtoul(name, &end, 10);
	if (entry == NULL && *end == '\0' && number == (uid_t)number) {
		entry = getpwuid((uid_t)number);
	}
	if (entry == NULL) {
		return rw_fail(error, "user %s: no such user; add it with `useradd --system`",
			       name);
	}
	*account = (rw_account_t){name, entry->pw_uid, entry->pw_gid};
	return geteuid() == 0 || geteuid() == account->uid ||
	       rw_fail(error,
		       "user %s: only root can change user; start as root, or remove the key",
		       name);
}

static bool changes_user(const rw_account_t *account)
{
	return account->name != NULL && geteuid() != account->uid;
}

static bool is_unused(DIR *folder)
{
	struct stat status;
	if (fstat(dirfd(folder), &status) != 0 || (status.st_mode & S_ISVTX) != 0) {
		return false; /* the sticky bit marks a folder that users share */
	}
	for (const struct dirent *entry; (entry = readdir(folder)) != NULL;) {
		if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0) {
			return false;
		}
	}
	return true;
}

static bool check_given(bool given, const rw_account_t *account, const char *path,
			rw_error_t *error)
{
	return given || rw_fail(error, "cannot give %s to user %s: %m", path, account->name);
}

bool rw_account_make_folder(const rw_account_t *account, const char *path, mode_t mode,
			    rw_error_t *error)
{
	if (!changes_user(account)) {
		return rw_dir_make(path, mode, error);
	}
	/* The account must be able to pass through parents that are made here. */
	bool is_new = access(path, F_OK) != 0;
	if (!rw_dir_make(path, mode | S_IXOTH, error)) {
		return false;
	}
	int fd = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
	if (fd < 0) {
		return true; /* whoever made a link there has chosen the owner too */
	}
	DIR *folder = fdopendir(fd);
	if (folder == NULL) {
		close(fd);
		return rw_fail(error, "out of memory");
	}
	bool done = !is_unused(folder) ||
		    check_given((!is_new || fchmod(fd, mode) == 0) &&
					fchown(fd, account->uid, account->gid) == 0,
				account, path, error);
	closedir(folder);
	return done;
}

bool rw_account_give_socket(const rw_account_t *account, const char *path, rw_error_t *error)
{
	if (!changes_user(account)) {
		return true;
	}
	int fd = open(path, O_PATH | O_NOFOLLOW | O_CLOEXEC);
	if (fd < 0) {
		return check_given(false, account, path, error);
	}
	struct stat file;
	bool is_ours = fstat(fd, &file) == 0 && S_ISSOCK(file.st_mode) && file.st_nlink == 1;
	bool given = is_ours ? check_given(fchownat(fd, "", account->uid, account->gid,
						    AT_EMPTY_PATH) == 0,
					   account, path, error)
			     : rw_fail(error, "%s was replaced while it was being set up", path);
	close(fd);
	return given;
}

static bool stays_root(const rw_account_t *account)
{
	return account->name == NULL && geteuid() == 0;
}

bool rw_privileges_confine(const rw_account_t *account, rw_error_t *error)
{
	if (stays_root(account)) {
		return true;
	}
	/* The bounding set limits only what exec grants. The loop ends past the last capability, or
	 * at once without CAP_SETPCAP; no_new_privs then does the same job. */
	for (unsigned long capability = 0; prctl(PR_CAPBSET_DROP, capability, 0L, 0L, 0L) == 0;) {
		capability++;
	}
	return prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) == 0 ||
	       rw_fail(error, "cannot set no_new_privs: %m");
}

static bool has_capabilities(pid_t thread)
{
	struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, thread};
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};
	if (syscall(SYS_capget, &header, sets) != 0) {
		return errno != ESRCH;
	}
	return (sets[0].permitted | sets[1].permitted | sets[0].inheritable |
		sets[1].inheritable) != 0;
}

/* The ambient set goes with the others. */
static void drop_own_capabilities(int number)
{
	(void)number;
	int saved = errno;
	struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
	struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {0};
	syscall(SYS_capset, &header, none);
	errno = saved;
}

static bool drop_in_thread(pid_t thread, rw_error_t *error)
{
	if (has_capabilities(thread)) {
		tgkill(getpid(), thread, DROP_SIGNAL);
	}
	for (int polls = 0; has_capabilities(thread); polls++) {
		if (polls == DROP_POLLS) {
			return rw_fail(error, "thread %d does not give up its capabilities",
				       thread);
		}
		usleep(DROP_POLL_US);
	}
	return true;
}

/* Only a thread itself can drop its capabilities, and DPDK has started some by now. libpsx reaches
 * only those that were made by code linked with it, so each one gets a signal here. */
static bool drop_capabilities(rw_error_t *error)
{
	if (!has_capabilities(gettid())) { /* the others have what this one gave them */
		return true;
	}
	DIR *threads = opendir("/proc/self/task");
	if (threads == NULL) {
		return rw_fail(error, "cannot drop capabilities without /proc/self/task: %m");
	}
	const struct sigaction action = {.sa_handler = drop_own_capabilities,
					 .sa_flags = SA_RESTART};
	sigaction(DROP_SIGNAL, &action, NULL);
	bool dropped = true;
	for (const struct dirent *entry; dropped && (entry = readdir(threads)) != NULL;) {
		pid_t thread = (pid_t)strtol(entry->d_name, NULL, 10);
		dropped = thread == 0 || drop_in_thread(thread, error);
	}
	closedir(threads);
	return dropped;
}

/* glibc makes each of these calls in every thread. */
static bool change_user(const rw_account_t *account, rw_error_t *error)
{
	const struct passwd *entry = getpwuid(account->uid);
	bool changed =
		initgroups(entry != NULL ? entry->pw_name : account->name, account->gid) == 0 &&
		setresgid(account->gid, account->gid, account->gid) == 0 &&
		setresuid(account->uid, account->uid, account->uid) == 0;
	return changed ||
	       rw_fail(error, "cannot become user %s: %m; that takes CAP_SETUID and CAP_SETGID",
		       account->name);
}

bool rw_privileges_drop(const rw_account_t *account, rw_error_t *error)
{
	return stays_root(account) || ((!changes_user(account) || change_user(account, error)) &&
				       drop_capabilities(error));
}
