#include "discovery.h"

#include <stdio.h>

#include "rootward/answer.h"

enum {
	TTL = 300,	 /* a change of listeners reaches clients soon */
	RECORDS_MAX = 8, /* one for each protocol and port */
	HINTS_MAX = 4,	 /* of each family; a client tries few */
	RDATA_MAX = 768, /* a name, a path, the hints, and under 64 bytes around them */
};

enum { KEY_ALPN = 1, KEY_PORT = 3, KEY_IPV4HINT = 4, KEY_IPV6HINT = 6, KEY_DOHPATH = 7 };

typedef struct service {
	rw_addr_list_t listen;
	const char *alpn; /* after its length */
	const char *path; /* or NULL */
} service_t;

typedef struct announcement {
	const uint8_t *target;
	size_t count;
	rw_record_t records[RECORDS_MAX];
	uint8_t rdata[RECORDS_MAX][RDATA_MAX];
} announcement_t;

static uint8_t *put_parameter(uint8_t *at, uint16_t key, const void *value, size_t size)
{
	rw_write16(at, key);
	rw_write16(at + 2, (uint16_t)size);
	return mempcpy(at + 4, value, size);
}

static bool is_all_loopback(rw_addr_list_t listen)
{
	for (size_t i = 0; i < listen.count; i++) {
		if (!rw_addr_is_loopback(&listen.items[i])) {
			return false;
		}
	}
	return true;
}

/* A loopback address would mislead the clients on other hosts, if there can be any. */
static uint8_t *put_hints(uint8_t *at, rw_addr_list_t listen, uint16_t port, int family)
{
	uint8_t hints[HINTS_MAX * sizeof(listen.items->bytes)];
	size_t each = family == AF_INET ? 4 : 16;
	size_t count = 0;
	for (size_t i = 0; i < listen.count && count < HINTS_MAX; i++) {
		const rw_addr_t *address = &listen.items[i];
		if (address->port == port && address->family == family &&
		    !rw_addr_is_any(address) &&
		    (!rw_addr_is_loopback(address) || is_all_loopback(listen))) {
			memcpy(hints + each * count++, address->bytes, each);
		}
	}
	uint16_t key = family == AF_INET ? KEY_IPV4HINT : KEY_IPV6HINT;
	return count > 0 ? put_parameter(at, key, hints, each * count) : at;
}

static void add_record(announcement_t *announcement, const service_t *service, uint16_t port)
{
	uint8_t *rdata = announcement->rdata[announcement->count];
	uint8_t port_bytes[2];
	rw_write16(port_bytes, port);
	rw_write16(rdata, (uint16_t)(announcement->count + 1)); /* the priority */
	uint8_t *at = rdata + 2 + rw_name_copy(rdata + 2, announcement->target);
	at = put_parameter(at, KEY_ALPN, service->alpn, strlen(service->alpn));
	at = put_parameter(at, KEY_PORT, port_bytes, sizeof(port_bytes));
	at = put_hints(at, service->listen, port, AF_INET);
	at = put_hints(at, service->listen, port, AF_INET6);
	if (service->path != NULL) {
		char template[RW_DOH_PATH_MAX + sizeof("{?dns}")];
		int size = snprintf(template, sizeof(template), "%s{?dns}", service->path);
		at = put_parameter(at, KEY_DOHPATH, template, (size_t)size);
	}
	announcement->records[announcement->count++] =
		(rw_record_t){RW_DISCOVERY_NAME, rdata, TTL, RW_TYPE_SVCB, (uint16_t)(at - rdata)};
}

static void add_service(announcement_t *announcement, const service_t *service)
{
	const rw_addr_t *addresses = service->listen.items;
	for (size_t i = 0; i < service->listen.count && announcement->count < RECORDS_MAX; i++) {
		size_t first = 0;
		while (addresses[first].port != addresses[i].port) {
			first++;
		}
		if (first == i) {
			add_record(announcement, service, addresses[i].port);
		}
	}
}

size_t rw_discovery_pack(const rw_config_t *config, const uint8_t *target,
			 uint8_t packed[RW_SPECIAL_PACKED_MAX])
{
	if (target == NULL) {
		return 0;
	}
	announcement_t announcement = {.target = target};
	add_service(&announcement, &(service_t){config->tls.listen, "\3dot", NULL});
	add_service(&announcement, &(service_t){config->https.listen, "\2h2", config->https.path});
	rw_answer_t answer = {
		.qname = RW_DISCOVERY_NAME, .qtype = RW_TYPE_SVCB, .answer = announcement.records};
	size_t size = 0;
	for (size_t count = announcement.count; count > 0 && size == 0; count--) {
		answer.answer_count = count;
		size = rw_answer_pack(&answer, packed, RW_SPECIAL_PACKED_MAX);
	}
	return size;
}
