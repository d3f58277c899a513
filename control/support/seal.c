#include "rootward/seal.h"

#include <inttypes.h>
#include <openssl/sha.h>
#include <stdlib.h>

#include "rootward/file.h"

#define FILE_MODE 0640
#define TRAILER "checksum %016" PRIx64 "\n"
#define TRAILER_SIZE (sizeof("checksum \n") - 1 + 16)

uint64_t rw_seal_digest(const void *bytes, size_t size)
{
	uint8_t sum[SHA256_DIGEST_LENGTH] = {0};
	SHA256(bytes, size, sum);
	return (uint64_t)rw_read32(sum) << 32 | rw_read32(sum + 4);
}

bool rw_seal_close(FILE *out, char *const *text, const size_t *size)
{
	bool sound = fflush(out) == 0 && fprintf(out, TRAILER, rw_seal_digest(*text, *size)) > 0 &&
		     !ferror(out);
	return fclose(out) == 0 && sound;
}

static bool check_frame(const char *text, size_t size, const char *header, rw_error_t *error)
{
	if (strncmp(text, header, strlen(header)) != 0) {
		return rw_fail(error,
			       "its format or version is unknown: it should start with \"%.*s\"",
			       (int)strcspn(header, "\n"), header);
	}
	if (size < strlen(header) + TRAILER_SIZE) {
		return rw_fail(error, "it is cut short");
	}
	char trailer[TRAILER_SIZE + 1];
	snprintf(trailer, sizeof(trailer), TRAILER, rw_seal_digest(text, size - TRAILER_SIZE));
	return memcmp(text + size - TRAILER_SIZE, trailer, TRAILER_SIZE) == 0 ||
	       rw_fail(error, "its checksum is wrong, so it is cut short or damaged");
}

char *rw_seal_open(char *text, size_t size, const char *header, rw_error_t *error)
{
	if (!check_frame(text, size, header, error)) {
		return NULL;
	}
	text[size - TRAILER_SIZE] = '\0';
	return text + strlen(header);
}

bool rw_seal_save(const char *path, const rw_seal_kind_t *kind, const uint8_t *body, size_t size,
		  rw_error_t *error)
{
	size_t header = strlen(kind->header);
	size_t total = header + size + SHA256_DIGEST_LENGTH;
	uint8_t *bytes = body != NULL ? malloc(total) : NULL;
	if (bytes == NULL) {
		return rw_fail(error, "no memory to write %s", path);
	}
	uint8_t *sum = mempcpy(mempcpy(bytes, kind->header, header), body, size);
	SHA256(bytes, header + size, sum);
	bool saved = rw_file_write_atomic(path, bytes, total, FILE_MODE, error);
	free(bytes);
	return saved;
}

/* Leaves only the body in `bytes`. */
static bool unwrap(const rw_seal_kind_t *kind, uint8_t *bytes, size_t *size, rw_error_t *error)
{
	size_t header = strlen(kind->header);
	if (*size < header + kind->body_min + SHA256_DIGEST_LENGTH) {
		return rw_fail(error, "it is cut short");
	}
	if (memcmp(bytes, kind->header, header) != 0) {
		return rw_fail(error, "it is of another kind or version");
	}
	uint8_t sum[SHA256_DIGEST_LENGTH] = {0};
	SHA256(bytes, *size - sizeof(sum), sum);
	if (memcmp(sum, bytes + *size - sizeof(sum), sizeof(sum)) != 0) {
		return rw_fail(error, "its checksum is wrong, so it is cut short or damaged");
	}
	*size -= header + sizeof(sum);
	memmove(bytes, bytes + header, *size);
	return true;
}

uint8_t *rw_seal_load(const char *path, const rw_seal_kind_t *kind, size_t *size, rw_error_t *error)
{
	size_t limit = strlen(kind->header) + kind->body_max + SHA256_DIGEST_LENGTH;
	uint8_t *bytes = (uint8_t *)rw_file_read(path, limit, size, error);
	if (bytes != NULL && !unwrap(kind, bytes, size, error)) {
		free(bytes);
		return NULL;
	}
	return bytes;
}
