#include "xfr.h"

#include <stdlib.h>

enum {
	POINTER_TO_QNAME = 0xc000 | RW_HEADER_SIZE,
	EMPTY_SOA_SIZE = 22, /* two root names and five numbers */
};

void rw_xfr_clear(rw_xfr_t *xfr)
{
	rw_zonedata_free(xfr->zone);
	free(xfr->changes);
	rw_arena_clear(&xfr->arena);
	*xfr = (rw_xfr_t){0};
}

void rw_xfr_begin(rw_xfr_t *xfr, const rw_xfr_setup_t *setup, uint16_t qtype, uint16_t id)
{
	rw_xfr_clear(xfr);
	xfr->setup = setup;
	xfr->qtype = qtype;
	xfr->id = id;
	xfr->arena = rw_arena_make(setup->limits.bytes);
}

/* These two write over zeros, and return the end. */
static uint8_t *write_base_soa(uint8_t *at, uint32_t serial)
{
	rw_write16(at, POINTER_TO_QNAME);
	rw_write16(at + 2, RW_TYPE_SOA);
	rw_write16(at + 4, RW_CLASS_IN);
	rw_write16(at + 10, EMPTY_SOA_SIZE);
	uint8_t *rdata = at + 2 + RW_RECORD_FIXED_SIZE;
	rw_write32(rdata + 2, serial);
	return rdata + EMPTY_SOA_SIZE;
}

static uint8_t *write_opt(uint8_t *at)
{
	rw_write16(at + 1, RW_TYPE_OPT);
	rw_write16(at + 3, RW_UDP_EDNS);
	rw_write16(at + 9, RW_OPTION_HEAD_SIZE);
	rw_write16(at + RW_OPT_SIZE, RW_OPTION_EXPIRE);
	return at + RW_OPT_SIZE + RW_OPTION_HEAD_SIZE;
}

size_t rw_xfr_write_query(const rw_xfr_t *xfr, bool edns, uint8_t query[RW_XFR_QUERY_MAX])
{
	memset(query, 0, RW_XFR_QUERY_MAX);
	rw_write16(query, xfr->id);
	rw_write16(query + RW_QDCOUNT_AT, 1);
	uint8_t *at = query + RW_HEADER_SIZE;
	at += rw_name_copy(at, xfr->setup->origin);
	rw_write16(at, xfr->qtype);
	rw_write16(at + 2, RW_CLASS_IN);
	at += RW_QUESTION_FIXED_SIZE;
	if (xfr->qtype == RW_TYPE_IXFR) {
		rw_write16(query + RW_NSCOUNT_AT, 1);
		at = write_base_soa(at, xfr->setup->base_serial);
	}
	if (edns) {
		rw_write16(query + RW_ARCOUNT_AT, 1);
		at = write_opt(at);
	}
	return at - query;
}

static bool fail_too_large(rw_xfr_t *xfr, size_t limit, const char *unit, rw_error_t *error)
{
	xfr->state = RW_XFR_TOO_LARGE;
	return rw_fail(error, "larger than the limit of %zu %s", limit, unit);
}

/* The message reader has checked the record, so only room can be lacking. */
static bool add_record(rw_xfr_t *xfr, const rw_record_t *record, rw_error_t *error)
{
	if (!rw_zonedata_add(xfr->zone, record, error)) {
		xfr->state = RW_XFR_TOO_LARGE;
		return false;
	}
	return true;
}

static bool add_change(rw_xfr_t *xfr, const rw_record_t *record, rw_error_t *error)
{
	if (xfr->change_count == xfr->change_capacity) {
		size_t capacity = 2 * xfr->change_capacity + 64;
		void *changes = reallocarray(xfr->changes, capacity, sizeof(*xfr->changes));
		if (changes == NULL) {
			return rw_fail(error, "out of memory");
		}
		xfr->changes = changes;
		xfr->change_capacity = capacity;
	}
	rw_zonedata_change_t change = {*record, xfr->state == RW_XFR_IN_REMOVALS};
	change.record.owner =
		rw_arena_copy(&xfr->arena, record->owner, rw_name_size(record->owner));
	change.record.rdata = rw_arena_copy(&xfr->arena, record->rdata, record->size);
	if (xfr->arena.exhausted) {
		return fail_too_large(xfr, xfr->setup->limits.bytes, "bytes", error);
	}
	xfr->changes[xfr->change_count++] = change;
	return true;
}

