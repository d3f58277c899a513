#include "fuzz.h"

#include <ftw.h>
#include <limits.h>
#include <stdio.h>

#include "rootward/log.h"
#include "rootward/rcu.h"

static const struct target {
	const char *name;
	bool (*run)(fuzz_input_t input);
} targets[] = {
#define FUZZ_ROW(name) {#name, fuzz_##name},
	FUZZ_TARGETS(FUZZ_ROW)};

/* libFuzzer gives its entry points no context. */
static const struct target *chosen;
static char *folder;

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
	(void)status, (void)kind, (void)walk;
	return remove(path);
}

static void remove_folder(void)
{
	nftw(folder, remove_entry, 1, FTW_DEPTH | FTW_PHYS);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	(void)argc, (void)argv;
	const char *name = getenv("RW_FUZZ_TARGET");
	for (size_t i = 0; name != NULL && i < RW_COUNT_OF(targets); i++) {
		if (strcmp(targets[i].name, name) == 0) {
			chosen = &targets[i];
		}
	}
	FUZZ_ASSERT_WITH(chosen != NULL, "RW_FUZZ_TARGET must name a target");
	const char *parent = getenv("TMPDIR");
	FUZZ_ASSERT(asprintf(&folder, "%s/rootward-fuzz-XXXXXX", parent ? parent : P_tmpdir) > 0);
	FUZZ_ASSERT(mkdtemp(folder) != NULL && atexit(remove_folder) == 0);
	rw_log_set_level(RW_LOG_ERROR);
	rw_rcu_register();
	return 0;
}

bool fuzz_run(fuzz_input_t input)
{
	bool accepted = chosen->run(input);
	rw_rcu_quiescent();
	return accepted;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	fuzz_run((fuzz_input_t){bytes, size});
	return 0;
}

void fuzz_fail(const char *file, int line, const char *condition, const char *detail)
{
	fprintf(stderr, "%s:%d: this does not hold: %s\n%s\n", file, line, condition, detail);
	abort();
}

bool fuzz_explained(bool accepted, const rw_error_t *error)
{
	FUZZ_ASSERT(accepted || error->text[0] != '\0');
	return accepted;
}

void fuzz_parse_own(rw_message_t *message, const uint8_t *wire, size_t size)
{
	const char *fault = rw_message_parse(message, wire, size);
	FUZZ_ASSERT_WITH(fault == NULL, fault);
}

void fuzz_check_printable(const char *text)
{
	for (const char *at = text; *at != '\0'; at++) {
		FUZZ_ASSERT_WITH(*at == '\t' || (*at >= ' ' && *at <= '~'), text);
	}
}

bool fuzz_same_record(const rw_record_t *a, const rw_record_t *b)
{
	return rw_name_equal(a->owner, b->owner) && a->type == b->type && a->ttl == b->ttl &&
	       a->size == b->size && (a->size == 0 || memcmp(a->rdata, b->rdata, a->size) == 0);
}

void *fuzz_alloc(size_t size)
{
	void *memory = calloc(1, RW_MAX(size, (size_t)1));
	FUZZ_ASSERT(memory != NULL);
	return memory;
}

uint8_t *fuzz_copy(const void *bytes, size_t size)
{
	return memcpy(fuzz_alloc(size), bytes, size);
}

bool fuzz_starts_with(fuzz_input_t input, const char *prefix)
{
	return input.size >= strlen(prefix) && memcmp(input.bytes, prefix, strlen(prefix)) == 0;
}

uint8_t fuzz_take_byte(fuzz_input_t *input)
{
	if (input->size == 0) {
		return 0;
	}
	input->size--;
	return *input->bytes++;
}

fuzz_parts_t fuzz_split(fuzz_input_t input)
{
	fuzz_parts_t parts = {.count = 0};
	for (size_t at = 2; at <= input.size && parts.count < FUZZ_PARTS_MAX;) {
		size_t size = RW_MIN((size_t)rw_read16(input.bytes + at - 2), input.size - at);
		parts.at[parts.count++] = (fuzz_input_t){fuzz_copy(input.bytes + at, size), size};
		at += size + 2;
	}
	return parts;
}

void fuzz_parts_clear(fuzz_parts_t *parts)
{
	while (parts->count > 0) {
		free((void *)parts->at[--parts->count].bytes);
	}
}

const char *fuzz_folder(void)
{
	return folder;
}

const char *fuzz_path(const char *name)
{
	static char path[PATH_MAX];
	snprintf(path, sizeof(path), "%s/%s", folder, name);
	return path;
}

const char *fuzz_write(const char *name, const void *bytes, size_t size)
{
	const char *path = fuzz_path(name);
	FILE *out = fopen(path, "w");
	FUZZ_ASSERT_WITH(out != NULL && fwrite(bytes, 1, size, out) == size && fclose(out) == 0,
			 path);
	return path;
}
