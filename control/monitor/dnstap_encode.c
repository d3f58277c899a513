/* The numbers are those of dnstap.proto, the schema that the dnstap project publishes
 * (https://dnstap.info). Its few flat fields are written directly, without generated code. */
#include "dnstap_encode.h"

#include <endian.h>

enum wire_type { VARINT = 0, BYTES = 2, FIXED32 = 5 };
enum dnstap_field { IDENTITY = 1, VERSION = 2, MESSAGE = 14, PAYLOAD_TYPE = 15 };
enum message_field {
	TYPE = 1,
	SOCKET_FAMILY = 2,
	SOCKET_PROTOCOL = 3,
	QUERY_ADDRESS = 4,
	RESPONSE_ADDRESS = 5,
	QUERY_PORT = 6,
	RESPONSE_PORT = 7,
	QUERY_TIME_SEC = 8, /* the nanoseconds are in the next field */
	QUERY_MESSAGE = 10,
	RESPONSE_TIME_SEC = 12,
	RESPONSE_MESSAGE = 14,
};
enum { PAYLOAD_MESSAGE = 1, FAMILY_INET = 1, FAMILY_INET6 = 2 };

/* The type of each one's response is the next number. */
static const uint8_t query_types[] = {
	[RW_TAP_AUTHORITY] = 3,
	[RW_TAP_CLIENT] = 5,
	[RW_TAP_FORWARDER] = 7,
};

static const uint8_t protocols[] = {[RW_TRANSPORT_UDP] = 1,
				    [RW_TRANSPORT_TCP] = 2,
				    [RW_TRANSPORT_DOT] = 3,
				    [RW_TRANSPORT_DOH] = 4};
_Static_assert(RW_COUNT_OF(protocols) == RW_TRANSPORTS, "each transport needs its SocketProtocol");

/* Each of these returns where the next field starts. */
static uint8_t *put_varint(uint8_t *at, uint64_t value)
{
	for (; value >= 0x80; value >>= 7) {
		*at++ = (uint8_t)(value | 0x80);
	}
	*at = (uint8_t)value;
	return at + 1;
}

static uint8_t *put_tag(uint8_t *at, unsigned field, enum wire_type type)
{
	return put_varint(at, field << 3 | type);
}

static uint8_t *put_number(uint8_t *at, unsigned field, uint64_t value)
{
	return put_varint(put_tag(at, field, VARINT), value);
}

static uint8_t *put_length(uint8_t *at, unsigned field, size_t size)
{
	return put_varint(put_tag(at, field, BYTES), size);
}

static uint8_t *put_bytes(uint8_t *at, unsigned field, const void *bytes, size_t size)
{
	return mempcpy(put_length(at, field, size), bytes, size);
}

static uint8_t *put_time(uint8_t *at, unsigned seconds_field, uint64_t wall_us)
{
	uint32_t nanoseconds = htole32((uint32_t)(wall_us % 1000000 * 1000));
	at = put_number(at, seconds_field, wall_us / 1000000);
	return mempcpy(put_tag(at, seconds_field + 1, FIXED32), &nanoseconds, sizeof(nanoseconds));
}

static uint8_t *put_endpoint(uint8_t *at, unsigned field, unsigned port_field,
			     const rw_addr_t *addr)
{
	if (addr->family == 0) {
		return at;
	}
	at = put_bytes(at, field, addr->bytes, addr->family == AF_INET ? 4 : 16);
	return put_number(at, port_field, addr->port);
}

/* All of a Message, up to the bytes of the DNS message. */
static uint8_t *put_note(uint8_t *at, const rw_tap_note_t *note, uint64_t wall_offset_us)
{
	bool is_reply = note->reply_us != 0;
	bool is_ipv6 = note->asker.family == AF_INET6 || note->asked.family == AF_INET6;
	at = put_number(at, TYPE, query_types[note->peer] + is_reply);
	at = put_number(at, SOCKET_FAMILY, is_ipv6 ? FAMILY_INET6 : FAMILY_INET);
	at = put_number(at, SOCKET_PROTOCOL, protocols[note->transport]);
	at = put_endpoint(at, QUERY_ADDRESS, QUERY_PORT, &note->asker);
	at = put_endpoint(at, RESPONSE_ADDRESS, RESPONSE_PORT, &note->asked);
	at = put_time(at, QUERY_TIME_SEC, note->query_us + wall_offset_us);
	if (is_reply) {
		at = put_time(at, RESPONSE_TIME_SEC, note->reply_us + wall_offset_us);
	}
	return put_length(at, is_reply ? RESPONSE_MESSAGE : QUERY_MESSAGE, note->size);
}

size_t rw_dnstap_encode(const rw_dnstap_origin_t *origin, const rw_tap_record_t *record,
			uint8_t *frame)
{
	static const char version[] = "rootward " RW_VERSION;
	uint8_t note[128]; /* with two IPv6 addresses and the longest times it takes 86 */
	size_t note_size = (size_t)(put_note(note, &record->note, origin->wall_offset_us) - note);

	uint8_t *at = put_bytes(frame, IDENTITY, origin->identity, strlen(origin->identity));
	at = put_bytes(at, VERSION, version, sizeof(version) - 1);
	at = put_length(at, MESSAGE, note_size + record->note.size);
	at = mempcpy(at, note, note_size);
	at = mempcpy(at, record->message, record->note.size);
	return (size_t)(put_number(at, PAYLOAD_TYPE, PAYLOAD_MESSAGE) - frame);
}
