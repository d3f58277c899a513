/* Runs every seed in a folder through $RW_FUZZ_TARGET, without libFuzzer. A seed must be accepted,
 * so that none goes stale unnoticed; or refused, if its name starts with "bad-". */
#include <glob.h>
#include <stdio.h>

#include "fuzz.h"

#define SEED_MAX (128 << 10)

static bool replay(const char *path)
{
	static uint8_t seed[SEED_MAX];
	FILE *in = fopen(path, "r");
	FUZZ_ASSERT_WITH(in != NULL, path);
	size_t size = fread(seed, 1, sizeof(seed), in);
	FUZZ_ASSERT_WITH(feof(in) && fclose(in) == 0, path);

	fprintf(stderr, "%s: ", basename(path));
	uint8_t *bytes = fuzz_copy(seed, size);
	bool accepted = fuzz_run((fuzz_input_t){bytes, size});
	free(bytes);
	bool is_right = accepted != (strncmp(basename(path), "bad-", strlen("bad-")) == 0);
	fprintf(stderr, "%s%s\n", accepted ? "accepted" : "refused", is_right ? "" : ", WRONGLY");
	return is_right;
}

int main(int argc, char **argv)
{
	FUZZ_ASSERT_WITH(argc == 2, "usage: RW_FUZZ_TARGET=NAME replay FOLDER");
	LLVMFuzzerInitialize(&argc, &argv);
	char *pattern = NULL;
	glob_t seeds;
	FUZZ_ASSERT(asprintf(&pattern, "%s/*", argv[1]) > 0);
	FUZZ_ASSERT_WITH(glob(pattern, 0, NULL, &seeds) == 0, "there are no seeds");
	bool all_right = true;
	for (size_t i = 0; i < seeds.gl_pathc; i++) {
		all_right &= replay(seeds.gl_pathv[i]);
	}
	globfree(&seeds);
	free(pattern);
	return all_right ? EXIT_SUCCESS : EXIT_FAILURE;
}
