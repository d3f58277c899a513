/* Root hints: the addresses of the names in the root's NS records. */
#include <stdlib.h>

#include "control/text/builtin_hints.h"
#include "rootward/file.h"
#include "rootward/text.h"

/* Leaves room for a whole root zone, which also serves as hints. */
#define HINTS_FILE_MAX ((size_t)16 << 20)

typedef struct servers {
	uint8_t names[RW_HINTS_MAX][RW_NAME_MAX];
	size_t count;
	rw_hints_t *hints;
} servers_t;

static bool is_server(const servers_t *servers, const uint8_t *name)
{
	for (size_t i = 0; i < servers->count; i++) {
		if (rw_name_equal(servers->names[i], name)) {
			return true;
		}
	}
	return false;
}

static bool collect_name(const rw_text_record_t *entry, void *context, rw_error_t *error)
{
	servers_t *servers = context;
	const rw_record_t *record = &entry->record;
	if (entry->rclass != RW_CLASS_IN || record->type != RW_TYPE_NS ||
	    !rw_name_equal(record->owner, RW_NAME_ROOT)) {
		return true;
	}
	if (servers->count == RW_HINTS_MAX) {
		return rw_fail(error, "more than %d root NS records", RW_HINTS_MAX);
	}
	rw_name_copy_lower(servers->names[servers->count++], record->rdata);
	return true;
}

static bool collect_address(const rw_text_record_t *entry, void *context, rw_error_t *error)
{
	servers_t *servers = context;
	const rw_record_t *record = &entry->record;
	bool is_address = record->type == RW_TYPE_A || record->type == RW_TYPE_AAAA;
	rw_addr_t address;
	if (entry->rclass != RW_CLASS_IN || !is_address || !is_server(servers, record->owner) ||
	    !rw_addr_from_bytes(&address, record->rdata, record->size, RW_DNS_PORT)) {
		return true;
	}
	return rw_hints_add(servers->hints, &address, error);
}

bool rw_hints_add(rw_hints_t *hints, const rw_addr_t *address, rw_error_t *error)
{
	for (size_t i = 0; i < hints->count; i++) {
		if (rw_addr_equal(&hints->addresses[i], address)) {
			return true;
		}
	}
	if (hints->count == RW_HINTS_MAX) {
		return rw_fail(error, "more than %d root server addresses", RW_HINTS_MAX);
	}
	hints->addresses[hints->count++] = *address;
	return true;
}

/* In two passes, because an address may come before its NS record. */
bool rw_hints_parse(rw_hints_t *hints, const char *text, size_t size, rw_error_t *error)
{
	hints->count = 0;
	servers_t servers = {.hints = hints};
	rw_text_setup_t setup = {.on_record = collect_name, .context = &servers};
	if (!rw_text_read(text, size, &setup, error)) {
		return false;
	}
	if (servers.count == 0) {
		return rw_fail(error, "there is no NS record for the root");
	}
	setup.on_record = collect_address;
	if (!rw_text_read(text, size, &setup, error)) {
		return false;
	}
	return hints->count > 0 || rw_fail(error, "no root server has an A or AAAA record");
}

bool rw_hints_load(rw_hints_t *hints, const char *path, rw_error_t *error)
{
	size_t size = 0;
	char *text = rw_file_read(path, HINTS_FILE_MAX, &size, error);
	if (text == NULL) {
		return false;
	}
	bool parsed = rw_hints_parse(hints, text, size, error);
	free(text);
	return parsed || rw_fail_within(error, "%s", path);
}

bool rw_hints_builtin(rw_hints_t *hints, rw_error_t *error)
{
	return rw_hints_parse(hints, RW_BUILTIN_HINTS, strlen(RW_BUILTIN_HINTS), error);
}
