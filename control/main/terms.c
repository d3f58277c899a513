#include "terms.h"

static void add_anchors(rw_terms_t *terms, const rw_server_t *server)
{
	const rw_config_t *config = server->config;
	for (size_t i = 0; i < config->dnssec.anchors.count; i++) {
		const uint8_t *zone = config->dnssec.anchors.items[i].owner;
		rw_terms_add_anchor(terms, zone, rw_anchors_find(server->anchors, zone));
	}
	for (size_t i = 0; i < config->dnssec.negative_anchors.count; i++) {
		rw_terms_add_anchor(terms, config->dnssec.negative_anchors.items[i], NULL);
	}
}

void rw_server_note_terms(const rw_server_t *server, rw_terms_t *terms)
{
	terms->min_ttl = server->config->cache.min_ttl;
	terms->max_ttl = server->config->cache.max_ttl;
	terms->serve_stale = server->config->cache.serve_stale;
	terms->special_use_names = server->config->special_use_names;
	if (server->config->dnssec.validate) {
		add_anchors(terms, server);
	}
	for (size_t i = 0; i < rw_zones_count(server->tables.zones); i++) {
		rw_terms_add_zone(terms, rw_zones_at(server->tables.zones, i));
	}
}