static bool is_wanted(const rw_xfr_t *xfr, uint32_t serial)
{
	const rw_xfr_setup_t *setup = xfr->setup;
	return (!setup->has_serial || rw_serial_is_newer(serial, setup->serial)) &&
	       (xfr->qtype != RW_TYPE_IXFR || rw_serial_is_newer(serial, setup->base_serial));
}

/* In all the `take` functions, `soa` is NULL unless the record is the zone's SOA. */
static bool take_first(rw_xfr_t *xfr, const rw_record_t *record, const rw_soa_t *soa,
		       rw_error_t *error)
{
	if (soa == NULL) {
		return rw_fail(error, "the reply does not start with the zone's SOA");
	}
	xfr->soa = *soa;
	if (!is_wanted(xfr, soa->serial)) {
		xfr->state = RW_XFR_NOT_NEWER;
		return true;
	}
	if (xfr->qtype == RW_TYPE_SOA) {
		xfr->state = RW_XFR_NEWER;
		return true;
	}
	xfr->state = xfr->qtype == RW_TYPE_IXFR ? RW_XFR_AT_FORK : RW_XFR_IN_ZONE;
	xfr->zone = rw_zonedata_new(xfr->setup->origin, xfr->setup->limits, error);
	return xfr->zone != NULL && add_record(xfr, record, error);
}

static bool take_last(rw_xfr_t *xfr, const rw_soa_t *soa, rw_xfr_state_t end, rw_error_t *error)
{
	if (memcmp(soa, &xfr->soa, sizeof(*soa)) != 0) {
		return rw_fail(error, "the last SOA (serial %u) differs from the first (serial %u)",
			       soa->serial, xfr->soa.serial);
	}
	xfr->state = end;
	return true;
}

static bool take_zone_record(rw_xfr_t *xfr, const rw_record_t *record, const rw_soa_t *soa,
			     rw_error_t *error)
{
	xfr->state = RW_XFR_IN_ZONE;
	if (soa == NULL) {
		return add_record(xfr, record, error);
	}
	return take_last(xfr, soa, RW_XFR_GOT_ZONE, error) && rw_zonedata_seal(xfr->zone, error);
}

/* Each SOA switches between removals and additions. */
static bool take_change(rw_xfr_t *xfr, const rw_record_t *record, const rw_soa_t *soa,
			rw_error_t *error)
{
	if (soa != NULL && xfr->state == RW_XFR_IN_REMOVALS) {
		xfr->state = RW_XFR_IN_ADDITIONS;
		xfr->reached = soa->serial;
	} else if (soa != NULL && xfr->reached == xfr->soa.serial) {
		return take_last(xfr, soa, RW_XFR_GOT_CHANGES, error);
	} else if (soa != NULL && soa->serial != xfr->reached) {
		return rw_fail(error, "changes from serial %u do not follow serial %u", soa->serial,
			       xfr->reached);
	} else if (soa != NULL) {
		xfr->state = RW_XFR_IN_REMOVALS;
	}
	return add_change(xfr, record, error);
}

static bool take_record(rw_xfr_t *xfr, const rw_record_t *record, const rw_soa_t *soa,
			rw_error_t *error)
{
	switch (xfr->state) {
	case RW_XFR_AT_START:
		return take_first(xfr, record, soa, error);
	case RW_XFR_AT_FORK:
		if (soa == NULL || soa->serial == xfr->soa.serial) {
			return take_zone_record(xfr, record, soa, error);
		}
		xfr->reached = xfr->setup->base_serial;
		return take_change(xfr, record, soa, error);
	case RW_XFR_IN_ZONE:
		return take_zone_record(xfr, record, soa, error);
	case RW_XFR_IN_REMOVALS:
	case RW_XFR_IN_ADDITIONS:
		return take_change(xfr, record, soa, error);
	case RW_XFR_NOT_NEWER:
	case RW_XFR_NEWER:
		return true;
	default:
		return rw_fail(error, "records follow the last SOA");
	}
}

