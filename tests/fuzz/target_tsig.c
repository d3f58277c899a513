/* The replies to a signed AXFR query for the root, as parts. */
#include "control/fetch/tsig.h"
#include "fuzz.h"

static const rw_tsig_key_t key = {RW_TSIG_SHA256, 6, "secret", "\3key"};
static const char question[] = "\0\7\0\0\0\1\0\0\0\0\0\0"
			       "\0\0\xfc\0\1";

bool fuzz_tsig(fuzz_input_t input)
{
	uint8_t query[sizeof(question) + RW_TSIG_RECORD_MAX];
	size_t size = sizeof(question) - 1;
	memcpy(query, question, size);
	rw_tsig_t tsig = {.key = &key};
	rw_error_t error = {""};
	FUZZ_ASSERT(rw_tsig_sign(&tsig, query, &size, FUZZ_WALL, &error));
	fuzz_parts_t messages = fuzz_split(input);
	bool sound = true;
	for (size_t i = 0; sound && i < messages.count; i++) {
		sound = rw_tsig_check(&tsig, messages.at[i].bytes, messages.at[i].size, FUZZ_WALL,
				      &error);
	}
	sound = sound && rw_tsig_check_end(&tsig, &error);
	fuzz_parts_clear(&messages);
	rw_tsig_clear(&tsig);
	return fuzz_explained(sound, &error);
}
