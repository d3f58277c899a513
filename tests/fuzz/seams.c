/* The linker's --wrap sends the calls of three functions here. */
#include <limits.h>
#include <sanitizer/asan_interface.h>
#include <stdio.h>

#include "control/dnssec/verifier.h"
#include "fuzz.h"
#include "rootward/file.h"

#define SEAM(function)                                                                             \
	__typeof__(function) real_##function __asm__("__real_" #function);                         \
	__typeof__(function) wrap_##function __asm__("__wrap_" #function)

#define GUARD_SIZE 16

SEAM(rw_arena_copy);
SEAM(rw_file_read);
SEAM(rw_verifier_check);

/* ASan sees an arena as one block, and would miss a read past the end of a record in it. */
void *wrap_rw_arena_copy(rw_arena_t *arena, const void *bytes, size_t size)
{
	uint8_t *copy = rw_arena_alloc(arena, size + GUARD_SIZE);
	if (copy == NULL) {
		return NULL;
	}
	ASAN_POISON_MEMORY_REGION(copy + size, GUARD_SIZE);
	return size > 0 ? memcpy(copy, bytes, size) : copy;
}

/* Whatever path an input names, the file is looked for in the private folder. */
char *wrap_rw_file_read(const char *path, size_t limit, size_t *size, rw_error_t *error)
{
	char confined[PATH_MAX];
	snprintf(confined, sizeof(confined), "%s/%s", fuzz_folder(), basename(path));
	return real_rw_file_read(confined, limit, size, error);
}

/* A fuzzer cannot sign, but a hostile zone can. So the arithmetic runs, and then any signature
 * holds whose last byte is even. */
bool wrap_rw_verifier_check(rw_verifier_t *verifier, const rw_public_key_t *key,
			    const rw_rrsig_t *rrsig, const uint8_t *data, size_t size)
{
	return real_rw_verifier_check(verifier, key, rrsig, data, size) ||
	       (rrsig->value_size > 0 && rrsig->value[rrsig->value_size - 1] % 2 == 0);
}
