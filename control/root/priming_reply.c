#include "priming_reply.h"

bool rw_addr_is_among(const rw_addr_t *addr, const rw_addr_t *addrs, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (rw_addr_equal(addr, &addrs[i])) {
			return true;
		}
	}
	return false;
}

static rw_root_name_t *find_name(rw_root_set_t *set, const uint8_t *name)
{
	for (size_t i = 0; i < set->name_count; i++) {
		if (rw_name_equal(set->names[i].name, name)) {
			return &set->names[i];
		}
	}
	return NULL;
}

static void add_name(rw_root_set_t *set, const rw_record_t *ns)
{
	rw_root_name_t root = {0};
	rw_name_copy_lower(root.name, ns->rdata);
	if (set->name_count < RW_ROOT_NAMES_MAX && find_name(set, root.name) == NULL) {
		set->names[set->name_count++] = root;
	}
	set->ttl = RW_MIN(set->ttl, ns->ttl);
}

/* A host that is also a hint counts as configured, and keeps the port that the hint gives it. */
static bool admit(rw_addr_t *addr, const rw_root_filter_t *filter)
{
	for (size_t i = 0; i < filter->hint_count; i++) {
		rw_addr_t at_hint_port = *addr;
		at_hint_port.port = filter->hints[i].port;
		if (rw_addr_equal(&at_hint_port, &filter->hints[i])) {
			*addr = at_hint_port;
			return rw_egress_permits(filter->egress, addr, false);
		}
	}
	return rw_egress_permits(filter->egress, addr, true);
}

static void add_address(rw_root_set_t *set, const rw_record_t *record,
			const rw_root_filter_t *filter)
{
	rw_root_name_t *root = find_name(set, record->owner);
	rw_addr_t addr;
	if (root == NULL || !rw_addr_from_bytes(&addr, record->rdata, record->size, RW_DNS_PORT)) {
		return;
	}
	root->has_a |= record->type == RW_TYPE_A;
	root->has_aaaa |= record->type == RW_TYPE_AAAA;
	if (set->address_count < RW_ROOTS_MAX && admit(&addr, filter) &&
	    !rw_addr_is_among(&addr, set->addresses, set->address_count)) {
		set->addresses[set->address_count++] = addr;
		set->ttl = RW_MIN(set->ttl, record->ttl);
	}
}

/* From any section: where the names lie in a delegated zone, the root has them only as glue. */
void rw_root_set_add_addresses(rw_root_set_t *set, const rw_message_t *reply,
			       const rw_root_filter_t *filter)
{
	rw_cursor_t cursor;
	rw_cursor_init(&cursor, reply);
	while (rw_cursor_next(&cursor)) {
		uint16_t type = cursor.record.type;
		if (cursor.rclass == RW_CLASS_IN && (type == RW_TYPE_A || type == RW_TYPE_AAAA)) {
			add_address(set, &cursor.record, filter);
		}
	}
}

static void add_names(rw_root_set_t *set, const rw_message_t *reply)
{
	rw_cursor_t cursor;
	rw_cursor_init(&cursor, reply);
	while (rw_cursor_next(&cursor) && cursor.section == RW_ANSWER) {
		if (cursor.rclass == RW_CLASS_IN && cursor.record.type == RW_TYPE_NS &&
		    rw_name_equal(cursor.record.owner, RW_NAME_ROOT)) {
			add_name(set, &cursor.record);
		}
	}
}

bool rw_root_set_read(rw_root_set_t *set, const rw_message_t *reply, const rw_root_filter_t *filter,
		      rw_error_t *error)
{
	if (reply->rcode != RW_RCODE_NOERROR) {
		return rw_fail(error, "the rcode is %s", rw_rcode_text(reply->rcode));
	}
	if (!(reply->flags & RW_FLAG_AA)) {
		return rw_fail(error, "the reply is not authoritative (no AA bit)");
	}
	*set = (rw_root_set_t){.ttl = UINT32_MAX};
	add_names(set, reply);
	if (set->name_count == 0) {
		return rw_fail(error, "the answer section has no NS RRset of the root");
	}
	if (reply->counts[RW_AUTHORITY] != 0) {
		return rw_fail(error, "the authority section is not empty");
	}
	rw_root_set_add_addresses(set, reply, filter);
	return true;
}
