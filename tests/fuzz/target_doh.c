/* A DoH connection, after TLS. The input is what follows HTTP/2's preface, as parts that each stand
 * for one read. Every query is echoed as its own reply. */
#include "control/stream/doh.h"
#include "control/stream/padding.h"
#include "fuzz.h"

static void feed(rw_doh_t *doh, const void *bytes, size_t size)
{
	rw_frames_t input = {0};
	FUZZ_ASSERT(rw_frames_add_bytes(&input, bytes, size));
	rw_doh_receive(doh, &input);
	FUZZ_ASSERT(rw_frames_size(&input) == 0);
}

static void echo(rw_doh_t *doh)
{
	static uint8_t message[RW_MESSAGE_MAX];
	int32_t stream_id = 0;
	size_t size = rw_doh_take_query(doh, message, &stream_id);
	FUZZ_ASSERT(size >= RW_HEADER_SIZE);
	if (rw_padding_is_asked(message, size)) {
		rw_message_t padded;
		size = rw_padding_add(message, size);
		fuzz_parse_own(&padded, message, size);
	}
	FUZZ_ASSERT(rw_doh_reply(doh, stream_id, message, size));
}

bool fuzz_doh(fuzz_input_t input)
{
	static const char preface[] = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
	rw_doh_t *doh = rw_doh_new("/dns-query");
	FUZZ_ASSERT(doh != NULL);
	feed(doh, preface, strlen(preface));
	fuzz_parts_t reads = fuzz_split(input);
	size_t queries = 0;
	for (size_t i = 0; i < reads.count; i++) {
		feed(doh, reads.at[i].bytes, reads.at[i].size);
		for (; rw_doh_has_query(doh); queries++) {
			echo(doh);
		}
		rw_frames_t output = {0};
		while (rw_doh_send(doh, &output)) {
		}
		rw_frames_clear(&output);
	}
	bool accepted = queries > 0 && !rw_doh_is_over(doh);
	fuzz_parts_clear(&reads);
	rw_doh_free(doh);
	return accepted;
}
