#include "rpz_rule.h"

#include <arpa/inet.h>
#include <stdlib.h>

#include "rpz_layout.h"

#define RESERVED_START "rpz-"
#define ADDRESS_LABELS_MAX 9 /* the prefix length, and eight groups */
#define GROUP_MAX 4	     /* characters */

typedef char group_t[GROUP_MAX + 1];

bool rw_rpz_is_data(uint16_t type)
{
	switch (type) {
	case RW_TYPE_NS:
	case RW_TYPE_SOA:
	case RW_TYPE_DNAME:
	case RW_TYPE_DS:
	case RW_TYPE_RRSIG:
	case RW_TYPE_NSEC:
	case RW_TYPE_DNSKEY:
	case RW_TYPE_NSEC3:
	case RW_TYPE_NSEC3PARAM:
		return false;
	default:
		return true;
	}
}

static bool is_named(const uint8_t *name, const char *wire)
{
	return rw_name_equal(name, (const uint8_t *)wire);
}

static bool is_reserved(const uint8_t *tld)
{
	return tld[0] >= strlen(RESERVED_START) &&
	       memcmp(tld + 1, RESERVED_START, strlen(RESERVED_START)) == 0;
}

static rw_rpz_trigger_t trigger_of(const uint8_t *name)
{
	const uint8_t *last = rw_name_tld(name);
	if (!is_reserved(last)) {
		return name[0] == 1 && name[1] == '*' ? RW_RPZ_WILDCARD : RW_RPZ_QNAME;
	}
	return is_named(last, "\6rpz-ip")	    ? RW_RPZ_RESPONSE_IP
	       : is_named(last, "\15rpz-client-ip") ? RW_RPZ_CLIENT_IP
	       : is_named(last, "\13rpz-nsdname")   ? RW_RPZ_NSDNAME
	       : is_named(last, "\10rpz-nsip")	    ? RW_RPZ_NSIP
						    : RW_RPZ_INVALID;
}

/* RW_RPZ_ACTIONS for one that a later version of the format may define. A CNAME to the trigger's
 * own name is the older spelling of passthru. */
static rw_rpz_action_t action_of(const rw_record_t *cname, const uint8_t *own_name)
{
	uint8_t target[RW_NAME_MAX];
	rw_name_copy_lower(target, cname->rdata);
	if (target[0] == 0 || is_named(target, "\1*")) {
		return target[0] == 0 ? RW_RPZ_NXDOMAIN : RW_RPZ_NODATA;
	}
	if (is_named(target, "\14rpz-passthru") || rw_name_equal(target, own_name)) {
		return RW_RPZ_PASSTHRU;
	}
	return !is_reserved(rw_name_tld(target))     ? RW_RPZ_LOCAL_DATA
	       : is_named(target, "\10rpz-drop")     ? RW_RPZ_DROP
	       : is_named(target, "\14rpz-tcp-only") ? RW_RPZ_TCP_ONLY
						     : RW_RPZ_ACTIONS;
}

/* Returns how many labels there are; 0 if they cannot be an address. */
static size_t split_groups(const uint8_t *name, group_t groups[ADDRESS_LABELS_MAX])
{
	size_t count = 0;
	for (; name[0] != 0; name += name[0] + 1, count++) {
		if (count == ADDRESS_LABELS_MAX || name[0] > GROUP_MAX) {
			return 0;
		}
		char *group = groups[count];
		*(char *)mempcpy(group, name + 1, name[0]) = '\0';
		if (strspn(group, "0123456789abcdefz") != name[0]) {
			return 0;
		}
	}
	return count;
}

/* The groups come last first, and "zz" stands for "::". Returns the address's size, or 0. */
static size_t parse_groups(uint8_t bytes[16], group_t *groups, size_t count, int family)
{
	char text[ADDRESS_LABELS_MAX * sizeof(group_t)];
	char *end = text;
	for (size_t i = count; i-- > 0;) {
		bool is_outer = i == 0 || i == count - 1;
		const char *gap = count == 1 ? "::" : is_outer ? ":" : "";
		end = stpcpy(end, strcmp(groups[i], "zz") == 0 ? gap : groups[i]);
		end = stpcpy(end, i == 0 ? "" : family == AF_INET ? "." : ":");
	}
	if (inet_pton(family, text, bytes) != 1) {
		return 0;
	}
	return family == AF_INET ? sizeof(struct in_addr) : sizeof(struct in6_addr);
}

