/* What the fuzz targets share. A process runs one target, on one RCU-online thread. */
#pragma once

#include <stdlib.h>

#include "rootward/error.h"
#include "rootward/records.h"
#include "targets.h"

/* The wall clock of the targets that take one: January 2027. */
#define FUZZ_WALL 1800000000

/* Borrowed. It has no slack after it, so that ASan sees a read past the end. */
typedef struct fuzz_input {
	const uint8_t *bytes;
	size_t size;
} fuzz_input_t;

/* A target returns whether the code under test accepted the input. */
#define FUZZ_DECLARE(name) bool fuzz_##name(fuzz_input_t input);
FUZZ_TARGETS(FUZZ_DECLARE)

/* libFuzzer's entry points. The first picks the target that $RW_FUZZ_TARGET names. */
int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);
/* The second, with the target's result. */
bool fuzz_run(fuzz_input_t input);

_Noreturn void fuzz_fail(const char *file, int line, const char *condition, const char *detail);
#define FUZZ_ASSERT_WITH(condition, detail)                                                        \
	((condition) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #condition, (detail)))
#define FUZZ_ASSERT(condition) FUZZ_ASSERT_WITH(condition, "")

/* Asserts that a refusal has a cause, in an error that began empty. Returns `accepted`. */
bool fuzz_explained(bool accepted, const rw_error_t *error);
/* Asserts that a message which we wrote can be read. */
void fuzz_parse_own(rw_message_t *message, const uint8_t *wire, size_t size);
/* Asserts that it is safe on a terminal and in JSON. */
void fuzz_check_printable(const char *text);
bool fuzz_same_record(const rw_record_t *a, const rw_record_t *b);

/* Never NULL. The caller frees both. */
void *fuzz_alloc(size_t size);
uint8_t *fuzz_copy(const void *bytes, size_t size);

static inline const char *fuzz_text(fuzz_input_t input)
{
	return (const char *)input.bytes;
}

bool fuzz_starts_with(fuzz_input_t input, const char *prefix);
/* Takes the first byte off the input; 0 if there is none. */
uint8_t fuzz_take_byte(fuzz_input_t *input);

#define FUZZ_PARTS_MAX 32 /* a full burst */

/* An input cut into parts, each after its 16-bit length. It owns them. */
typedef struct fuzz_parts {
	fuzz_input_t at[FUZZ_PARTS_MAX];
	size_t count;
} fuzz_parts_t;

fuzz_parts_t fuzz_split(fuzz_input_t input);
void fuzz_parts_clear(fuzz_parts_t *parts);

/* The process's private folder, which goes at a clean exit. */
const char *fuzz_folder(void);
/* A path in it, valid until the next call. */
const char *fuzz_path(const char *name);
/* Writes a file there, and returns its fuzz_path. */
const char *fuzz_write(const char *name, const void *bytes, size_t size);
