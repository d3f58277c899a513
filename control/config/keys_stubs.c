/* The keys of stub zones. */
#include "rootward/suffix.h"
#include "schema.h"

#define INTERVAL_MAX (UINT64_C(365) * 24 * 3600)

static bool finish_stub(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	const rw_stub_config_t *stub = base;
	if (stub->addresses.count > 0) {
		return true;
	}
	if (stub->names.count == 0) {
		return rw_reader_refuse(reader, map, "addresses",
					"stub zone %s has no servers; give addresses or names",
					RW_NAME_TEXT(stub->zone));
	}
	for (size_t i = 0; i < stub->names.count; i++) {
		if (!rw_name_within(stub->names.items[i], stub->zone)) {
			return true;
		}
	}
	return rw_reader_refuse(reader, map, "names",
				"every name lies within %s itself, so none could be resolved; "
				"give addresses, or a name outside the zone",
				RW_NAME_TEXT(stub->zone));
}

static bool refuse_overlap(rw_reader_t *reader, const rw_node_t *map, size_t index,
			   const uint8_t *zone)
{
	const rw_node_t *node = rw_node_find(map, "stub-zones");
	node = node->kind == RW_NODE_LIST ? node->first : node;
	for (size_t i = 0; i < index; i++) {
		node = node->next;
	}
	reader->trail[reader->depth++] = (struct rw_step){.key = "stub-zones"};
	reader->trail[reader->depth++] = (struct rw_step){.index = index};
	return rw_reader_refuse(reader, node, "zone",
				"%s is in forward-zones too; a zone can be only one of the two",
				RW_NAME_TEXT(zone));
}

bool rw_check_stubs_not_forwarded(rw_reader_t *reader, const rw_node_t *map,
				  const rw_config_t *config)
{
	rw_suffix_map_t *forwarded = rw_suffix_map_new(config->forward_zones.count);
	if (forwarded == NULL) {
		return rw_fail(reader->error, "out of memory");
	}
	for (size_t i = 0; i < config->forward_zones.count; i++) {
		const rw_forward_config_t *forward = &config->forward_zones.items[i];
		rw_suffix_map_add(forwarded, forward->zone, forward);
	}
	bool sound = true;
	for (size_t i = 0; sound && i < config->stub_zones.count; i++) {
		const uint8_t *zone = config->stub_zones.items[i].zone;
		sound = rw_suffix_map_get(forwarded, zone) == NULL ||
			refuse_overlap(reader, map, i, zone);
	}
	rw_suffix_map_free(forwarded);
	return sound;
}

#define STUB_AT(member) .offset = offsetof(rw_stub_config_t, member)

/* clang-format off */
const rw_schema_t rw_schema_stub_zone = {
	.settings = RW_SETTINGS(
		{"zone", &rw_format_name, STUB_AT(zone), .required = true},
		{"addresses", &rw_format_address, STUB_AT(addresses),
		 .list_max = RW_STUB_ADDRESSES_MAX},
		{"names", &rw_format_name, STUB_AT(names), .list_max = RW_STUB_NAMES_MAX},
		{"fallback", &rw_format_switch, STUB_AT(fallback), .fallback = "false"},
		{"insecure", &rw_format_switch, STUB_AT(insecure), .fallback = "false"},
		{"track", &rw_format_choice, STUB_AT(track), .fallback = "none",
		 .choices = RW_CHOICES("none", "report", "follow")},
		{"interval", &rw_format_duration, STUB_AT(interval), .fallback = "1h", .min = 1,
		 .max = INTERVAL_MAX}),
	.item_size = sizeof(rw_stub_config_t),
	.finish = finish_stub,
};
/* clang-format on */
