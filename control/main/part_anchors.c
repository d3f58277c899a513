/* Gives the resolver its trust anchors. */
#include "server.h"

static bool open_anchors(rw_server_t *server, rw_error_t *error)
{
	const rw_config_t *config = server->config;
	rw_trust_t *trust = NULL;
	if (config->dnssec.validate) {
		rw_records_t records = {.items = (rw_record_t *)config->dnssec.anchors.items,
					.count = config->dnssec.anchors.count};
		trust = rw_trust_new(&records, config->dnssec.negative_anchors.items,
				     config->dnssec.negative_anchors.count);
		if (trust == NULL) {
			return rw_fail(error, "out of memory for the trust anchors");
		}
	}
	rw_resolver_set_trust(server->resolver, trust);
	return true;
}

static bool apply_anchors(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	return open_anchors(server, error);
}

const rw_part_t rw_part_anchors = {.open = open_anchors, .apply = apply_anchors};
