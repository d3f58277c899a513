/* The input is what comes over a stream: a line of the control protocol, to either end, or DNS
 * messages over TCP. */
#include "control/admin/protocol.h"
#include "control/stream/frames.h"
#include "fuzz.h"

static bool read_as_request(fuzz_input_t input)
{
	rw_admin_request_t request;
	rw_error_t error = {""};
	bool accepted = rw_admin_read_request(&request, fuzz_text(input), input.size, &error);
	bool is_request = fuzz_explained(accepted, &error);
	char *line = is_request ? rw_admin_write_request((rw_words_t){request.words, request.count})
				: rw_admin_write_error(error.text);
	FUZZ_ASSERT(line != NULL && strchr(line, '\n') == line + strlen(line) - 1);
	rw_admin_request_t again;
	FUZZ_ASSERT(rw_admin_read_request(&again, line, strlen(line), &error) == is_request);
	FUZZ_ASSERT(!is_request || again.count == request.count);
	json_decref(again.json);
	json_decref(request.json);
	free(line);
	return is_request;
}

static bool read_as_reply(fuzz_input_t input)
{
	rw_error_t error;
	json_t *result = rw_admin_read_reply(fuzz_text(input), input.size, &error);
	if (result == NULL) {
		return false;
	}
	char *shown = NULL;
	size_t size = 0;
	FILE *out = open_memstream(&shown, &size);
	rw_admin_print(out, result);
	fclose(out);
	free(shown);
	char *line = rw_admin_write_result(json_incref(result));
	json_t *again = rw_admin_read_reply(line, strlen(line), &error);
	FUZZ_ASSERT_WITH(json_equal(result, again), line);
	json_decref(again);
	json_decref(result);
	free(line);
	return true;
}

/* However the stream is cut into reads, its messages framed again are the stream. */
static bool read_as_messages(fuzz_input_t input)
{
	static uint8_t message[RW_MESSAGE_MAX];
	rw_frames_t in = {0};
	rw_frames_t out = {0};
	for (size_t at = 0, size = 0; at < input.size; at += size) {
		size = RW_MIN(input.bytes[at] + (size_t)1, input.size - at);
		FUZZ_ASSERT(rw_frames_add_bytes(&in, input.bytes + at, size));
		while (rw_frames_has_message(&in)) {
			uint16_t taken = rw_frames_take_message(&in, message);
			FUZZ_ASSERT(rw_frames_add_message(&out, message, taken));
		}
	}
	size_t whole = rw_frames_size(&out);
	FUZZ_ASSERT(whole + rw_frames_size(&in) == input.size);
	FUZZ_ASSERT(whole == 0 || memcmp(out.bytes + out.start, input.bytes, whole) == 0);
	rw_frames_clear(&in);
	rw_frames_clear(&out);
	return whole == input.size;
}

bool fuzz_control(fuzz_input_t input)
{
	bool accepted = read_as_request(input);
	accepted |= read_as_reply(input);
	accepted |= read_as_messages(input);
	return accepted;
}
