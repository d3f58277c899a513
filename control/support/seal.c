#include "rootward/seal.h"

#include <inttypes.h>
#include <openssl/sha.h>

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