/* "24.0.2.0.192" or "48.zz.1.db8.2001". No bit past the prefix may be set. */
static bool read_prefix(rw_rpz_rule_t *rule, const uint8_t *name)
{
	group_t groups[ADDRESS_LABELS_MAX];
	size_t count = split_groups(name, groups);
	if (count < 2) {
		return false;
	}
	uint8_t bytes[16];
	size_t size = parse_groups(bytes, groups + 1, count - 1, AF_INET);
	size = size != 0 ? size : parse_groups(bytes, groups + 1, count - 1, AF_INET6);
	char *end = NULL;
	unsigned long length = strtoul(groups[0], &end, 10);
	if (*end != '\0' || length == 0 || length > 8 * size) {
		return false;
	}
	rule->key_size = rw_rpz_address_key(rule->key, bytes, size, (unsigned)length);
	return memcmp(rule->key + 1, bytes, size) == 0;
}

/* Takes the label that names the trigger off `name`. */
static bool read_key(rw_rpz_rule_t *rule, uint8_t *name)
{
	if (rule->trigger == RW_RPZ_CLIENT_IP || rule->trigger == RW_RPZ_RESPONSE_IP) {
		name[rw_name_tld(name) - name] = 0;
		return read_prefix(rule, name);
	}
	rule->key_size = rw_name_copy(
		rule->key, rule->trigger == RW_RPZ_WILDCARD ? rw_name_parent(name) : name);
	return true;
}

/* A CNAME is the whole rule, whatever stands beside it. False without any data. */
static bool pick_records(rw_rpz_rule_t *rule, const rw_record_t *records, size_t count)
{
	bool has_data = false;
	rule->records = records;
	rule->count = count;
	for (size_t i = 0; i < count; i++) {
		if (records[i].type == RW_TYPE_CNAME) {
			rule->records = &records[i];
			rule->count = 1;
			return true;
		}
		has_data |= rw_rpz_is_data(records[i].type);
	}
	return has_data;
}

bool rw_rpz_rule_read(rw_rpz_rule_t *rule, const uint8_t *origin, const rw_record_t *records,
		      size_t count)
{
	uint8_t name[RW_NAME_MAX];
	size_t own_size = rw_name_copy(name, records->owner) - rw_name_size(origin);
	name[own_size] = 0;
	if (own_size == 0 || !pick_records(rule, records, count)) {
		return false;
	}
	rule->trigger = trigger_of(name);
	bool has_key = read_key(rule, name);
	rule->action = rule->records->type == RW_TYPE_CNAME ? action_of(rule->records, name)
							    : RW_RPZ_LOCAL_DATA;
	if (!has_key || rule->action == RW_RPZ_ACTIONS) {
		rule->trigger = RW_RPZ_INVALID;
	}
	return true;
}

const char *rw_rpz_action_text(rw_rpz_action_t action)
{
	static const char *const texts[RW_RPZ_ACTIONS] = {
		[RW_RPZ_NXDOMAIN] = "nxdomain", [RW_RPZ_NODATA] = "nodata",
		[RW_RPZ_PASSTHRU] = "passthru", [RW_RPZ_DROP] = "drop",
		[RW_RPZ_TCP_ONLY] = "tcp_only", [RW_RPZ_LOCAL_DATA] = "local_data",
	};
	return texts[action];
}

const char *rw_rpz_trigger_text(rw_rpz_trigger_t trigger)
{
	static const char *const texts[RW_RPZ_TRIGGERS] = {
		[RW_RPZ_CLIENT_IP] = "client_ip", [RW_RPZ_QNAME] = "qname",
		[RW_RPZ_WILDCARD] = "wildcard",	  [RW_RPZ_RESPONSE_IP] = "response_ip",
		[RW_RPZ_NSDNAME] = "nsdname",	  [RW_RPZ_NSIP] = "nsip",
		[RW_RPZ_INVALID] = "invalid",
	};
	return texts[trigger];
}
