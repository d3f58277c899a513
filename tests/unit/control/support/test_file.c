#include "unit.h"

#include <fcntl.h>
#include <ftw.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "rootward/file.h"

static int enter_scratch_folder(void **state)
{
	*state = strdup("/tmp/rootward-file-XXXXXX");
	return *state != NULL && mkdtemp(*state) != NULL ? chdir(*state) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
	(void)status, (void)kind, (void)walk;
	return remove(path);
}

static int remove_scratch_folder(void **state)
{
	int status = nftw(*state, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
	free(*state);
	return status;
}

static void assert_unreadable(const char *path, size_t limit, const char *cause)
{
	rw_error_t error;
	size_t size = 0;
	assert_null(rw_file_read(path, limit, &size, &error));
	assert_non_null(strstr(error.text, path));
	assert_non_null(strstr(error.text, cause));
}

static void test_a_write_replaces_the_whole_file(void **state)
{
	(void)state;
	rw_error_t error;
	assert_true(rw_file_write_atomic("data", "the old text", 12, 0644, &error));
	assert_true(rw_file_write_atomic("data", "a\0b", 3, 0640, &error));
	size_t size = 0;
	char *bytes = rw_file_read("data", 3, &size, &error);
	assert_int_equal(size, 3);
	assert_memory_equal(bytes, "a\0b", 4);
	free(bytes);
	struct stat status;
	assert_int_equal(stat("data", &status), 0);
	assert_int_equal(status.st_mode & 0777, 0640);
	assert_unreadable("data", 2, "limit of 2 bytes");
}

static void test_only_regular_files_are_read(void **state)
{
	(void)state;
	assert_int_equal(mkfifo("fifo", 0600), 0);
	assert_unreadable("fifo", 100, "not a regular file");
	assert_unreadable(".", 100, "not a regular file");
	assert_unreadable("absent", 100, "No such file");
}

static void test_a_failed_write_leaves_nothing(void **state)
{
	(void)state;
	rw_error_t error;
	assert_true(rw_dir_make("taken", 0755, &error));
	assert_false(rw_file_write_atomic("taken", "x", 1, 0644, &error));
	assert_non_null(strstr(error.text, "taken: Is a directory"));
	glob_t found;
	assert_int_equal(glob("taken.*", 0, NULL, &found), GLOB_NOMATCH);
}

static void test_only_abandoned_drafts_are_removed(void **state)
{
	(void)state;
	const char *const names[] = {"feed.rootward-killed", "feed.rootward-in_use", "feed.backup"};
	int fds[RW_COUNT_OF(names)];
	for (size_t i = 0; i < RW_COUNT_OF(names); i++) {
		fds[i] = creat(names[i], 0600);
	}
	assert_int_equal(flock(fds[1], LOCK_EX), 0);
	rw_error_t error;
	assert_true(rw_file_write_atomic("feed", "x", 1, 0644, &error));
	for (size_t i = 0; i < RW_COUNT_OF(names); i++) {
		assert_int_equal(access(names[i], F_OK) == 0, i > 0);
		close(fds[i]);
	}
}

static void test_folders_are_made_with_their_parents(void **state)
{
	(void)state;
	rw_error_t error;
	assert_true(rw_dir_make("a//b/c/", 0755, &error));
	assert_true(rw_dir_make("a/b", 0755, &error));
	assert_true(rw_file_write_atomic("a/b/c/file", "", 0, 0644, &error));
	assert_false(rw_dir_make("a/b/c/file/d", 0755, &error));
	assert_non_null(strstr(error.text, "a/b/c/file: Not a directory"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_write_replaces_the_whole_file),
		cmocka_unit_test(test_only_regular_files_are_read),
		cmocka_unit_test(test_a_failed_write_leaves_nothing),
		cmocka_unit_test(test_only_abandoned_drafts_are_removed),
		cmocka_unit_test(test_folders_are_made_with_their_parents),
	};
	return cmocka_run_group_tests(tests, enter_scratch_folder, remove_scratch_folder);
}