/* Records outside the zone are no part of it (RFC 8976 section 3.3.1), but they count. */
static bool read_records(rw_xfr_t *xfr, const rw_message_t *message, rw_error_t *error)
{
	const uint8_t *origin = xfr->setup->origin;
	rw_cursor_t cursor;
	rw_cursor_init(&cursor, message);
	while (rw_cursor_next(&cursor) && cursor.section == RW_ANSWER) {
		const rw_record_t *record = &cursor.record;
		if (++xfr->records > xfr->setup->limits.records) {
			return fail_too_large(xfr, xfr->setup->limits.records, "records", error);
		}
		if (cursor.rclass != RW_CLASS_IN) {
			return rw_fail(error, "a record has class %u, not IN", cursor.rclass);
		}
		if (xfr->state != RW_XFR_AT_START && !rw_name_within(record->owner, origin)) {
			continue;
		}
		rw_soa_t soa;
		bool is_soa = record->type == RW_TYPE_SOA && rw_name_equal(record->owner, origin) &&
			      rw_soa_read(&soa, record);
		if (!take_record(xfr, record, is_soa ? &soa : NULL, error)) {
			return false;
		}
	}
	return xfr->state != RW_XFR_AT_START || rw_fail(error, "the reply holds no SOA");
}

/* The question may be left out (RFC 5936 section 2.2.1). */
static bool check_header(rw_xfr_t *xfr, const rw_message_t *message, rw_error_t *error)
{
	if (message->id != xfr->id ||
	    (message->flags & (RW_FLAG_QR | RW_FLAG_OPCODE)) != RW_FLAG_QR) {
		return rw_fail(error, "a message is not a reply to the query");
	}
	if (message->has_question &&
	    (message->qtype != xfr->qtype || message->qclass != RW_CLASS_IN ||
	     !rw_name_equal(message->qname, xfr->setup->origin))) {
		return rw_fail(error, "a message answers another question");
	}
	xfr->rcode = message->rcode;
	if (message->rcode != RW_RCODE_NOERROR) {
		return rw_fail(error, "the server answered %s (rcode %u)",
			       rw_rcode_text(message->rcode), message->rcode);
	}
	return (message->flags & RW_FLAG_TC) == 0 || rw_fail(error, "a message is truncated");
}

static bool read_message(rw_xfr_t *xfr, const uint8_t *wire, size_t size, rw_error_t *error)
{
	xfr->bytes += size;
	if (xfr->bytes > xfr->setup->limits.bytes) {
		return fail_too_large(xfr, xfr->setup->limits.bytes, "bytes", error);
	}
	rw_message_t message;
	const char *fault = rw_message_parse(&message, wire, size);
	if (fault != NULL) {
		return rw_fail(error, "a message is malformed: %s", fault);
	}
	uint16_t option_size;
	const uint8_t *expire = rw_message_option(&message, RW_OPTION_EXPIRE, &option_size);
	if (expire != NULL && option_size == sizeof(uint32_t)) {
		xfr->has_expire = true;
		xfr->expire = rw_read32(expire);
	}
	return check_header(xfr, &message, error) && read_records(xfr, &message, error);
}

bool rw_xfr_read(rw_xfr_t *xfr, const uint8_t *wire, size_t size, rw_error_t *error)
{
	if (read_message(xfr, wire, size, error)) {
		return true;
	}
	xfr->state = xfr->state == RW_XFR_TOO_LARGE ? RW_XFR_TOO_LARGE : RW_XFR_FAILED;
	return false;
}
